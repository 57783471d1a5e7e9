"""Finds where each signal stands: at the joint whose passing puts it back to Stop."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from interlocking.layout.learning.joints import LEAST_TRAINS
from interlocking.layout.learning.log import Log, Trace

_NOT_PROCEED = ("stop", "dark")
# Loggers scan their inputs in turn, so an effect may be stamped just before its cause.
_EARLIEST_MS, _LATEST_MS = -500, 5_000

# The section before a signal, or None at the edge of the logged area, and the one beyond it.
Place = tuple[str | None, str]


class FoundSignal(NamedTuple):
    name: str
    place: Place
    shunting: bool
    # Of the trains that passed the joint, how many put it back to Stop, and how long that took.
    replaced: int
    trains: int
    delay_ms: int


def find_signals(log: Log) -> list[FoundSignal]:
    """At most one for each place: of two that fit, the one that more trains put back."""
    entering: dict[Place, list[int]] = defaultdict(list)
    leaving: dict[Place, list[int]] = defaultdict(list)
    for section, own in log.occupations.items():
        for each in own:
            if each.came_from:
                entering[each.came_from.section, section].append(each.start_ms)
                leaving[each.came_from.section, section].append(each.came_from.end_ms)
            elif each.went_to:
                entering[None, section].append(each.start_ms)
    found = []
    for name, trace in log.signals.items():
        shunting = set(trace.states) <= {*_NOT_PROCEED, "shunt"}
        # A shunting signal may stay clear until the last wagon has passed it.
        passings = (entering, leaving) if shunting else (entering,)
        options = [each for times in passings for each in _options(name, trace, shunting, times)]
        most = max((each.replaced for each in options), default=0)
        close = [each for each in options if each.replaced >= 0.9 * most]
        found += [min(close, key=lambda each: abs(each.delay_ms))] if close else []
    ranked = sorted(found, key=lambda each: (not each.shunting, each.replaced))
    return sorted({each.place: each for each in ranked}.values(), key=lambda each: each.name)


def _options(
    name: str, trace: Trace, shunting: bool, passings: dict[Place, list[int]]
) -> Iterator[FoundSignal]:
    changes = zip(trace.times_ms[1:], pairwise(trace.states), strict=True)
    drops_ms = [
        at_ms for at_ms, (was, now) in changes if was not in _NOT_PROCEED and now in _NOT_PROCEED
    ]
    for place, times_ms in passings.items():
        delays_ms = []
        for drop_ms in drops_ms:
            index = bisect_left(times_ms, drop_ms - _EARLIEST_MS + 1) - 1
            if index >= 0 and drop_ms - times_ms[index] <= _LATEST_MS:
                delays_ms.append(drop_ms - times_ms[index])
        # Some drops are the signaller's doing, but a joint that explains few is not the place.
        if len(delays_ms) >= max(LEAST_TRAINS, len(drops_ms) / 2):
            delay_ms = round(median(delays_ms))
            yield FoundSignal(name, place, shunting, len(delays_ms), len(times_ms), delay_ms)
