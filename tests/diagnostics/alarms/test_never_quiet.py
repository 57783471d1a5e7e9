"""An alarm never goes quiet unless a person who saw it chose that."""

import os
import random
import re
from datetime import timedelta
from html import unescape

import pytest

from diagnostics.alarms import actions
from diagnostics.alarms.queries import effects_under
from diagnostics.condition.limits import set_limit
from diagnostics.condition.quantities import Bounds
from diagnostics.models import Fault
from diagnostics.observation.queries import elements_at
from diagnostics.replay_feed import ReplayFeed
from diagnostics.windows import plan_window
from history.deriving import rebuild
from journal import times
from tests.diagnostics.support import (
    alarms,
    at,
    blip,
    cleared,
    derived_rows,
    feed,
    heartbeat,
    listed,
    raised,
    states,
    window,
)
from tests.support.events import derive, event

LIST = "/admin/alarms/"


@pytest.fixture
def wait_until(site, monkeypatch):
    def move(minute):
        monkeypatch.setattr(times, "now", lambda: at(minute))
        derive(site)

    move(0)
    return move


def acknowledge(site):
    actions.acknowledge(site, listed(site), actor="night")


def state_of(site):
    return {alarm.element: alarm.state for alarm in alarms(site)}


def test_a_cause_covers_what_the_page_showed_under_it_and_only_while_it_lasts(site, client_as):
    client = client_as("maintainer")
    feed(site, raised(0, None, "power_cut"), raised(1, "7"), raised(1, "8"))
    [ticket] = re.findall(r'name="one" value="([^"]+)"', client.get(LIST).text)
    feed(site, raised(2, "9"))
    client.post(LIST, {"one": unescape(ticket)})
    assert states(site) == ["acknowledged"] * 3 + ["unacknowledged"]

    feed(site, cleared(10, None, "power_cut"), cleared(10.05, "8"))
    assert state_of(site) == {"": "closed", "8": "closed"} | dict.fromkeys("79", "unacknowledged")
    feed(site, raised(20, None, "power_cut"))
    assert {each.element for each in listed(site)} == {"", "7", "9"}
    before = derived_rows(site)
    rebuild(site)
    assert derived_rows(site) == before


def test_a_fault_is_never_folded_under_a_disturbance(site):
    feed(site, raised(0, None, "mains_lost", "disturbance"), raised(1))
    assert len(listed(site)) == 2


def test_chatter_that_fails_for_good_sounds_again(site, wait_until):
    wait_until(6)
    feed(site, *blip(0), *blip(2), *blip(4))
    acknowledge(site)
    wait_until(10)
    feed(site, raised(10))
    wait_until(14.9)
    assert states(site) == ["acknowledged"]
    wait_until(15)
    assert states(site) == ["unacknowledged"]
    acknowledge(site)
    wait_until(600)
    assert states(site) == ["acknowledged"]


@pytest.mark.parametrize("late", [[raised(10), cleared(20)], [raised(10)]])
def test_chatter_sounds_again_when_a_long_failure_is_learnt_late(site, late):
    feed(site, *blip(0), *blip(2), *blip(4), *blip(30))
    acknowledge(site)
    feed(site, *late)
    assert states(site) == ["returned"]


def test_a_fault_that_eased_sounds_when_it_is_a_fault_again(site):
    feed(site, raised(0), raised(1, severity="disturbance"))
    acknowledge(site)
    feed(site, raised(90))
    assert states(site) == ["unacknowledged"]
    shown = [
        ReplayFeed().faults(site, at(m), at(m), None)[0].severity_at(at(m)) for m in (0, 5, 95)
    ]
    assert shown == ["fault", "disturbance", "fault"]


@pytest.mark.parametrize("next_failure", [20, 600])
def test_a_shelf_ends_when_its_alarm_is_closed(site, wait_until, next_failure):
    feed(site, raised(0))
    actions.shelve(site, alarms(site)[0], at(40_000), actor="day", note="part ordered")
    wait_until(10)
    feed(site, cleared(10))
    actions.close(site, alarms(site)[0], actor="day", cause="repaired")
    wait_until(next_failure)
    feed(site, raised(next_failure))
    assert states(site)[-1] == "unacknowledged"


def test_no_window_or_limit_takes_away_too_short_a_warning_and_replay_shows_it(site):
    data = {"quantity": "warning_time", "value": 18, "unit": "s"}
    feed(site, event("measurement.taken", "X", at(5), data=data))
    feed(site, window(0, 60))
    set_limit(site, "X", "warning_time", Bounds(low=15), actor="day", history=True)
    derive(site)
    assert [(each.code, each.state) for each in listed(site)] == [("warning_too_short", "returned")]
    [shown] = ReplayFeed().faults(site, at(5), at(5), None)
    assert (shown.element, shown.code, shown.text) == ("X", "warning_too_short", "18 s")
    feed(site, event("measurement.taken", "X", at(500), data=data))
    assert len(alarms(site)) == 1


@pytest.mark.parametrize("ahead", [0, 60, -60, 60 * 24 * 400, -60 * 24 * 365 * 54])
def test_silence_is_judged_by_arrival_whatever_the_clock_says(site, wait_until, ahead):
    def silences():
        return [(a.raised_at, a.returned_at) for a in alarms(site) if a.code == "source_silent"]

    for minute in range(4):
        wait_until(minute)
        feed(site, heartbeat(minute + ahead))
    wait_until(5.9)
    assert silences() == []
    wait_until(6.1)
    assert silences() == [(at(6), None)]
    wait_until(20)
    feed(site, heartbeat(20 + ahead, 6000))
    wait_until(200)
    assert silences() == [(at(6), at(20))]
    before = derived_rows(site)
    rebuild(site)
    assert derived_rows(site) == before


def test_an_event_dated_ahead_does_nothing_before_its_time(site, wait_until):
    feed(site, heartbeat(0), raised(0, "1"), cleared(0, "1"), raised(20, "1"), raised(60, "2"))
    acknowledge(site)
    for minute in range(2, 20, 2):
        wait_until(minute)
        feed(site, heartbeat(minute))
    assert states(site) == ["closed"]
    assert [each.name for each in elements_at(site, times.now())] == ["1"]
    wait_until(20)
    assert states(site) == ["unacknowledged"]
    assert state_of(site).keys() == {"1"}
    wait_until(60)
    assert state_of(site)["2"] == "unacknowledged"


def throws(seconds, first=0):
    return [
        event(
            "measurement.taken",
            "1",
            at(180 * number),
            data={"quantity": "throw_time", "value": value, "unit": "s"}
            | {"part": ("normal", "reverse")[number % 2]},
        )
        for number, value in enumerate(seconds, first)
    ]


def test_a_worn_point_is_one_warning_that_follows_its_readings_and_grows_urgent(site):
    feed(site, *throws([4.0] * 40))
    wear = [round(4 + step / 10, 1) for step in range(78)]
    severities = []
    for first in range(0, 78, 13):
        feed(site, *throws(wear[first : first + 13], 40 + first))
        severities += [each.severity for each in listed(site) if each.acknowledged_at is None]
        acknowledge(site)
    assert severities == ["warning", "disturbance", "fault"]
    [alarm] = alarms(site)
    assert alarm.description.startswith("It was 11.7 s, and the limit is 7 s.")
    assert alarm.description.endswith("At this rate it reaches 12 s in about 9 h.")
    before = derived_rows(site)
    rebuild(site)
    assert derived_rows(site) == before


def test_a_slow_but_sound_machine_gets_no_warning(site):
    dice = random.Random(1)
    feed(site, *throws([dice.uniform(9, 12) for _ in range(80)]))
    assert alarms(site) == []


class Shift:
    """Faults, late and misdated deliveries and staff, all by chance. It notes what staff saw."""

    def __init__(self, site, dice, client):
        self.site, self.dice, self.client = site, dice, client
        self.broken, self.on_the_way = set(), []
        # The positions of the faults that were acknowledged: by themselves, and under a cause.
        self.answered, self.covered = set(), {}
        self.ahead = {element: dice.choice([0, 0, 7, -7]) for element in (None, "1", "2")}
        self.drawn = []

    def equipment(self, minute):
        for name in [(None, "power_cut"), ("1", "a"), ("2", "a")]:
            if self.dice.random() < 0.3:
                make = cleared if name in self.broken else raised
                self.broken ^= {name}
                arrival = minute + self.dice.choice([0, 0, 0, 12])
                self.on_the_way.append((arrival, make(minute + self.ahead[name[0]], *name)))
        arrived = [each for when, each in self.on_the_way if when <= minute]
        self.on_the_way = [each for each in self.on_the_way if each[0] > minute]
        if arrived:
            feed(self.site, *arrived)

    def open_faults(self, alarm=None):
        faults = Fault.objects.get_queryset().filter(site=self.site).open_at(times.now())
        return list(faults.filter(topic=alarm.topic) if alarm else faults)

    def draw(self):
        """Look at the list: each line's ticket, its faults, and those shown under it."""
        rows = self.client.get(LIST).context["rows"]
        self.drawn = [
            (
                alarm,
                ticket,
                self.open_faults(alarm),
                [f for e in under for f in self.open_faults(e)],
            )
            for alarm, under, ticket in rows
        ]

    def staff(self, minute):
        if self.drawn:
            alarm, ticket, own, under = self.dice.choice(self.drawn)
            action = self.dice.choice(["acknowledge", "acknowledge", "close", "shelve"])
            fields = {"ticket": ticket, "cause": "wear", "reason": "later", "for_s": "600"}
            self.client.post(alarm.get_absolute_url(), fields | {"action": action})
            if action == "acknowledge":
                self.answered |= {fault.position for fault in own}
                self.covered |= dict.fromkeys((fault.position for fault in under), alarm.topic)
        if self.dice.random() < 0.1:
            plan_window(self.site, "", at(minute - 9), at(minute + 5), actor="day", note="work")
        # The page is acted on only in the next round, when it may be out of date.
        self.draw()

    def check(self):
        now, faults = times.now(), self.open_faults()
        lines = listed(self.site)
        waiting = [each for each in lines if each.acknowledged_at is None]
        waiting += [e for under in effects_under(waiting, now).values() for e in under]
        sounding = {each.topic for each in waiting if each.acknowledged_at is None}
        for fault in faults:
            if now - fault.raised_at < timedelta(minutes=5) or fault.topic in sounding:
                continue
            cause_stands = self.covered.get(fault.position) in {each.topic for each in faults}
            if fault.position not in self.answered and not cause_stands:
                self.check_home_shows_why(fault)

    def check_home_shows_why(self, fault):
        state = [each.state for each in alarms(self.site) if each.topic == fault.topic][-1]
        words = {"shelved": "Shelved: ", "suppressed": "In maintenance"}
        assert state in words, f"{fault.element} {fault.code} of {fault.raised_at} is quiet"
        assert words[state] in self.client.get("/admin/").text


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHIFTS", 2))))
def test_a_fault_that_stands_is_unacknowledged_answered_or_openly_hidden(
    site, wait_until, client_as, seed
):
    shift = Shift(site, random.Random(seed), client_as("maintainer"))
    for minute in range(0, 60, 2):
        wait_until(minute)
        shift.equipment(minute)
        shift.check()
        if shift.dice.random() < 0.5:
            shift.staff(minute)
            shift.check()
    assert alarms(site)
