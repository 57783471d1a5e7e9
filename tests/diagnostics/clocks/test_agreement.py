from datetime import timedelta

import pytest

from diagnostics.clocks import agreement
from diagnostics.clocks.agreement import SiteClocks
from diagnostics.models import Alarm, ClockSample
from history.correcting import Period, clock_correction, undoing
from history.deriving import rebuild
from history.events import history_of
from journal import audit, times
from journal.append import append
from journal.times import parse_instant
from tests.support.events import derive, event

NOON = parse_instant("2026-03-02T12:00Z")
HOUR = timedelta(hours=1)


def correct(site, source, ahead_s, period=Period(), **more):  # noqa: B008
    made = clock_correction(site, source, ahead_s, 0, period, actor="ana", reason="test", **more)
    position = append(site, [made]).positions[0]
    derive(site)
    return position


def uncertainty(site, one, other, time=NOON):
    clocks = SiteClocks(history_of(site))
    assert clocks.between(one, other, time) == clocks.between(other, one, time)
    return clocks.between(one, other, time).uncertainty_s


@pytest.fixture
def loggers(site):
    append(site, [event("door.opened", source=name) for name in "ABC"])
    derive(site)
    return site


@pytest.fixture
def beat(site, monkeypatch):
    """Send a heartbeat that arrives so many seconds after noon, from a clock that is ahead."""

    def send(source, arrives_s, *ahead_s):
        now = NOON + timedelta(seconds=arrives_s)
        monkeypatch.setattr(times, "now", lambda: now)
        shown = [now + timedelta(seconds=each) for each in ahead_s]
        data = {"interval_s": 86_400}
        positions = append(
            site, [event("source.heartbeat", None, at, source=source, data=data) for at in shown]
        ).positions
        derive(site)
        return positions[0]

    return send


def warnings(site):
    found = Alarm.objects.filter(site=site, code="clock_out").order_by("raised_at")
    return [(each.description, each.cleared_at is not None) for each in found]


def test_two_loggers_are_not_known_to_agree_until_somebody_says_so(loggers):
    assert uncertainty(loggers, "A", "A") == uncertainty(loggers, "runtime", "lineside") == 0
    assert uncertainty(loggers, "A", "B") is uncertainty(loggers, "A", "runtime") is None
    position = correct(loggers, "B", 40)
    assert uncertainty(loggers, "A", "B") == 0.5
    assert uncertainty(loggers, "A", "C") is None
    append(loggers, [undoing(loggers, position, actor="ana", reason="wrong hut")])
    assert uncertainty(loggers, "A", "B") is None


def test_ties_add_up_and_break_when_the_other_clock_is_moved(loggers):
    correct(loggers, "B", 0, against="A", uncertainty_s=0.1)
    assert uncertainty(loggers, "B", "C") is None
    correct(loggers, "C", -7, against="B", uncertainty_s=0.2)
    assert uncertainty(loggers, "A", "C") == 0.3
    correct(loggers, "A", 10)
    assert uncertainty(loggers, "A", "B") is uncertainty(loggers, "A", "C") is None
    assert uncertainty(loggers, "B", "C") == 0.2


def test_a_watcher_learns_of_the_period_in_the_historys_time(loggers, monkeypatch):
    monkeypatch.setattr(agreement, "_watchers", {"test"})
    correct(loggers, "B", 3600, Period(NOON, NOON + 2 * HOUR))
    start, end = agreement.take_change(loggers, "test")
    assert start == NOON - HOUR and end >= NOON + HOUR
    assert agreement.take_change(loggers, "test") is None
    known = [uncertainty(loggers, "A", "B", NOON + hours * HOUR) for hours in (-1.1, -1, 0.9, 1)]
    assert known == [None, 0.5, 0.5, None]


def test_live_sources_that_are_measured_right_agree_for_a_day(site, beat):
    beat("A", 0, -0.1)
    beat("B", 0, 0.7)
    assert uncertainty(site, "A", "B", NOON + HOUR) == 1.25
    assert uncertainty(site, "A", "runtime", NOON + HOUR) == 0.25
    assert uncertainty(site, "A", "B", NOON + 25 * HOUR) is None
    beat("B", 7200, 40)
    assert uncertainty(site, "A", "B", NOON + HOUR) == 1.25
    assert uncertainty(site, "A", "B", NOON + 3 * HOUR) is None


@pytest.mark.parametrize(("ahead_s", "words"), [(290, "290 s ahead"), (-290, "290 s behind")])
def test_a_clock_that_is_out_is_warned_of_until_it_is_set(site, beat, ahead_s, words):
    for arrives_s in (0, 60, 600, 660):
        beat("A", arrives_s, ahead_s)
    text = f"The clock of source A was {words}."
    assert warnings(site) == [(text, False)]
    beat("A", 1200, 0)
    assert warnings(site) == [(text, True)]
    rebuild(site)
    assert warnings(site) == [(text, True)]
    correct(site, "A", ahead_s, Period(None, NOON + timedelta(seconds=700 + ahead_s)))
    assert warnings(site) == []


def test_a_queue_that_empties_is_no_slow_clock(site, beat):
    beat("A", 0, 0)
    beat("A", 3000, -2940, -2880, -2820)
    beat("A", 3001, -2761, -2701, -41)
    assert warnings(site) == []
    assert uncertainty(site, "A", "runtime", NOON + HOUR) == 0.25


def test_withdrawn_heartbeats_measure_nothing(site, beat):
    beat("A", 0, 0)
    position = beat("A", 60, 100)
    assert len(warnings(site)) == 1
    audit.withdraw(site, "A", position, position, actor="ana", reason="test")
    derive(site)
    assert warnings(site) == []
    assert [each.greatest_s for each in ClockSample.objects.all()] == [0]
