"""Turns a series' readings, in order of time, into warnings. It reads no clock and no database."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any

from msgspec import Struct, field
from msgspec.structs import replace

from diagnostics.clocks.crossings import NOT_COMPARED, TwoClocks
from diagnostics.condition import quantities
from diagnostics.condition.baseline import DAY_S, Baseline
from diagnostics.condition.outlook import Trend, urgency
from diagnostics.condition.quantities import Bounds, watched_quantity
from diagnostics.models import PRIORITY
from diagnostics.models.occurrences import BEYOND_LIMIT, DRIFT, SHORT_WARNING
from journal.times import format_instant, parse_instant

FLICKERING, UNUSUAL_USE = "flickering", "unusual_use"
OVERDUE = {quantities.ROAD_CLOSED_TIME: "closed_too_long", quantities.IDLE_TIME: "no_train"}
CODES = (
    DRIFT,
    BEYOND_LIMIT,
    SHORT_WARNING,
    NOT_COMPARED,
    FLICKERING,
    UNUSUAL_USE,
    *OVERDUE.values(),
)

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
# A slow clock makes every warning seem short. After so many in a row, one a day raises an alarm.
_MOST_SHORT_IN_DOUBT = 3
_LONGEST_DOUBT = timedelta(days=7)


class JudgedReading(Struct, frozen=True):
    time: datetime
    value: float
    position: int
    # Set for an interval whose ends were dated by two sources.
    clocks: TwoClocks | None = None


class ConditionWarning(Struct):
    code: str
    raised_at: datetime
    position: int
    details: dict[str, Any]
    cleared_at: datetime | None = None
    severity: str = "warning"
    # What the last reading has changed in the details.
    latest: dict[str, Any] | None = None


class JudgeState(Struct, omit_defaults=True):
    """What judging remembers of a series between readings. It is stored as JSON."""

    baseline: Baseline = field(default_factory=Baseline)
    trend: Trend = field(default_factory=Trend)
    # The best level that was ever learnt of a throw. Unlike the baseline, it never follows wear.
    sound_s: float | None = None
    standing: dict[str, ConditionWarning] = {}
    times_s: list[float] = []
    first_s: float | None = None
    warned_s: float | None = None
    # When learning last started again.
    restarted_at: datetime | None = None
    # It stands while warnings are timed by two clocks that are not known to agree.
    doubt: ConditionWarning | None = None
    short_in_a_row: int = 0


class SeriesJudge:
    """Holds one series' readings against its limits and its baseline."""

    def __init__(
        self,
        quantity: str,
        memory: JudgeState,
        limits_at: Callable[[datetime], Bounds | None],
        part: str = "",
        *,
        limits_as_known: Callable[[datetime, int], Bounds | None] = lambda *_: None,
        cut_at: Callable[[datetime], float | None] = lambda _: None,
        restarts: Sequence[datetime] = (),
    ) -> None:
        self.quantity = quantity
        self.part = part
        self.watch = watched_quantity(quantity)
        self.memory = memory
        self._limits_at, self._limits_as_known, self._cut_at = limits_at, limits_as_known, cut_at
        done = memory.restarted_at
        self._restarts = [time for time in restarts if done is None or done < time]
        # Those that stood at the start, and all that were reached since.
        self.warnings = [*memory.standing.values(), *filter(None, [memory.doubt])]

    def bounds_at(self, time: datetime) -> Bounds:
        """The limits that people set, or else the default ones."""
        if (bounds := self._limits_at(time)) is not None:
            return bounds
        if self.quantity == quantities.THROW_TIME:
            return Bounds(high=quantities.throw_limit_s(self._sound_s(), self._cut_at(time)))
        return self.watch.bounds

    def restart_through(self, time: datetime) -> None:
        """Forget the usual level at each restart up to a time. Limits hold across a restart."""
        while self.watch.wear_directions and self._restarts and self._restarts[0] <= time:
            memory = self.memory
            memory.restarted_at = self._restarts.pop(0)
            memory.baseline, memory.trend, memory.sound_s = Baseline(), Trend(), None
            if drift := memory.standing.pop(DRIFT, None):
                drift.cleared_at = memory.restarted_at

    def take(self, reading: JudgedReading) -> None:
        self.restart_through(reading.time)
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
            self.memory.trend.take(reading.time.timestamp(), reading.value)
            if self.memory.standing:
                self._look_ahead(reading)

    def _sound_s(self) -> float | None:
        baseline = self.memory.baseline
        return self.memory.sound_s or (baseline.level if baseline.recent else None)

    def _look_ahead(self, reading: JudgedReading) -> None:
        """Bring the standing warnings up to this reading. One that grows urgent is raised anew."""
        trend, worn = self.memory.trend, None
        targets = [bound for bound in self.bounds_at(reading.time) if bound is not None]
        if self.quantity == quantities.THROW_TIME and (sound_s := self._sound_s()):
            cut_s = self._cut_at(reading.time) or quantities.likely_cut_s(sound_s)
            # A machine that throws for longer than this is evidently not cut then.
            targets = [cut_s] if reading.value <= cut_s else []
            worn = (trend.level - sound_s) / (cut_s - sound_s) if cut_s > sound_s else None
        elif BEYOND_LIMIT in self.memory.standing:
            targets = []
        latest: dict[str, Any] = {"value": reading.value, "read_at": format_instant(reading.time)}
        ahead = [(left, target) for target in targets if (left := trend.time_left(target))]
        left, target = min(ahead, default=(None, None))
        if left:
            latest |= {"left_s": left.rounded_s, "reaches": target}
        severity = urgency(left, worn)
        has_drifted_past_limit = worn is None and len(self.memory.standing) > 1
        is_dangerous = self.watch.is_dangerous and BEYOND_LIMIT in self.memory.standing
        if severity == "warning" and (has_drifted_past_limit or is_dangerous):
            severity = "disturbance"
        for code in list(self.memory.standing):
            stood = self.memory.standing[code]
            if PRIORITY[severity] < PRIORITY[stood.severity]:
                if stood.raised_at < reading.time:
                    self._clear(code, reading)
                    self._raise(code, reading, stood.details | {"value": reading.value})
                self.memory.standing[code].severity = severity
            self.memory.standing[code].latest = latest

    def _judge_limits(self, reading: JudgedReading) -> None:
        low, high = self.bounds_at(reading.time)
        if self.quantity == quantities.WARNING_TIME:
            # What was too short when it happened stays so, whatever limit is set afterwards.
            then = self._limits_as_known(reading.time, reading.position) or self.watch.bounds
            low = max((each for each in (low, then.low) if each is not None), default=None)
        too_low = low is not None and reading.value < low
        is_news = self.quantity != quantities.WARNING_TIME or self._judge_clocks(reading, too_low)
        if not too_low and (high is None or reading.value <= high):
            self._clear(BEYOND_LIMIT, reading)
            return
        details: dict[str, Any] = {"value": reading.value, "limit": low if too_low else high}
        details |= reading.clocks.details if reading.clocks else {}
        if not too_low or self.quantity != quantities.WARNING_TIME:
            self._raise(BEYOND_LIMIT, reading, details)
        elif is_news:
            # Each train counts by itself.
            self._note(SHORT_WARNING, reading, details, until=reading.time)

    def _judge_clocks(self, reading: JudgedReading, is_short: bool) -> bool:
        """Count a warning that cannot be judged. Returns whether a short one is an alarm too."""
        memory, clocks = self.memory, reading.clocks
        if clocks is None or clocks.uncertainty_s is not None:
            if (doubt := memory.doubt) and _is_settled(doubt, reading):
                doubt.cleared_at, memory.doubt, memory.short_in_a_row = reading.time, None, 0
            return True
        if memory.doubt is None:
            memory.doubt = ConditionWarning(
                NOT_COMPARED, reading.time, reading.position, clocks.details
            )
            self.warnings.append(memory.doubt)
        counted = memory.doubt.latest or {"trains": 0, "short": 0}
        memory.doubt.latest = {
            "trains": counted["trains"] + 1,
            "short": counted["short"] + is_short,
            "read_at": format_instant(reading.time),
        }
        memory.short_in_a_row = memory.short_in_a_row + 1 if is_short else 0
        time_s = reading.time.timestamp()
        if memory.short_in_a_row > _MOST_SHORT_IN_DOUBT and time_s - (memory.warned_s or 0) < DAY_S:
            return False
        memory.warned_s = time_s if is_short else memory.warned_s
        return True

    def _judge_drift(self, reading: JudgedReading) -> None:
        baseline = self.memory.baseline
        shift = baseline.take(reading.time.timestamp(), reading.value, self.watch)
        if self.quantity == quantities.THROW_TIME and baseline.is_learnt:
            self.memory.sound_s = min(baseline.usual, self.memory.sound_s or baseline.usual)
        standing = self.memory.standing.get(DRIFT)
        is_old = standing and reading.time - standing.raised_at > _LONGEST_DRIFT
        is_settled = standing and is_old and standing.severity == "warning"
        improved = abs(shift) >= 1 and math.copysign(1, shift) not in self.watch.wear_directions
        if improved or is_settled:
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


def _is_settled(doubt: ConditionWarning, reading: JudgedReading) -> bool:
    """Whether a warning time that can be judged ends the doubt about a crossing's clocks."""
    # The crossing's other track may have a logger of its own, whose trains settle nothing.
    if reading.clocks and sorted(reading.clocks.sources) == sorted(doubt.details["sources"]):
        return True
    return reading.time - parse_instant((doubt.latest or {})["read_at"]) > _LONGEST_DOUBT
