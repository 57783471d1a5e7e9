from datetime import timedelta

import pytest

from diagnostics.replay_feed import ReplayFeed
from journal import times
from journal.append import append
from tests.signalbox.support import at, section
from tests.support.events import derive, event

FEED = ReplayFeed()


def raised(seconds, severity="fault", code="lamp"):
    return event("fault.raised", "A", at(seconds), data={"code": code, "severity": severity})


def cleared(seconds, code="lamp"):
    return event("fault.cleared", "A", at(seconds), data={"code": code})


def counted(seconds, value):
    data = {"counter": "call_on", "value": value}
    return event("counter.incremented", "A", at(seconds), data=data)


@pytest.mark.parametrize("derived", range(8))
def test_answers_are_the_same_however_far_the_workers_have_got(site, derived):
    history = [raised(1, "disturbance"), raised(2), counted(2, 1), cleared(3)]
    history += [raised(4), counted(5, 2), raised(6, code="door")]
    append(site, history[:derived])
    derive(site)
    append(site, history[derived:])
    faults = FEED.faults(site, at(0), at(9), None)
    assert [(f.code, f.raised_at, f.down_from, f.cleared_at) for f in faults] == [
        ("lamp", at(1), at(2), at(3)),
        ("lamp", at(4), at(4), None),
        ("door", at(6), at(6), None),
    ]
    assert [f.raised_at for f in FEED.faults(site, at(3.5), at(5), None)] == [at(4)]
    assert FEED.counters(site) == {("A", "call_on"): 2}


def test_an_element_is_unobserved_only_while_all_its_sources_are(site):
    early = [section(name, s, "clear", source="early") for name in "AB" for s in (0, 10)]
    append(site, [*early, *(section("B", s, "clear", source="late") for s in (20, 30))])
    derive(site)
    gaps = {(gap.start, gap.end): gap.elements for gap in FEED.gaps(site, at(5), at(25))}
    assert gaps == {(at(10), times.LATEST): ["A"], (at(10), at(20)): ["B"]}


def test_a_source_is_not_taken_for_silent_because_the_workers_are_behind(site):
    now = times.now()

    def beat(time):
        return event("source.heartbeat", None, time, data={"interval_s": 600})

    append(site, [section("A", 0, "clear"), beat(now - timedelta(hours=1))])
    derive(site)
    assert [gap.elements for gap in FEED.gaps(site, now, now)] == [["A"]]
    append(site, [beat(now)])
    assert FEED.gaps(site, now, now) == []
