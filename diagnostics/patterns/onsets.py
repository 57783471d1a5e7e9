"""When each episode really began, and whether it needs an operation of its element to show.

A fault is often raised some seconds after the trouble began. What the trouble caused meanwhile,
such as a signal going to Stop, would pass for something that came before it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from diagnostics.chart.channels import Channel
from diagnostics.chart.packing import Flags, Ints
from diagnostics.chart.spans import SpanSet
from diagnostics.chart.traces import OPERATING, StateTrace
from diagnostics.patterns.moments import EPISODE_GAP_MS, Operations

_FAILED = ("lost", "trailed", "dark")
_AFTER_OPERATION_MS, _RAISED_WITHIN_MS, _CLEARED_WITHIN_MS = 120_000, 30_000, 2_000
_NEARLY_ALL = 0.8

OwnTraces = Mapping[Channel, StateTrace]


class Trigger(NamedTuple):
    """A change of the element's own that nearly all episodes follow."""

    channel: Channel
    state: str
    follows: Flags
    operations: Operations


def find_onsets(
    starts: Ints, ends: Ints, own: OwnTraces, observed: SpanSet
) -> tuple[Ints, Trigger | None]:
    """The moment to look at for each episode, from the start and end of its first occurrence."""
    for state in OPERATING:
        for channel, trace in own.items():
            if found := _trigger(channel, state, trace, starts + 1, observed):
                entries = trace.changes_to(state)
                usual = np.median(trace.lengths[entries[entries < len(trace.lengths)]])
                # Halfway through a usual operation, nothing can have noticed a failure yet.
                lags = np.minimum(found.operations.lags - 1, int(usual // 2))
                onsets = starts.copy()
                onsets[found.follows] += lags - (found.operations.lags - 1)
                return onsets, found._replace(operations=found.operations._replace(lags=lags))
    onsets = np.min([starts, *(_first_sign(each, starts, ends) for each in own.values())], axis=0)
    triggers = [
        found
        for channel, trace in own.items()
        for state in trace.states
        if (found := _trigger(channel, state, trace, onsets, observed))
    ]
    return onsets, min(triggers, key=lambda each: each.operations.lags.mean(), default=None)


def _first_sign(trace: StateTrace, starts: Ints, ends: Ints) -> Ints:
    """When the element itself showed the trouble: by bobbing, or by a state that ended with it."""
    if len(trace.times) < 2:
        return starts
    index = np.maximum(trace.index_at(starts), 0)
    began, ended = trace.times[index], trace.times.take(index + 1, mode="clip")
    is_failed = np.isin(trace.states, _FAILED)[trace.codes[index]]
    is_it = (np.abs(ended - ends) <= _CLEARED_WITHIN_MS) & (ends > starts) | is_failed
    is_recent = (index > 0) & (starts - began <= _RAISED_WITHIN_MS)
    signs = np.where(is_it & is_recent, began, starts)
    if not len(bobs := trace.times[trace.brief]):
        return signs
    bob = bobs.take(bobs.searchsorted(starts - EPISODE_GAP_MS), mode="clip")
    return np.where(bob >= starts - EPISODE_GAP_MS, np.minimum(bob, signs), signs)


def _trigger(
    channel: Channel, state: str, trace: StateTrace, onsets: Ints, observed: SpanSet
) -> Trigger | None:
    entries = np.setdiff1d(trace.changes_to(state), [trace.brief, trace.brief + 1])
    times = trace.times[entries]
    times = times[observed.holds(times)]
    # If most operations fail, there are too few sound ones to compare with.
    if len(times) < 2 * len(onsets):
        return None
    index = times.searchsorted(onsets) - 1
    lags = onsets - times[index]
    follows = (index >= 0) & (lags <= _AFTER_OPERATION_MS)
    if follows.mean() < _NEARLY_ALL:
        return None
    # On a busy element every moment follows some change.
    gaps = np.diff(times)
    gaps = gaps[gaps < 5 * EPISODE_GAP_MS]
    if 2 * np.minimum(gaps, lags[follows].max()).sum() > gaps.sum() and state not in OPERATING:
        return None
    return Trigger(channel, state, follows, Operations(times, lags[follows]))
