import random
from itertools import pairwise

import numpy as np

from diagnostics.chart.channels import Channel
from diagnostics.chart.traces import StateTrace, state_trace
from diagnostics.models import TraceDay
from history.deriving import rebuild
from journal.audit import desk_event
from journal.times import format_instant, to_ms
from tests.diagnostics.chart.support import DAY, HOUR, contact, drop, ms
from tests.diagnostics.support import START, feed
from tests.support.events import event

TR = Channel.state("contact", "TR")


def read(site, first=-DAY, last=9 * DAY, channel=TR):
    trace = state_trace(site, channel, (to_ms(ms(first)), to_ms(ms(last))))
    offsets = (trace.times - to_ms(START)).tolist()
    return list(zip(offsets, (trace.states[code] for code in trace.codes), strict=True))


def rows(site):
    return list(TraceDay.objects.filter(site=site).order_by("element", "day").values_list())


def test_events_in_any_order_give_the_changes_in_their_true_order(site):
    rng = random.Random(1)
    # Few instants, so that many tie, and some on each side of a UTC midnight.
    moments = [rng.choice([0, 16 * HOUR, 3 * DAY]) + rng.randrange(-4, 4) for _ in range(120)]
    reports = [(at, rng.choice(["up", "down"])) for at in sorted(moments)]
    events = [contact(at, "TR", state, source=rng.choice("ab")) for at, state in reports]
    rng.shuffle(events)
    for start in range(0, 120, 20):
        feed(site, *events[start : start + 20])
    befores = [(None, None), *reports]
    assert read(site) == [
        new for old, new in zip(befores, reports, strict=False) if old[1] != new[1]
    ]
    stepwise = rows(site)
    rebuild(site)
    assert rows(site) == stepwise


def test_a_corrected_clock_and_name_move_the_trace(site):
    feed(site, contact(0, "track", "up"), *drop(16 * HOUR + 10_000, 50, "track"))
    clock = {"source": "logger", "at": format_instant(START), "ahead_s": 40, "reason": "x"}
    feed(
        site,
        desk_event("clock.corrected", clock, ms(DAY), "ana"),
        desk_event("element.corrected", {"alias": "track", "reason": "x"}, ms(DAY), "ana", "TR"),
    )
    assert read(site) == [(-40_000, "up"), (16 * HOUR - 30_000, "down"), (16 * HOUR - 29_950, "up")]
    assert TraceDay.objects.filter(site=site).count() == 1


def test_a_period_knows_the_state_that_an_earlier_day_left(site):
    feed(site, contact(0, "TR", "down"), contact(8 * DAY, "TR", "up"))
    assert read(site, 4 * DAY, 5 * DAY) == [(0, "down"), (8 * DAY, "up")]


def test_a_senders_own_type_may_have_any_number_of_states(site):
    said = [event("mode.changed", "X", ms(n), data={"state": n}) for n in range(300)]
    feed(site, *said, event("mode.changed", "X", ms(400), data={}))
    assert read(site, channel=Channel.state("mode", "X")) == [(n, str(n)) for n in range(300)]


def test_a_key_names_its_channel_whatever_the_names_hold():
    for channel in (Channel.reading("a:b/c", "x:y", "p/%41"), Channel.faults(""), TR):
        assert Channel.parse(channel.key) == channel


def test_the_time_held_between_edges_equals_a_count_of_milliseconds():
    rng = np.random.default_rng(1)
    for _ in range(50):
        times, codes = np.sort(rng.integers(5, 60, 12)), rng.integers(0, 3, 12)
        edges = np.sort(rng.integers(0, 70, 9))
        trace = StateTrace(times, codes, 0 * codes, ["a", "b", "c"], [""])
        held = [at >= times[0] and codes[times <= at][-1] == 1 for at in range(70)]
        assert trace.held_ms(1, edges).tolist() == [sum(held[a:b]) for a, b in pairwise(edges)]
