"""Turns a series' readings, in order of time, into warnings. It reads no clock and no database."""

import math
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from msgspec import Struct, field
from msgspec.structs import replace

from diagnostics.condition import quantities
from diagnostics.condition.baseline import DAY_S, Baseline
from diagnostics.condition.quantities import Bounds, watched_quantity

DRIFT, BEYOND_LIMIT, SHORT_WARNING = "drift", "beyond_limit", "warning_too_short"
FLICKERING, UNUSUAL_USE = "flickering", "unusual_use"
OVERDUE = {quantities.ROAD_CLOSED_TIME: "closed_too_long", quantities.IDLE_TIME: "no_train"}
CODES = (DRIFT, BEYOND_LIMIT, SHORT_WARNING, FLICKERING, UNUSUAL_USE, *OVERDUE.values())

FLICKER_WINDOW_S = 600
_FLICKER_PULSES = 3
_USE_HISTORY_DAYS = 30
_USE_CHANCE = 1e-4
_LEAST_USES = 3
# At a crossing worked by hand these come with every train, so they are first given time to show it.
_DAILY_WORK = ("crossing_close", "crossing_open")
_LEARNING_S = 3 * DAY_S
_MOST_REMEMBERED = 2_000
# A shift that has stood this long is how the equipment now is, and the next must still be seen.
_LONGEST_DRIFT = timedelta(days=30)


class JudgedReading(Struct, frozen=True):
    time: datetime
    value: float
    position: int


class ConditionWarning(Struct):
    code: str
    raised_at: datetime
    position: int
    details: dict[str, Any]
    cleared_at: datetime | None = None


class JudgeState(Struct, omit_defaults=True):
    """What judging remembers of a series between readings. It is stored as JSON."""

    baseline: Baseline = field(default_factory=Baseline)
    standing: dict[str, ConditionWarning] = {}
    times_s: list[float] = []
    first_s: float | None = None
    warned_s: float | None = None


class SeriesJudge:
    """Holds one series' readings against its limits and its baseline."""

    def __init__(
        self,
        quantity: str,
        memory: JudgeState,
        bounds_at: Callable[[datetime], Bounds],
        part: str = "",
    ) -> None:
        self.quantity = quantity
        self.part = part
        self.watch = watched_quantity(quantity)
        self.memory = memory
        self.bounds_at = bounds_at
        # Those that stood at the start, and all that were reached since.
        self.warnings = list(memory.standing.values())

    def take(self, reading: JudgedReading) -> None:
        if self.quantity == quantities.FLICKER:
            self._judge_flicker(reading)
        elif self.quantity == quantities.EMERGENCY_USE:
            self._judge_use(reading)
        elif self.quantity in OVERDUE:
            self._judge_duration(reading)
        elif not self.memory.baseline.is_idle(reading.value, self.watch):
            self._judge_limits(reading)
            if self.watch.wear_directions:
                self._judge_drift(reading)

    def _judge_limits(self, reading: JudgedReading) -> None:
        low, high = self.bounds_at(reading.time)
        too_low = low is not None and reading.value < low
        if not too_low and (high is None or reading.value <= high):
            self._clear(BEYOND_LIMIT, reading)
            return
        details = {"value": reading.value, "limit": low if too_low else high}
        if too_low and self.quantity == quantities.WARNING_TIME:
            # Each train counts by itself.
            self._note(SHORT_WARNING, reading, details, until=reading.time)
        else:
            self._raise(BEYOND_LIMIT, reading, details)

    def _judge_drift(self, reading: JudgedReading) -> None:
        baseline = self.memory.baseline
        shift = baseline.take(reading.time.timestamp(), reading.value, self.watch)
        standing = self.memory.standing.get(DRIFT)
        improved = abs(shift) >= 1 and math.copysign(1, shift) not in self.watch.wear_directions
        if improved or (standing and reading.time - standing.raised_at > _LONGEST_DRIFT):
            self._clear(DRIFT, reading)
            self.memory.baseline = Baseline()
        elif abs(shift) >= 1:
            tolerance = baseline.tolerance(self.watch)
            details = {"value": baseline.level, "usual": baseline.usual, "tolerance": tolerance}
            self._raise(DRIFT, reading, details)
        elif abs(shift) < 0.5:
            self._clear(DRIFT, reading)

    def _judge_duration(self, reading: JudgedReading) -> None:
        if not 0 < reading.value < 366 * 100 * DAY_S:
            return
        start = reading.time - timedelta(seconds=reading.value)
        limit_s = self.bounds_at(start).high
        if limit_s is not None and 0 <= limit_s < reading.value:
            overdue = replace(reading, time=start + timedelta(seconds=limit_s))
            self._note(OVERDUE[self.quantity], overdue, {"limit": limit_s}, until=reading.time)

    def _judge_flicker(self, reading: JudgedReading) -> None:
        pulses = self._remember(reading, FLICKER_WINDOW_S)
        if len(pulses) >= _FLICKER_PULSES:
            self._note(FLICKERING, reading, {"count": len(pulses)}, until=reading.time)

    def _judge_use(self, reading: JudgedReading) -> None:
        """Compares the last 24 hours with the month before them, as a Poisson process."""
        memory, at_s = self.memory, reading.time.timestamp()
        uses = self._remember(reading, (_USE_HISTORY_DAYS + 1) * DAY_S)
        if memory.first_s is None or len(uses) == _MOST_REMEMBERED:
            memory.first_s = uses[0]
        recent = sum(each > at_s - DAY_S for each in uses)
        days = min(max((at_s - memory.first_s) / DAY_S - 1, 0.25), _USE_HISTORY_DAYS)
        usual = (len(uses) - recent) / days
        held_off = memory.warned_s is not None and at_s - memory.warned_s < DAY_S
        if self.part in _DAILY_WORK and at_s - memory.first_s < _LEARNING_S:
            return
        # What was never used is taken to be used once in twenty days.
        if recent >= _LEAST_USES and not held_off and _chance(recent, usual + 0.05) < _USE_CHANCE:
            memory.warned_s = at_s
            details = {"count": recent, "usual": usual}
            self._note(UNUSUAL_USE, reading, details, until=reading.time + timedelta(days=1))

    def _remember(self, reading: JudgedReading, window_s: float) -> list[float]:
        at_s = reading.time.timestamp()
        kept = [each for each in self.memory.times_s if each >= at_s - window_s]
        self.memory.times_s = [*kept, at_s][-_MOST_REMEMBERED:]
        return self.memory.times_s

    def _note(
        self, code: str, reading: JudgedReading, details: dict[str, Any], until: datetime
    ) -> None:
        self.warnings.append(ConditionWarning(code, reading.time, reading.position, details, until))

    def _raise(self, code: str, reading: JudgedReading, details: dict[str, Any]) -> None:
        if code not in self.memory.standing:
            warning = ConditionWarning(code, reading.time, reading.position, details)
            self.memory.standing[code] = warning
            self.warnings.append(warning)

    def _clear(self, code: str, reading: JudgedReading) -> None:
        if warning := self.memory.standing.pop(code, None):
            warning.cleared_at = reading.time


def _chance(count: int, expected: float) -> float:
    """The chance of `count` or more events of a Poisson process."""
    log_expected = math.log(expected)
    return 1 - sum(math.exp(n * log_expected - expected - math.lgamma(n + 1)) for n in range(count))
