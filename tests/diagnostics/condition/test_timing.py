"""Durations come from state events alone, as a logger on relay equipment would send them."""

from datetime import timedelta

from diagnostics.condition.queries import readings
from interlocking.loader import load_layout
from journal import audit, times
from signalbox.layouts import load_layout_into
from tests.diagnostics.support import START, alarms, feed, heartbeat
from tests.support.events import derive, event
from tests.support.runs import run_scenario

DAY_S = 86_400


def second(number):
    return START + timedelta(seconds=number)


def log(kind, element, changes, **data):
    return [
        event(f"{kind}.changed", element, second(at_s), data={"state": state, **data})
        for at_s, state in changes
    ]


def passage(start_s, warning_s, **data):
    arrival_s = start_s + warning_s
    crossing = [(start_s, "warning"), (start_s + 15, "lowering"), (start_s + 25, "closed")]
    crossing += [(start_s + 60, "raising"), (start_s + 66, "open")]
    island = [(arrival_s, "occupied"), (arrival_s + 9, "clear")]
    return log("crossing", "X", crossing, **data) + log("section", "B1", island)


def at_rest():
    return log("crossing", "X", [(0, "open")]) + log("section", "B1", [(0, "clear")])


def values(site, quantity):
    return [value for _, _, value in readings(site, quantity, times.EARLIEST, times.LATEST)]


def warnings(site):
    return [alarm for alarm in alarms(site) if alarm.origin == "condition"]


def test_a_throw_runs_from_one_end_position_to_the_other(site):
    changes = [(0, "normal"), (10, "moving"), (11, "moving"), (14, "reverse")]
    changes += [(20, "moving"), (21, "reverse"), (30, "moving"), (42, "lost"), (90, "normal")]
    changes += [(100, "moving"), (108.5, "reverse")]
    for each in log("point", "1", changes):
        feed(site, each)
    assert values(site, "throw_time") == [4, 8.5]
    [slow] = warnings(site)
    assert str(slow) == "Point 1: Throw time (to reverse) is beyond its limit"
    assert slow.description == "It was 8.5 s, and the limit is 7 s."


def test_withdrawn_states_time_nothing(site):
    feed(site, *log("point", "1", [(0, "normal"), (10, "moving")]))
    audit.withdraw(site, "logger", 2, 2, actor="day", reason="wrong site")
    feed(site, *log("point", "1", [(14, "reverse")]))
    assert values(site, "throw_time") == []


def test_a_passage_gives_every_time_and_a_short_warning_is_a_fault(site):
    feed(site, *at_rest(), *passage(100, 39, island="B1"), *passage(1000, 18))
    assert values(site, "warning_time") == [39, 18]
    assert (values(site, "lowering_time"), values(site, "raising_time")) == ([10, 10], [6, 6])
    assert values(site, "road_closed_time") == [66, 66]
    [short] = warnings(site)
    assert (short.code, short.severity, short.raised_at) == (
        "warning_too_short",
        "fault",
        second(1018),
    )


def test_a_layout_that_comes_later_names_the_road_and_an_open_crossing_gave_no_warning(site):
    feed(site, *at_rest(), *passage(100, 39), *log("section", "B1", [(500, "occupied")]))
    assert values(site, "warning_time") == []
    load_layout_into(site, load_layout("vrba"), actor="engineer")
    derive(site)
    assert values(site, "warning_time") == [39, 0]


def test_a_time_that_is_also_reported_counts_once(site, other_site):
    data = {"quantity": "warning_time", "value": 39_000, "unit": "ms"}
    reported = event("measurement.taken", "X", second(139), data=data)
    feed(site, *at_rest(), *passage(100, 39, island="B1"), reported)
    assert values(site, "warning_time") == [39]

    steps = (
        "1 occupy A1\n40 occupy B1\n41 occupy C1\n45 clear A1\n46 clear B1\n90 clear C1\n99 wait"
    )
    run_scenario(other_site, "vrba", steps)
    derive(other_site)
    assert values(other_site, "warning_time") == [39]
    assert (
        len(values(other_site, "lowering_time")) == len(values(other_site, "road_closed_time")) == 1
    )


def test_a_crossing_closed_too_long_warns_while_it_is_still_closed(site):
    feed(site, *at_rest(), *log("crossing", "X", [(100, "warning")]))
    assert warnings(site) == [], "nothing is known beyond the end of a log"
    feed(site, event("something.else", None, second(1100)))
    [alarm] = warnings(site)
    assert (alarm.code, alarm.raised_at, alarm.active) == ("closed_too_long", second(1000), True)
    feed(site, *log("crossing", "X", [(2000, "open")]))
    assert [(each.id, each.returned_at) for each in warnings(site)] == [(alarm.id, second(2000))]


def test_no_train_for_too_long_counts_only_observed_time(site):
    beats = [heartbeat(second(day * DAY_S), DAY_S) for day in (0, 1, 10, 11, 12)]
    feed(site, *at_rest(), *beats)
    assert warnings(site) == []
    feed(site, heartbeat(second(14 * DAY_S), DAY_S))
    assert [(each.code, each.raised_at) for each in warnings(site)] == [
        ("no_train", second(13 * DAY_S))
    ]


def test_flickering_occupancy_is_one_warning_and_a_short_fast_train_is_none(site):
    trains = [(0, "clear")] + [
        (n * 60 + at, state) for n in range(1, 5) for at, state in [(0, "occupied"), (1, "clear")]
    ]
    feed(site, *log("section", "B1", trains))
    assert warnings(site) == []
    for each in log("section", "T1", [(n, ("occupied", "clear")[n % 2]) for n in range(14)]):
        feed(site, each)
    [alarm] = warnings(site)
    assert (alarm.element, alarm.code, alarm.count) == ("T1", "flickering", 4)


def test_a_throw_that_waited_for_the_runtime_to_start_again_is_not_timed(site):
    throws = [(0, "normal"), (10, "moving"), (44, "reverse"), (50, "moving"), (54, "normal")]
    restart = event("runtime.started", None, second(42), source="runtime")
    feed(site, *log("point", "1", throws), restart)
    assert values(site, "throw_time") == [4]
