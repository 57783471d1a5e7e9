"""Withdrawing events that were sent live, by the command and on the page."""

import io

import pytest
from django.core.management import call_command

from journal.errors import InputError
from tests.reports.support import HOUR_S, deliver, fault, import_file, measured, seen
from tests.support.events import derive

PAGE = "/admin/sites/lipa/events/2/"


@pytest.fixture
def mistaken(site):
    """Positions 2 and 4 are a test fault, with another source's event between them."""
    raised, cleared = fault("1", "08:00", "09:00")
    deliver(site, [*seen("1", "00:00"), raised, *seen("2", "08:30", source="hut"), cleared])
    return site


def withdraw(*arguments):
    output = io.StringIO()
    call_command("withdraw", "--site", "lipa", "--reason", "a test", *arguments, stdout=output)
    return output.getvalue()


def test_the_command_withdraws_one_sources_events_and_can_be_undone(mistaken):
    asked = ("--source", "logger", "--first", "2", "--last", "999")
    assert "Events to withdraw: 2," in withdraw(*asked, "--dry-run")
    assert measured(mistaken).total.down_s == HOUR_S
    withdraw(*asked)
    assert (measured(mistaken).total.down_s, list(measured(mistaken).elements)) == (0, ["1", "2"])
    call_command("corrections", "--site", "lipa", "--undo", "5", "--reason", "it was real")
    assert measured(mistaken).total.down_s == HOUR_S


@pytest.mark.parametrize(
    ("source", "first", "last", "problem"),
    [
        ("lineside", 1, 9, "Lineside itself"),
        ("logger", 4, 2, "the earlier one first"),
        ("hut", 1, 2, "No event of source"),
        ("logger", 2, 5, "came from a file"),
    ],
)
def test_a_range_that_cannot_be_withdrawn_is_explained(mistaken, source, first, last, problem):
    import_file(mistaken, seen("1", "12:00"))
    with pytest.raises(InputError, match=problem):
        withdraw("--source", source, "--first", str(first), "--last", str(last))


def test_an_administrator_sees_the_effect_before_confirming(mistaken, client_as):
    form, url = {"first": 2, "last": 4, "reason": "a test"}, f"{PAGE}withdraw/"
    maintainer = client_as("maintainer", mistaken)
    assert url not in maintainer.get(PAGE).text
    assert maintainer.post(url, form | {"confirm": "2-4"}).status_code == 403
    client = client_as("administrator", mistaken)
    assert url in client.get(PAGE).text
    assert "This changes 1 alarm" in client.post(url, form | {"confirm": "2-2"}).text
    assert measured(mistaken).total.down_s == HOUR_S
    assert "was withdrawn" in client.post(url, form | {"confirm": "2-4"}, follow=True).text
    derive(mistaken)
    assert measured(mistaken).total.down_s == 0


def test_an_event_from_a_reset_clock_is_flagged(mistaken, client_as):
    deliver(mistaken, seen("1", "1970-01-01 12:00"))
    client = client_as("viewer")
    assert "clock had been reset" in client.get("/admin/sites/lipa/events/5/").text
    assert "clock had been reset" not in client.get(PAGE).text
