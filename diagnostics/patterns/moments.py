"""The moments that occurrences are compared with.

Each occurrence gets a row of control moments. They are its own time moved by whole days, so that
the hour is the same. In each column they all move together, so that a bad week stays one.
"""

from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np

from diagnostics.chart.axis import HOUR_MS, MINUTE_MS, offset_ms
from diagnostics.chart.packing import DAY_MS, Flags, Ints
from diagnostics.chart.spans import MsSpan, SpanSet

# Occurrences that follow each other within this time are one episode.
EPISODE_GAP_MS = 10 * MINUTE_MS

_MOST_ROWS, _COLUMNS, _MOST_SHIFTS = 150, 400, 150
_JITTER_MS, _OPERATION_REACH_MS = 30 * MINUTE_MS, HOUR_MS


class LocalTime:
    """A zone's wall clock over a period, in milliseconds since its own 1970."""

    def __init__(self, zone: tzinfo, period: MsSpan) -> None:
        self._first = period[0] // HOUR_MS
        hours = range(self._first, period[1] // HOUR_MS + 1)
        self._offsets = np.array([offset_ms(zone, hour * HOUR_MS) for hour in hours])

    def offset(self, moments: Ints) -> Ints:
        return self._offsets.take(moments // HOUR_MS - self._first, mode="clip")

    def of(self, moments: Ints) -> Ints:
        return moments + self.offset(moments)


class Design(NamedTuple):
    """Some episodes, and for each a row of control moments."""

    cases: Ints
    controls: Ints
    # Whether a control could have been an occurrence, and whether nothing failed near it.
    usable: Flags
    clean: Flags
    # The share of the days that are no case. Drawing most of a few days leaves less to chance.
    rest: float = 1


class Operations(NamedTuple):
    """The changes that episodes follow, and how long after its own change each episode came."""

    times: Ints
    lags: Ints


@dataclass(frozen=True)
class Controls:
    """The designs for one set of episodes. The same record always gives the same ones."""

    episodes: Ints
    observed: SpanSet
    # While the fault stood, and the same with the time around it.
    standing: SpanSet
    troubled: SpanSet
    local: LocalTime
    # Where a fault needs an operation to show, only other operations are fair controls.
    operations: Operations | None = None

    @cached_property
    def close(self) -> Design:
        """For what lasts seconds: each episode against moments within half an hour of its time."""
        random = np.random.default_rng(1)
        rows = spread(len(self.episodes), _MOST_ROWS)
        shifts = random.permutation(self._days)[np.arange(_COLUMNS) % self._days]
        jitter = 0 if self.operations else random.integers(-_JITTER_MS, _JITTER_MS, _COLUMNS)
        moments, usable = self._at_operations(rows, self._shifted(rows, shifts) + jitter, random)
        if not self.operations:
            usable &= ~self.standing.holds(moments)
        return self._design(rows, moments, usable)

    @cached_property
    def daily(self) -> Design:
        """For what lasts hours: one episode a day against its time on the other days."""
        rows, random = self._one_a_day, np.random.default_rng(2)
        shifts = 1 + spread(self._days - 1, _MOST_SHIFTS)
        design = self._design(rows, *self._at_operations(rows, self._shifted(rows, shifts), random))
        return design._replace(rest=1 - len(rows) / self._days)

    @cached_property
    def any_time(self) -> Design:
        """For the hour itself: one episode a day against any moment, or any operation."""
        if not self.operations:
            return self.any_day
        rows, random = self._one_a_day, np.random.default_rng(3)
        drawn = random.choice(self.operations.times, (len(rows), _COLUMNS))
        return self._design(rows, np.asarray(drawn + self.operations.lags[rows, None], np.int64))

    @cached_property
    def any_day(self) -> Design:
        rows, edges = self._one_a_day, self.observed.edges
        passed = np.cumsum(edges[1::2] - edges[::2])
        drawn = np.random.default_rng(4).integers(0, int(passed[-1]), (len(rows), _COLUMNS))
        span = passed.searchsorted(drawn, "right")
        return self._design(rows, np.asarray(edges[1::2][span] - (passed[span] - drawn), np.int64))

    @cached_property
    def _days(self) -> int:
        return int(-(-(self.observed.edges[-1] - self.observed.edges[0]) // DAY_MS))

    @cached_property
    def _one_a_day(self) -> Ints:
        """An episode of each day, drawn at random: the first would favour the early hours."""
        order = np.random.default_rng(5).permutation(len(self.episodes))
        _days, firsts = np.unique(self.local.of(self.episodes[order]) // DAY_MS, return_index=True)
        return order[firsts][spread(len(firsts), _MOST_ROWS)]

    def _shifted(self, rows: Ints, days: Ints) -> Ints:
        """What passes the end of the record comes round to its start."""
        first, cases = self.observed.edges[0], self.episodes[rows, None]
        moved = first + (cases - first + days * DAY_MS) % (self._days * DAY_MS)
        return np.asarray(moved + self.local.offset(cases) - self.local.offset(moved))

    def _at_operations(
        self, rows: Ints, moments: Ints, random: np.random.Generator
    ) -> tuple[Ints, Flags]:
        """Each moment replaced by one of the operations near it, where there is one."""
        if not self.operations:
            return moments, np.ones(moments.shape, bool)
        times, lags = self.operations
        first = times.searchsorted(moments - _OPERATION_REACH_MS)
        count = times.searchsorted(moments + _OPERATION_REACH_MS) - first
        drawn = first + (random.random(moments.shape) * count).astype(int)
        return times.take(drawn, mode="clip") + lags[rows, None], count > 0

    def _design(self, rows: Ints, moments: Ints, usable: Flags | bool = True) -> Design:
        usable = usable & self.observed.holds(moments)
        return Design(self.episodes[rows], moments, usable, usable & ~self.troubled.holds(moments))


def episode_starts(starts: Ints, ends: Ints) -> Ints:
    """The places of the occurrences that begin an episode. They are given in order."""
    quiet_ms = starts[1:] - np.maximum.accumulate(ends)[:-1]
    return np.flatnonzero(np.concatenate([[len(starts) > 0], quiet_ms > EPISODE_GAP_MS]))


def spread(count: int, most: int) -> Ints:
    """At most so many places out of `count`, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
