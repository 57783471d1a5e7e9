"""The ways in which a throw can be unlike its machine's own, and the verdict on one throw."""

from msgspec import Struct

CURVE_RECORDED = "curve.recorded"
CURVE_ABNORMAL, CURVES_SHIFTED = "curve_abnormal", "curves_shifted"

NO_CURRENT, MISSING_PHASE = "no_current", "missing_phase"
STALLED, CUT_SHORT, SLOW = "stalled", "cut_short", "slow"
HIGH_CURRENT, LOW_CURRENT = "high_current", "low_current"
RIPPLE, SPIKE, DIP, WRONG_TAIL = "ripple", "spike", "dip", "wrong_tail"
# The point may well not have reached its end position.
SERIOUS = (NO_CURRENT, MISSING_PHASE, STALLED, CUT_SHORT)
# Where a throw shows several, the first names it: the others mostly follow from it.
SHAPES = (*SERIOUS, SLOW, HIGH_CURRENT, LOW_CURRENT, RIPPLE, SPIKE, DIP, WRONG_TAIL)

INRUSH, UNLOCKING, TRAVEL, LOCKING, TAIL = "inrush", "unlocking", "travel", "locking", "tail"
PHASES = (INRUSH, UNLOCKING, TRAVEL, LOCKING, TAIL)

# A machine is judged, more leniently, from the first of these numbers of throws.
FEWEST_THROWS, REFERENCE_THROWS = 8, 20
# From this score a deviation is noted, so that an alarm does not come and go at its threshold.
NOTED = 0.7


class Deviation(Struct, frozen=True, omit_defaults=True):
    """One measure of a throw, beside what is usual for its machine."""

    shape: str
    # How far it is from the usual, in tolerances: from 1 it is abnormal.
    score: float
    value: float
    usual: float
    unit: str
    # Both are empty for the motor's running time, and the phase for the level of the whole throw.
    channel: str = ""
    phase: str = ""

    @property
    def is_shift(self) -> bool:
        """Whether it is of the whole throw, and of a kind that supply or weather can cause."""
        return self.shape in (SLOW, HIGH_CURRENT, LOW_CURRENT) and not self.phase

    @property
    def change(self) -> float:
        return abs(self.value / self.usual - 1) if self.usual else 0.0


class Verdict(Struct, frozen=True, omit_defaults=True):
    # At most one of each shape, in the order of their importance.
    deviations: tuple[Deviation, ...] = ()
    # For the trends: by quantity, the value and its unit.
    figures: dict[str, tuple[float, str]] = {}

    @property
    def abnormality(self) -> Deviation | None:
        """The deviation that names the throw, or None if it is sound."""
        return next((each for each in self.deviations if each.score >= 1), None)
