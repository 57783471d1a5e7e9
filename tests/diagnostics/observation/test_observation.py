from datetime import timedelta

import pytest

from diagnostics.alarms.actions import close
from diagnostics.models import ElementSource, Fault, Source
from diagnostics.observation.queries import earliest_change, unobserved
from journal import audit, stream, times
from tests.diagnostics.support import alarms, at, feed, heartbeat, listed, raised, window
from tests.support.events import derive, event


def silent(site, now):
    return unobserved(site, (at(-1000), at(1000)), at(now))["logger"].silent


def test_only_more_than_three_intervals_are_a_silence_and_then_the_whole_gap(site):
    feed(site, heartbeat(0), heartbeat(3), heartbeat(6.5), raised(9), heartbeat(12))
    assert silent(site, now=15) == [(at(3), at(6.5))]
    assert silent(site, now=16) == [(at(3), at(6.5)), (at(12), times.LATEST)]


def test_a_source_without_heartbeats_is_absent_outside_its_events(site):
    feed(site, raised(0), raised(10))

    def gaps(**live):
        return unobserved(site, (at(0), at(20)), at(12), **live)["logger"]

    before = times.EARLIEST, at(0)
    assert gaps() == ([before, (at(10), times.LATEST)], [])
    assert gaps(heard={"logger": at(11)}).absent == [before, (at(11), times.LATEST)]
    assert gaps(grace=timedelta(minutes=2)).absent == [before]


def test_each_gap_is_judged_by_the_interval_announced_before_it(site):
    feed(site, raised(-60), heartbeat(0, 600), heartbeat(20, 60), heartbeat(30, 600))
    assert silent(site, now=50) == [(at(20), at(30))]


def test_a_silent_source_alarms_until_it_is_heard_and_late_events_take_the_alarm_back(site):
    feed(site, heartbeat(0))
    [alarm] = listed(site)
    assert (alarm.code, alarm.raised_at, alarm.active) == ("source_silent", at(3), True)
    assert alarm.description == "Source logger sent nothing after 2024-03-04 09:00:00."

    for_ever = 366 * 86_400
    feed(site, heartbeat(5, for_ever))
    assert (alarms(site)[0].id, alarms(site)[0].returned_at) == (alarm.id, at(5))
    feed(site, heartbeat(2.5))
    assert alarms(site, now=10) == []


def test_each_silent_source_has_its_own_alarm_and_a_retired_one_can_be_closed(site):
    feed(site, heartbeat(0, source="a"), heartbeat(0, source="b"), raised(0, source="plain"))
    first, second = sorted((each for each in listed(site) if each.ref), key=lambda each: each.ref)
    close(site, first, actor="day", cause="taken out of use")
    assert [each.id for each in listed(site) if each.ref] == [second.id]


def test_a_time_far_in_the_future_spoils_nothing_and_is_flagged(site):
    now = times.now()
    feed(site, heartbeat(now), raised(now + timedelta(days=3650)))
    assert Source.objects.get(site=site).last_at == now
    assert unobserved(site, (at(0), now), now + timedelta(seconds=1))["logger"].silent == []
    assert not Fault.objects.filter(site=site).open_at(now).exists()
    assert [alarm.code for alarm in listed(site)] == ["clock_ahead"]


def test_what_was_dated_far_ahead_is_a_fault_at_that_time_but_never_observation(site):
    then = times.now() + timedelta(days=2)
    feed(site, raised(0, "2"), raised(then))
    later = then + timedelta(days=1)
    assert Fault.objects.filter(site=site, element="1").open_at(later).exists()
    assert unobserved(site, (then, later), later)["logger"].absent == [(at(0), times.LATEST)]


def test_an_elements_sources_are_those_of_its_states_faults_and_measurements(site):
    feed(
        site,
        event("point.changed", "1", data={"state": "lost"}, source="states"),
        event("measurement.taken", "1", data={"quantity": "q", "value": 1}, source="meter"),
        event("counter.incremented", "1", data={"counter": "c", "value": 1}, source="counter"),
        raised(0, source="faults"),
        raised(0, source="lineside"),
        window(0, 1, "1"),
    )
    assert {each.source for each in ElementSource.objects.all()} == {"states", "meter", "faults"}


@pytest.mark.parametrize(
    ("late", "since"),
    [
        (raised(6000), 3000),
        (raised(1210), 1200),
        (window(-600, 0), -600),
        (raised(6000, "new"), 0),
    ],
    ids=["the source was there meanwhile", "late", "window", "new element"],
)
def test_the_earliest_change_reaches_as_far_back_as_figures_can_differ(site, late, since):
    feed(site, raised(0), raised(3000))
    position = stream.head(site).position
    assert earliest_change(site, position) is None
    feed(site, late)
    assert earliest_change(site, position) == at(since)


def test_a_withdrawal_changes_figures_from_its_first_event_on(site):
    feed(site, raised(0))
    audit.withdraw(site, "logger", 1, 1, actor="day", reason="wrong site")
    derive(site)
    assert earliest_change(site, 1) == at(0)
    assert alarms(site) == []
