"""Where a worn element's readings are heading, and how urgent that makes a visit."""

from statistics import median
from typing import NamedTuple

from msgspec import Struct

from diagnostics.condition.baseline import DAY_S

_RECENT_READINGS = 3
# The rate is taken over the last two days or so, however often readings come.
_STEP_S, _STEPS = 6 * 3600, 9
_SHORTEST_SHOWN_S = 3600
# Over a shorter time, one step would look like a steep slope.
_SHORTEST_TRUSTED_S = 12 * 3600
_FURTHEST_S = 365 * DAY_S
_SOON_S, _IMMINENT_S = 3 * DAY_S, DAY_S
# How much of the way from the sound level to failure is gone.
_WORN, _NEARLY_FAILED = 0.5, 0.85


class TimeLeft(NamedTuple):
    seconds: float
    is_trusted: bool

    @property
    def rounded_s(self) -> float:
        unit_s = next((each for each in (DAY_S, 3600) if self.seconds >= 2 * each), 600)
        return max(round(self.seconds / unit_s), 1) * unit_s


class Trend(Struct):
    """The recent course of a series. Its size is fixed, like a baseline's."""

    recent: list[float] = []
    steps: list[tuple[float, float]] = []
    last_s: float = 0.0

    @property
    def level(self) -> float:
        return median(self.recent)

    def take(self, at_s: float, value: float) -> None:
        self.recent, self.last_s = [*self.recent[1 - _RECENT_READINGS :], value], at_s
        if not self.steps or at_s - self.steps[-1][0] >= _STEP_S:
            self.steps = [*self.steps[1 - _STEPS :], (at_s, self.level)]

    def time_left(self, target: float) -> TimeLeft | None:
        """How long until the readings reach a level, if they are moving toward it."""
        since_s, then = self.steps[0]
        span_s, moved = self.last_s - since_s, self.level - then
        if span_s < _SHORTEST_SHOWN_S or not moved:
            return None
        seconds = (target - self.recent[-1]) / moved * span_s
        if not 0 < seconds <= _FURTHEST_S:
            return None
        return TimeLeft(seconds, span_s >= _SHORTEST_TRUSTED_S)


def urgency(left: TimeLeft | None, worn: float | None) -> str:
    """A warning's severity. `worn` is given where the level at which it fails is known."""
    left_s = left.seconds if left and left.is_trusted else _FURTHEST_S
    if worn is not None and (worn >= _NEARLY_FAILED or left_s < _IMMINENT_S):
        return "fault"
    return "disturbance" if left_s < _SOON_S or (worn or 0) >= _WORN else "warning"
