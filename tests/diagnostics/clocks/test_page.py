import re
from html import unescape

import pytest

from history.events import history_of
from tests.diagnostics.clocks.support import departures, logged, run
from tests.diagnostics.support import feed, text_of
from tests.support.events import derive

PAGE = "/admin/sites/lipa/clocks/"


def plan_in(response):
    return unescape(re.search(r'name="plan" value="([^"]+)"', response.text)[1])


def confirm(client, site, **typed):
    """Preview, see that nothing is recorded yet, and record."""
    before = len(history_of(site).corrections.made)
    preview = client.post(PAGE, {"reason": "checked", **typed})
    assert "This changes 0 alarms" in text_of(preview)
    assert len(history_of(site).corrections.made) == before
    client.post(PAGE, {"plan": plan_in(preview), "reason": "checked", "confirm": "1"})
    derive(site)
    return text_of(client.get(PAGE))


@pytest.fixture
def loggers(site):
    changes = list(run(departures(12)))
    feed(site, *logged(changes, "A", [2]), *logged(changes, "B", [2], lambda _: 40))
    return site


def test_the_estimate_is_offered_previewed_recorded_and_undone(loggers, client_as):
    client = client_as("administrator", loggers)
    offer = client.get(PAGE)
    assert "Not known to agree" in text_of(offer)
    assert "it was 40 s ahead (± 0.05 s)" in text_of(offer)
    text = confirm(client, loggers, plan=plan_in(offer), lasting="on")
    assert "Known to agree ± 0.05 s" in text and "already has this clock" in text
    estimated, onward = history_of(loggers).corrections.clock_corrections
    assert (onward[1].start, onward[1].end, onward[1].ahead_s) == (estimated[1].end, None, 40)
    assert "Not known to agree" in confirm(client, loggers, undo=estimated[0].position)


def test_a_person_can_say_that_two_clocks_agree_as_they_are(loggers, client_as):
    text = confirm(client_as("administrator", loggers), loggers, clock="B", against="A", ahead="0")
    assert "Stated to agree with A (± 0.5 s)." in text
    assert "Correct it as estimated" in text


def test_mistakes_are_refused_and_only_an_administrator_corrects(loggers, client_as):
    client, typed = (
        client_as("administrator", loggers),
        {"clock": "B", "against": "A", "reason": "x"},
    )
    assert "forty: Enter a number" in text_of(
        client.post(PAGE, typed | {"ahead": "forty"}, follow=True)
    )
    assert client.post(PAGE, {"plan": "[", "confirm": "1"}).status_code == 400
    assert client_as("maintainer", loggers).post(PAGE, typed | {"ahead": "4"}).status_code == 403
    assert history_of(loggers).corrections.made == []
