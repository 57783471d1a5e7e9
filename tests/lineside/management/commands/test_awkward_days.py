"""Awkward days, with figures reasoned from the definition, through ingest, report and export."""

import io
import json

import pytest
from django.core.management import call_command

from loggers.files.imports import imports

HOUR_S = 3600
TIMES = ("planned_s", "unknown_s", "down_s", "up_s", "degraded_s")


def at(hour):
    """An hour of 2 March; those before 0 and after 24 lie in the days around it."""
    days, hour = divmod(hour, 24)
    return f"2026-03-{2 + days:02}T{hour:02}:00:00+01:00"


def line(hour, type, element="1", source="a", **data):
    return {"source": source, "time": at(hour), "type": type, "element": element, "data": data}


def seen(*hours, source="a"):
    return [line(hour, "point.changed", source=source, state="normal") for hour in hours]


def beats(*hours, source="a"):
    return [line(hour, "source.heartbeat", None, source, interval_s=HOUR_S) for hour in hours]


def fault(start, end=None, code="stuck", severity="fault", **more):
    raised = [line(start, "fault.raised", code=code, severity=severity, **more)]
    return raised if end is None else [*raised, line(end, "fault.cleared", code=code, **more)]


def window(start, end, element="1"):
    return [line(0, "maintenance.planned", element, "office", **{"from": at(start), "to": at(end)})]


ALL_DAY = seen(0, 24)
# Hours planned, unknown, down, up and degraded; then faults and outages.
DAYS = {
    "three intervals are no silence": (seen(0) + beats(*range(0, 25, 3)), (0, 0, 0, 24, 0, 0, 0)),
    "a silence hides a fault, and a window hides both": (
        beats(0, 2, 10, *range(12, 25, 2)) + fault(1, 11) + window(9, 10),
        (1, 7, 2, 14, 0, 1, 1),
    ),
    "any event ends a silence": (beats(0, 24) + seen(3, 6, 21), (0, 15, 0, 9, 0, 0, 0)),
    "silent since its last event": (beats(0, 2) + fault(1), (0, 22, 1, 1, 0, 1, 1)),
    "a fault outlasts a source without heartbeats": (seen(6) + fault(8), (0, 6, 16, 2, 0, 1, 1)),
    "a disturbance does not": (
        seen(6, 10) + fault(8, severity="disturbance"),
        (0, 20, 0, 4, 2, 0, 0),
    ),
    "a second source covers a silence": (
        beats(0, 24) + seen(0) + seen(6, 12, source="b"),
        (0, 18, 0, 6, 0, 0, 0),
    ),
    "a source that only plans observes nothing": (
        seen(6, 12) + window(0, 1),
        (1, 17, 0, 6, 0, 0, 0),
    ),
    "cleared and raised at once": (ALL_DAY + fault(4, 6) + fault(2, 4), (0, 0, 4, 20, 0, 2, 1)),
    "raised and cleared at once": (ALL_DAY + fault(4, 4)[::-1], (0, 0, 0, 24, 0, 1, 0)),
    "raised twice": (ALL_DAY + fault(2, 6) + fault(4, 8), (0, 0, 4, 20, 0, 1, 1)),
    "two refs": (ALL_DAY + fault(2, 6, ref="x") + fault(4, 8, ref="y"), (0, 0, 6, 18, 0, 2, 1)),
    "handed over at midnight": (
        ALL_DAY + fault(-2, 0) + fault(0, 3, "lost"),
        (0, 0, 3, 21, 0, 1, 0),
    ),
    "raised at the next midnight": (ALL_DAY + fault(24, 25), (0, 0, 0, 24, 0, 0, 0)),
    "exactly as long as its window": (
        ALL_DAY + fault(2, 4) + window(2, 4, None),
        (2, 0, 0, 22, 0, 1, 0),
    ),
    "leaves its window only tomorrow": (
        ALL_DAY + fault(23, 25) + fault(25, 27, "lost") + window(22, 26),
        (2, 0, 0, 22, 0, 1, 1),
    ),
    "a disturbance around a fault": (
        ALL_DAY + fault(2, 10, "slow", "disturbance") + fault(4, 6) + window(9, 12),
        (3, 0, 2, 19, 5, 1, 1),
    ),
}


def run(*arguments):
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output)
    return output.getvalue()


def ingest(path, site, lines=None):
    if lines:
        documents = [{"id": str(number), **each} for number, each in enumerate(lines)]
        path.write_text("".join(f"{json.dumps(each)}\n" for each in documents))
    run("ingest", path, "--site", site, "--timezone", "Europe/Belgrade")


def report(site):
    day = ("--from", "2026-03-02", "--to", "2026-03-02")
    return json.loads(run("report", "--site", site, *day, "--format", "json"))["elements"]


@pytest.mark.parametrize("name", DAYS)
def test_a_day_gives_the_figures_worked_out_by_hand(db, tmp_path, name):
    lines, expected = DAYS[name]
    ingest(tmp_path / "log.jsonl", "lipa", lines)
    [point] = report("lipa")
    hours = [point[figure] / HOUR_S for figure in TIMES]
    assert (*hours, point["faults"], point["outages"]) == expected


def test_an_export_gives_the_same_report_elsewhere_after_a_withdrawal(site, tmp_path):
    log, export = tmp_path / "log.jsonl", tmp_path / "export.jsonl"
    ingest(log, "lipa", ALL_DAY + fault(1, 20))
    run("ingest", "--site", "lipa", "--withdraw", imports(site)[0].number)
    ingest(log, "lipa", beats(0, 2, 10, 12) + fault(1, 11) + window(9, 10))
    run("export", "--site", "lipa", "--output", export)
    for _ in range(2):
        ingest(export, "copy")
        assert report("copy") == report("lipa")
    assert report("copy")[0]["down_s"] == 2 * HOUR_S
