from datetime import timedelta

import pytest

from history.layouts import layout_at
from interlocking.loader import load_layout
from interlocking.logic.messages import Order
from journal.errors import InputError
from signalbox.layouts import load_layout_into
from signalbox.models import Snapshot
from signalbox.runtime.offline import offline_run
from signalbox.runtime.recorded_simulation import split_orders
from signalbox.runtime.recovery import first_difference, recover
from tests.signalbox.support import START, events, shown
from tests.support.runs import run_scenario

LATER = START + timedelta(hours=1)
EVENING = """
1   set-route A C2
10  stop-signal A
11  set-route A C2
12  fail B1 red
15  close-crossing X1
60  wait
"""


def longer_lipa():
    document = load_layout("lipa").to_document()
    document["title"] = "Lipa, rebuilt"
    return type(load_layout("lipa")).from_document(document)


def test_events_point_to_their_command_and_a_count_names_who_and_why(site):
    run_scenario(site, "lipa", EVENING, actor="night-shift", note="tractor on the line")
    by_id = {each.id: each for each in events(site)}
    count = events(site, "counter.incremented")[0]
    assert (count.actor, count.data["note"]) == ("night-shift", "tractor on the line")
    assert by_id[count.cause].data["command"] == "stop-signal"
    [fault] = events(site, "fault.raised")
    assert by_id[by_id[fault.cause].cause].data["step"] == "fail"
    assert [each.seq for each in events(site)[1:]] == list(range(1, len(by_id)))


def test_the_commands_of_simulated_staff_are_under_their_name(site):
    load_layout_into(site, load_layout("lipa"), time=START)
    with offline_run(site, START) as run:
        run.give("traffic", ["live"])
        run.run_until(START + timedelta(minutes=20))
    assert {each.actor for each in events(site, "command.accepted")} == {"simulated staff"}


def test_the_recorded_inputs_alone_give_the_same_state_as_the_snapshot(site):
    run_scenario(site, "lipa", EVENING)
    from_snapshot = recover(site)
    Snapshot.objects.update(content=b"of a format that is long gone")
    from_inputs = recover(site)
    for state in (from_snapshot, from_inputs):
        state.core.run_timers(60_000)
        state.field.advance(60_000)
    assert from_inputs.core.snapshot() == from_snapshot.core.snapshot()
    assert from_inputs.field.snapshot() == from_snapshot.field.snapshot()
    assert from_inputs.builder_state == from_snapshot.builder_state


def test_s22_a_restart_keeps_locks_and_counters_and_puts_signals_to_stop(site):
    run_scenario(site, "lipa", EVENING)
    assert shown(site, "A")["state"] == "limit_expect_stop"
    run_scenario(site, "lipa", "5 wait", LATER)
    assert (shown(site, "A")["state"], shown(site, "1")["locked"]) == ("stop", True)
    run_scenario(site, "lipa", "1 set-route A C2\n5 stop-signal A", LATER + timedelta(minutes=1))
    counts = [each for each in events(site, "counter.incremented") if each.element == "A"]
    assert [each.data["value"] for each in counts] == [1, 2]


def test_executing_the_recorded_inputs_again_yields_the_same_events(site, monkeypatch):
    run_scenario(site, "lipa", EVENING)
    run_scenario(site, "lipa", "1 occupy LW\n9 occupy SA", LATER)
    assert first_difference(site) is None
    monkeypatch.setattr("interlocking.logic.equipment.Equipment.count", lambda *_: None)
    assert "counter.incremented" in first_difference(site)


def test_a_layout_cannot_change_under_a_locked_route(site):
    run_scenario(site, "lipa", EVENING)
    assert load_layout_into(site, load_layout("lipa")) is False
    with pytest.raises(InputError, match="release A-C2 first"):
        load_layout_into(site, longer_lipa())


def test_a_route_locked_after_the_clock_stepped_back_still_bars_a_change(site):
    site.simulated = True
    run_scenario(site, "lipa", "5 wait", LATER)
    run_scenario(site, "lipa", "1 set-route A C1\n5 wait", START)
    with pytest.raises(InputError, match="release A-C1 first"):
        load_layout_into(site, longer_lipa())


def test_a_new_layout_keeps_the_counters_and_old_history_keeps_the_old_layout(site):
    run_scenario(site, "lipa", "1 set-route A C1\n5 release-route A\n6 fail B1 red\n9 wait")
    run_scenario(site, longer_lipa(), "1 set-route A C1\n5 release-route A", LATER)
    assert [each.data["value"] for each in events(site, "counter.incremented")] == [1, 2]
    assert events(site, "fault.cleared") == []
    assert layout_at(site, LATER - timedelta(seconds=1)).title == "Lipa"
    assert layout_at(site, START - timedelta(days=1)).title == "Lipa"
    assert layout_at(site).title == "Lipa, rebuilt"
    assert first_difference(site) is None


def test_a_permissive_order_waits_for_its_record(site):
    load_layout_into(site, load_layout("lipa"), time=START)
    with offline_run(site, START) as run:
        lit_when_recorded = []
        head = run.simulation.field.signals["A"]
        run.simulation._record = lambda _: lit_when_recorded.append(head.aspect)
        run.give("set-route", ["A", "C1"])
        assert (lit_when_recorded, head.aspect) == (["stop"], "caution")


def test_a_permissive_order_that_was_taken_back_in_the_same_step_is_never_given():
    proceed, stop = Order("A", "aspect", "clear", permissive=True), Order("A", "aspect", "stop")
    assert split_orders([proceed, stop]) == ([stop], [])
    assert split_orders([stop, proceed]) == ([stop], [proceed])
