"""What occurrences might have in common. Each candidate says, for any moments, whether it held."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from diagnostics.chart.axis import HOUR_MS, MINUTE_MS
from diagnostics.chart.channels import Channel
from diagnostics.chart.packing import DAY_MS, Flags, Floats, Ints
from diagnostics.chart.spans import SpanSet
from diagnostics.chart.traces import ReadingTrace, StateTrace
from diagnostics.patterns.moments import Controls, Design, LocalTime

Family = Literal["hour", "weekday", "reading", "train", "change"]
TrainSort = Literal["any", "number", "path", "slow", "fast"]
# Whether a candidate held at each moment, and whether that is known.
Answer = tuple[Flags, Flags]

# Rain leaves the ballast wet for hours.
AFTERMATH_MS = 6 * HOUR_MS

_WINDOWS_MS = (500, 2_000, 10_000, MINUTE_MS, 5 * MINUTE_MS)
_HOURS = (1, 2, 3, 4, 6, 8, 12)
# A train that runs at the same time every day shows in this even if it has no number.
_NARROW_MS = 20 * MINUTE_MS
_WEEKDAYS = (*((day,) for day in range(7)), (5, 6), (0, 1, 2, 3, 4))
_EXTREMES = (0.1, 0.25, 0.5)
# A state that usually lasts longer is compared from day to day, as a reading is.
_PASSING_MS = 10 * MINUTE_MS


class Neighbour(NamedTuple):
    """Another channel of the site. Its faults count as states, with "" for none."""

    channel: Channel
    trace: StateTrace | ReadingTrace
    unknown: SpanSet
    # How far its clock may be from that of the occurrences. None if nobody knows.
    uncertainty_ms: int | None = 0


class Candidate(ABC):
    family: ClassVar[Family]

    @abstractmethod
    def at(self, moments: Ints) -> Answer: ...

    @abstractmethod
    def designs(self, controls: Controls) -> Sequence[Design]:
        """The designs in all of which it must stand out. The first gives the figures."""


@dataclass(frozen=True)
class Hours(Candidate):
    family = "hour"
    local: LocalTime
    start_ms: int
    length_ms: int

    def at(self, moments: Ints) -> Answer:
        return _known((self.local.of(moments) - self.start_ms) % DAY_MS < self.length_ms)

    def designs(self, controls: Controls) -> Sequence[Design]:
        return [controls.any_time]


@dataclass(frozen=True)
class Weekdays(Candidate):
    family = "weekday"
    local: LocalTime
    # Monday is 0.
    days: tuple[int, ...]

    def at(self, moments: Ints) -> Answer:
        # 1970 began on a Thursday.
        return _known(np.isin((self.local.of(moments) // DAY_MS + 3) % 7, self.days))

    def designs(self, controls: Controls) -> Sequence[Design]:
        # A day counts once however busy it was, so against operations alone a quiet day would win.
        return [controls.any_time, controls.any_day]


@dataclass(frozen=True)
class Train(Candidate):
    """One train, or all those of a sort, at the element."""

    family = "train"
    sort: TrainSort
    name: str
    present: SpanSet

    def at(self, moments: Ints) -> Answer:
        return _known(self.present.holds(moments))

    def designs(self, controls: Controls) -> Sequence[Design]:
        return [controls.close]


@dataclass(frozen=True)
class OfNeighbour(Candidate):
    neighbour: Neighbour


@dataclass(frozen=True)
class Change(OfNeighbour):
    """It changed to a state just before. What comes at the same instant may be an effect."""

    family = "change"
    state: str
    times: Ints
    window_ms: int

    def lags(self, moments: Ints) -> Ints:
        """How long before each moment it last did so. Negative if it never had."""
        index = self.times.searchsorted(moments - (self.neighbour.uncertainty_ms or 0)) - 1
        return np.where(index >= 0, moments - self.times[index], -1)

    def at(self, moments: Ints) -> Answer:
        lags = self.lags(moments)
        return (lags > 0) & (lags <= self.window_ms), ~self.neighbour.unknown.holds(moments)

    def designs(self, controls: Controls) -> Sequence[Design]:
        return [controls.close]


@dataclass(frozen=True)
class During(OfNeighbour):
    """It was in a state, and had been before."""

    family = "change"
    state: str
    trace: StateTrace
    is_passing: bool

    def at(self, moments: Ints) -> Answer:
        index = self.trace.index_at(moments - 1 - (self.neighbour.uncertainty_ms or 0))
        holds = self.trace.codes[index] == self.trace.states.index(self.state)
        return holds, (index >= 0) & ~self.neighbour.unknown.holds(moments)

    def designs(self, controls: Controls) -> Sequence[Design]:
        return [controls.close if self.is_passing else controls.daily]


@dataclass(frozen=True)
class Level(OfNeighbour):
    """Its last reading was above a level, or below it."""

    family = "reading"
    trace: ReadingTrace
    level: float
    is_above: bool
    # Then any reading of the last hours counts.
    is_lately: bool = False

    def at(self, moments: Ints) -> Answer:
        values = self.trace.value_at(moments - 1)
        holds = values > self.level if self.is_above else values < self.level
        if self.is_lately:
            wet = self.trace.times[self.trace.values > self.level]
            holds |= wet.searchsorted(moments) > wet.searchsorted(moments - AFTERMATH_MS)
        return holds, ~np.isnan(values)

    def designs(self, controls: Controls) -> Sequence[Design]:
        return [controls.daily]


def hours(local: LocalTime) -> list[Candidate]:
    wide = [Hours(local, hour * HOUR_MS, n * HOUR_MS) for n in _HOURS for hour in range(24)]
    return [*wide, *(Hours(local, at, _NARROW_MS) for at in range(0, DAY_MS, _NARROW_MS // 2))]


def weekdays(local: LocalTime) -> list[Candidate]:
    return [Weekdays(local, days) for days in _WEEKDAYS]


def of_neighbour(neighbour: Neighbour) -> list[Candidate]:
    trace = neighbour.trace
    if isinstance(trace, ReadingTrace):
        return list(_levels(neighbour, trace))
    found: list[Candidate] = []
    for state in filter(None, trace.states):
        if len(entries := trace.changes_to(state)):
            times = trace.times[entries]
            found += (Change(neighbour, state, times, window) for window in _WINDOWS_MS)
            lengths = trace.lengths[entries[entries < len(trace.lengths)]]
            # By time and not by number, so that a few bobs do not decide it.
            is_passing = 2 * lengths[lengths < _PASSING_MS].sum() > lengths.sum()
            found.append(During(neighbour, state, trace, bool(is_passing)))
    return found


def _levels(neighbour: Neighbour, trace: ReadingTrace) -> Iterator[Level]:
    """Levels are taken from all its readings, without a look at the occurrences."""
    values = trace.values
    if not len(values) or (low := values.min()) == values.max():
        return
    if (values == low).mean() > 0.5:
        # Like rain: mostly nothing.
        some = values[values > low]
        for level in {float(low), *_rounded(np.quantile(some, [0.5]), some)}:
            yield from (Level(neighbour, trace, level, True, lately) for lately in (False, True))
        return
    for is_above in (True, False):
        shares = [1 - share if is_above else share for share in _EXTREMES]
        for level in sorted(set(_rounded(np.quantile(values, shares), values))):
            yield Level(neighbour, trace, level, is_above)


def _rounded(levels: Floats, values: Floats) -> list[float]:
    """Levels with no more digits than the spread of the readings deserves."""
    low, high = np.quantile(values, [0.05, 0.95])
    scale = high - low or abs(high) or 1
    return [round(float(level), 1 - int(np.floor(np.log10(scale)))) for level in levels]


def _known(holds: Flags) -> Answer:
    return holds, np.ones(holds.shape, bool)
