"""Learns an element's usual level from its own readings, and tells when they have left it."""

from statistics import median

from msgspec import Struct

from diagnostics.condition.quantities import IDLE_SHARE, WatchedQuantity

DAY_S = 86_400

_FIRST_READINGS = 10
# The level is the median of this many readings, so that two strays change nothing.
_RECENT_READINGS = 5
_MEMORY_S = 60 * DAY_S
_GREATEST_STEP = 0.02
# Until it has seen night and day it keeps learning whatever comes, and asks for more.
_LEARNING_S = 2 * DAY_S
_LEARNING_MARGIN = 2
# In mean absolute deviations: four standard deviations, if the noise were normal.
_SPREADS = 5
_MEAN_PER_MEDIAN_DEVIATION = 1.18


class Baseline(Struct):
    """The usual level and spread of a series.

    Its size is fixed, so that it can be stored and carried on with the next reading.
    """

    recent: list[float] = []
    count: int = 0
    usual: float = 0.0
    spread: float = 0.0
    born_s: float = 0.0
    last_s: float = 0.0

    @property
    def is_learnt(self) -> bool:
        return self.count > 0

    @property
    def level(self) -> float:
        return median(self.recent)

    def is_idle(self, value: float, watch: WatchedQuantity) -> bool:
        working = self.usual if self.is_learnt else max(self.recent, default=0)
        return watch.switched and value <= working * IDLE_SHARE

    def tolerance(self, watch: WatchedQuantity) -> float:
        margin = _LEARNING_MARGIN if self._is_learning() else 1
        least = max(watch.min_shift * abs(self.usual), watch.min_step)
        return margin * max(_SPREADS * self.spread, least)

    def take(self, at_s: float, value: float, watch: WatchedQuantity) -> float:
        """Learn from a reading. Returns the level's distance from the usual one, in tolerances."""
        if not self.is_learnt:
            self._gather(at_s, value, watch)
            return 0
        self.recent = [*self.recent[1 - _RECENT_READINGS :], value]
        elapsed_s, self.last_s = at_s - self.last_s, at_s
        tolerance = self.tolerance(watch)
        shift = (self.level - self.usual) / tolerance if tolerance else 0
        # It stops learning as a drift sets in, or it would follow the wear and never warn.
        if abs(shift) < (1 if self._is_learning() else 0.5):
            self.count += 1
            weight = max(1 / self.count, min(elapsed_s / _MEMORY_S, _GREATEST_STEP))
            deviation = max(-tolerance, min(tolerance, value - self.usual))
            self.usual += weight * deviation
            self.spread += weight * (abs(deviation) - self.spread)
        return shift

    def _is_learning(self) -> bool:
        return self.last_s - self.born_s < _LEARNING_S

    def _gather(self, at_s: float, value: float, watch: WatchedQuantity) -> None:
        self.born_s = self.born_s if self.recent else at_s
        self.last_s = at_s
        self.recent = [*self.recent, value]
        self.recent = [each for each in self.recent if not self.is_idle(each, watch)]
        if len(self.recent) == _FIRST_READINGS:
            self.count, self.usual = _FIRST_READINGS, median(self.recent)
            deviations = (abs(each - self.usual) for each in self.recent)
            self.spread = _MEAN_PER_MEDIAN_DEVIATION * median(deviations)
            self.recent = self.recent[-_RECENT_READINGS:]
