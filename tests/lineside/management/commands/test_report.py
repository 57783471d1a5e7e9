import io
import json

import pytest
from django.core.management import call_command

from journal.append import append
from journal.errors import InputError
from tests.reports.support import fault, seen


@pytest.fixture
def history(site):
    """Not derived yet: the command catches up by itself."""
    append(site, seen("[b]1", "00:00", "2026-03-05 00:00") + fault("2", "08:00", "14:00"))


def report(*arguments, first="2026-03-02", last="2026-03-03"):
    output = io.StringIO()
    call_command(
        "report", "--site", "lipa", "--from", first, "--to", last, *arguments, stdout=output
    )
    return output.getvalue()


def test_json_has_every_figure_of_both_days(history):
    healthy, faulty = sorted(json.loads(report("--format", "json"))["elements"], key=str)[::-1]
    assert faulty == {
        "element": "2",
        "kind": "",
        "station": "",
        "planned_s": 0,
        "unknown_s": 0,
        "down_s": 21_600,
        "up_s": 151_200,
        "degraded_s": 0,
        "faults": 1,
        "disturbances": 0,
        "outages": 1,
        "availability": 0.875,
        "mtbf_s": 151_200,
        "mttr_s": 21_600,
        "observed": 1,
    }
    assert (healthy["availability"], healthy["mtbf_s"], healthy["mttr_s"]) == (1, None, None)


def test_days_may_be_written_as_people_write_them(history):
    assert report(first="2.3.2026.", last="03.03.2026") == report()


def test_text_gives_the_total_and_then_the_worst(history):
    table, verdict = report().strip().split("\n\n")
    lines = [line.split()[:2] for line in table.splitlines()[1:]]
    assert lines == [["(total)", "93.75"], ["2", "87.5"], ["[b]1", "100"]]
    assert "93.75" in verdict


def test_it_can_be_narrowed(history):
    elements = json.loads(report("--format", "json", "--kind", "point"))["elements"]
    assert [each["element"] for each in elements] == ["[b]1"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--from", "2026-02-30"], "2026-02-30"),
        (["--from", "2026-03-04"], "ends before it begins"),
        (["--to", "9999-12-31"], "9999"),
        (["--site", "nowhere"], "the sites are lipa"),
        (["--element", "77"], "77"),
    ],
)
def test_bad_input_is_named(history, arguments, message):
    with pytest.raises(InputError, match=message):
        report(*arguments)
