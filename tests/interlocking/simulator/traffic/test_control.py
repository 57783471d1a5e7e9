from collections import Counter

import pytest

from interlocking.checking.monitor.monitor import Monitor
from interlocking.logic.verbs import Refusal
from interlocking.simulator.simulation import Simulation
from interlocking.simulator.traffic.panel import DAY_MS, HOUR_MS, MINUTE_MS
from tests.interlocking.sites import events, site


def started(name, *options, seed=1):
    simulation = Simulation.of(site(name), seed)
    return simulation, simulation.restart() + simulation.act("traffic", options)


def run_out(name, days, *options):
    """Traffic for some days, and then time for the last trains and repairs."""
    simulation, records = started(name, "on", *options)
    records += simulation.advance(round(days * DAY_MS))
    records += simulation.act("traffic", ["off"])
    records += simulation.advance(simulation.now_ms + 6 * HOUR_MS)
    return simulation, records


def findings(name, records):
    monitor = Monitor(site(name), tolerance_ms=0)
    found = [
        finding
        for record in records
        for e in record.events
        for finding in monitor.observe(e.at_ms, e.type, e.element, e.data)
    ]
    return found + monitor.advance(records[-1].at_ms + HOUR_MS)


def assert_all_arrived_and_all_is_well(simulation):
    railway = simulation.field.unit("railway", "").state
    assert railway.arrived == railway.started
    assert [i for i in railway.incidents if i.kind != "passed_at_stop"] == []
    assert [unit.key for unit in simulation.core.units.values() if unit.health != "healthy"] == []
    assert simulation.core.locked_routes() == []


@pytest.mark.long
def test_R3_S26_a_week_of_the_line_with_failures_ends_with_every_train_arrived_and_no_finding():
    simulation, records = run_out("dolina", 7, "failures=8")
    assert simulation.field.unit("railway", "").state.arrived == 7 * len(site("dolina").timetable)
    assert_all_arrived_and_all_is_well(simulation)
    assert len(events(records, "fault.raised")) > 40
    assert findings("dolina", records) == []


@pytest.mark.parametrize("name", ["lipa", "vrba"])
def test_a_site_without_a_timetable_gets_trains_failures_and_resets(name):
    simulation, records = run_out(name, 1, "trains=80", "failures=30")
    assert simulation.field.unit("railway", "").state.arrived > 30
    assert_all_arrived_and_all_is_well(simulation)
    counters = {e.data["counter"] for e in events(records, "counter.incremented")}
    assert {"section_reset", "crossing_reset"} <= counters
    assert findings(name, records) == []


def test_trains_leave_at_their_time_of_day():
    simulation, _ = started("dolina", "on", "time=05:00", "failures=0")
    first = next(
        e for e in events(simulation.advance(HOUR_MS), "section.changed") if e.data["train"]
    )
    assert (first.element, first.data["train"]) == ("W", "2401")
    assert 10 * MINUTE_MS <= first.at_ms < 10 * MINUTE_MS + 5000


@pytest.mark.parametrize("name", ["lipa", "vrba", "dolina"])
def test_live_traffic_shows_a_train_within_a_minute_and_keeps_them_coming(name):
    simulation, _ = started(name, "live", "failures=0")
    railway = simulation.field.unit("railway", "").state
    simulation.advance(MINUTE_MS)
    assert railway.trains
    simulation.advance(HOUR_MS)
    assert railway.arrived >= 8


def test_a_train_sent_another_way_from_the_panel_is_still_seen_out():
    simulation, _ = started("lipa", "live", "failures=0")
    for start, destination in (("A", "C1"), ("D", "B2")) * 8:
        simulation.act("set-route", [start, destination])
        simulation.advance(simulation.now_ms + 4 * MINUTE_MS)
    simulation.act("traffic", ["off"])
    simulation.advance(simulation.now_ms + 2 * HOUR_MS)
    assert_all_arrived_and_all_is_well(simulation)


def test_worn_equipment_drifts_fails_and_is_renewed():
    _, records = run_out("vrba", 19, "trains=6", "failures=0")
    raised = events(records, "fault.raised")
    assert {"lamp_dim", "battery_low", "barrier_timeout"} <= {e.data["code"] for e in raised}
    dim = next(e for e in raised if e.data["code"] == "lamp_dim")
    amps = [
        (e.at_ms, e.data["value"])
        for e in events(records, "measurement.taken")
        if e.data.get("part") == dim.data["ref"]
    ]
    day_before = [value for at_ms, value in amps if at_ms <= dim.at_ms - DAY_MS][-1]
    assert 1.2 < day_before < 1.42
    assert next(value for at_ms, value in amps if at_ms > dim.at_ms) == 1.5


@pytest.mark.parametrize("name", ["lipa", "dolina"])
def test_a_restored_snapshot_goes_on_exactly_as_the_original(name):
    original, _ = started(name, "live", "failures=200")
    seen = Counter()
    for _ in range(12):
        copy = Simulation.of(site(name))
        copy.core.restore(original.core.snapshot())
        copy.field.restore(original.field.snapshot())
        to_ms = original.now_ms + 197_003
        records = original.advance(to_ms)
        assert copy.advance(to_ms) == records
        assert copy.field.snapshot() == original.field.snapshot()
        assert copy.core.snapshot() == original.core.snapshot()
        seen.update(event.type for record in records for event in record.events)
    assert seen["crossing.changed"] and seen["fault.raised"]


def test_the_seed_decides_what_happens():
    one, same, other = (started("vrba", "on", seed=n)[0].advance(DAY_MS // 4) for n in (1, 1, 2))
    assert one == same != other


@pytest.mark.parametrize("option", ["train=3", "trains=many", "trains=99999", "time=25:00"])
def test_a_bad_option_is_refused(option):
    with pytest.raises(Refusal):
        started("vrba", "on", option)
