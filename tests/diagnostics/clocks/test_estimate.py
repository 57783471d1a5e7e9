import csv
import shlex
from datetime import UTC, datetime, timedelta
from math import floor

import pytest

from diagnostics.clocks.agreement import SiteClocks
from diagnostics.clocks.estimate import estimates
from history.events import history_of, standing_events
from journal.errors import InputError
from tests.diagnostics.clocks.support import DAY_S, clock, departures, estimated, logged, run
from tests.diagnostics.support import START, feed
from tests.support.events import event

NO_ESTIMATE = [{"source": "B", "ahead_s": None, "basis": None}]


def apply_as_printed():
    for line in clock("--against", "A").splitlines():
        if line.strip().startswith("lineside clock"):
            clock(*shlex.split(line)[4:])


def corrected_times(site, source):
    return list(
        standing_events(site).filter(source=source).order_by("id").values_list("time", flat=True)
    )


@pytest.mark.parametrize(
    ("lead", "words"),
    [
        (lambda at_s: 40 + at_s / DAY_S, "It gained 1 s a day."),
        (lambda at_s: -3 * DAY_S - 7, "behind"),
        (lambda at_s: 5 + 3600 * (at_s > 54_500), "missed a change of summer time"),
        (lambda at_s: 12 * (at_s < 54_500), "jumped back by 12 s"),
    ],
    ids=["drift", "wrong date", "summer time", "set"],
)
def test_a_shared_contact_gives_the_lead_and_its_commands_restore_the_times(site, lead, words):
    changes = list(run(departures(60)))
    feed(site, *logged(changes, "A", [2]), *logged(changes, "B", [2, 3], lead))
    [row] = estimated()
    assert row.keys() == {"source", "ahead_s", "basis"}
    assert row["ahead_s"] == pytest.approx(lead(changes[0][0]), abs=0.01)
    assert words in row["basis"] and "T2 TR" in row["basis"]
    apply_as_printed()
    true = [each.time for each in logged(changes, "B", [2, 3])]
    errors = [abs(a - b) for a, b in zip(corrected_times(site, "B"), true, strict=True)]
    assert max(errors) < timedelta(milliseconds=10)
    assert SiteClocks(history_of(site)).between("A", "B", true[-1]).uncertainty_s == 0.05
    assert estimated() == [row]


def test_whole_seconds_show_in_the_uncertainty_and_a_third_logger_goes_by_the_second(site):
    changes = list(run(departures(30)))
    feed(
        site,
        *logged(changes, "A", [0]),
        *logged(changes, "B", [0, 5], lambda at_s: floor(at_s + 40.5) - at_s),
        *logged(changes, "C", [5], lambda _: -100),
    )
    found = estimates(history_of(site), "A")
    assert [found[name].lines[0].lead_s for name in "BC"] == pytest.approx([40, -100], abs=0.2)
    assert 0.4 < found["B"].uncertainty_s < 0.7 < found["C"].uncertainty_s


@pytest.mark.parametrize(("against", "ahead_s"), [("A", 40), ("B", -40)])
def test_trains_between_adjoining_sections_give_the_lead(site, against, ahead_s):
    changes = list(run(departures(40)))
    feed(site, *logged(changes, "A", [1, 2]), *logged(changes, "B", [3, 4], lambda _: 40))
    [row] = estimated(against)
    assert row["ahead_s"] == pytest.approx(ahead_s, abs=0.1)
    assert "T2 TR → T3 TR" in row["basis"]


@pytest.mark.parametrize(
    ("own_run", "other_run", "sections"),
    [
        (run(departures(40)), run(departures(40)), [4, 5]),
        (run(departures(40), False), run(departures(40), False), [4, 5]),
        (run(departures(40)), run(departures(40, seed=9)), [2, 3, 4]),
        (run(departures(40, 600, 0), False), run(departures(25, 600, 0), False), [2, 3, 4]),
    ],
    ids=["track between", "track between, one speed", "other trains", "trains all alike"],
)
def test_loggers_with_nothing_sure_in_common_give_no_estimate(site, own_run, other_run, sections):
    feed(site, *logged(own_run, "A", [1, 2]), *logged(other_run, "B", sections, lambda _: 40))
    assert estimated() == NO_ESTIMATE


@pytest.mark.parametrize("jitter_s", [0, 30])
def test_a_regular_timetable_does_not_pair_a_train_with_the_next(site, jitter_s):
    changes = list(run(departures(60, 600, jitter_s), varied=False))
    feed(site, *logged(changes, "A", [2]), *logged(changes, "B", [2], lambda _: 640))
    [row] = estimated()
    assert row["ahead_s"] == 640
    assert ("so regular" in row["basis"]) == (not jitter_s)


def test_mistaken_commands_are_refused(site):
    feed(site, event("door.opened", source="A"), event("door.opened", time=START, source="B"))
    for arguments, problem in [
        (["--against", "C"], "it has: A, B"),
        (["--ahead", 4, "--against", "A"], "give --source and --ahead"),
        (["--source", "B", "--ahead", 4, "--against", "B", "--reason", "x"], "no other source"),
    ]:
        with pytest.raises(InputError, match=problem):
            clock(*arguments)


def test_a_real_log_that_is_split_and_shifted_is_estimated_throughout(site, outside_data):
    with (outside_data / "centrix" / "relay-log.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["asset"] == "TE TR"]
    times = [datetime.fromisoformat(row["dt"]).replace(tzinfo=UTC) for row in rows]
    shifted = [time + timedelta(seconds=40) + (time - min(times)) / DAY_S for time in times]
    states = [{"state": "up" if row["transition"].endswith("UP") else "down"} for row in rows]
    for source, own in (("A", times), ("B", shifted)):
        pairs = zip(own, states, strict=True)
        feed(
            site,
            *(
                event("contact.changed", "TE TR", at, source=source, data=data)
                for at, data in pairs
            ),
        )
    apply_as_printed()
    errors = [abs(a - b) for a, b in zip(corrected_times(site, "B"), times, strict=True)]
    assert max(errors) < timedelta(seconds=0.01)
