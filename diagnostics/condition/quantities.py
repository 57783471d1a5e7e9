"""What is watched, and what counts as too much until somebody sets a limit."""

from typing import NamedTuple

THROW_TIME = "throw_time"
WARNING_TIME = "warning_time"
LOWERING_TIME = "lowering_time"
RAISING_TIME = "raising_time"
ROAD_CLOSED_TIME = "road_closed_time"
IDLE_TIME = "idle_time"
FLICKER = "flicker"
EMERGENCY_USE = "emergency_use"
# What the staff's own rules time. The part is the rule's name.
RULE_ANSWER_TIME, RULE_STATE_TIME = "rule_answer_time", "rule_state_time"
TRACK_VOLTAGE = "track_voltage"
# An occupied track circuit's level, and how much that moved, in per cent of its clear level.
SHUNT_RESIDUAL, SHUNT_SWING = "shunt_residual", "shunt_swing"
# The figures of a point machine's curve. They get no drift warnings: the curve itself is judged.
MOTOR_TIME = "motor_time"
PHASE_LEVELS = {
    "inrush": "inrush_peak",
    "unlocking": "unlocking_level",
    "travel": "travel_level",
    "locking": "locking_level",
    "tail": "tail_level",
}
CURVE_FIGURES = (MOTOR_TIME, *PHASE_LEVELS.values())

UP, DOWN = 1, -1
# At no more than this share of its working level, a switched quantity is off.
IDLE_SHARE = 0.25


class Bounds(NamedTuple):
    low: float | None = None
    high: float | None = None


class WatchedQuantity(NamedTuple):
    """How a quantity is judged: its default limits, and how wear shows in it."""

    # Currents and voltages have none, because their nominal values differ from make to make.
    bounds: Bounds = Bounds()
    # The ways in which wear moves it, and the least shift worth a visit, as a share of its level.
    wear_directions: tuple[int, ...] = ()
    min_shift: float = 0
    # It reads next to nothing in normal use: a lamp that is dark, a track under a train.
    switched: bool = False
    # The least shift in its own unit, for a quantity whose level is near 0.
    min_step: float = 0
    # Beyond its limit it puts trains at risk.
    is_dangerous: bool = False


_WATCHED = {
    # Its default limit follows from the machine: see `throw_limit_s`.
    THROW_TIME: WatchedQuantity(wear_directions=(UP,), min_shift=0.15),
    LOWERING_TIME: WatchedQuantity(Bounds(high=12), (UP, DOWN), 0.05),
    RAISING_TIME: WatchedQuantity(Bounds(high=7), (UP,), 0.08),
    RULE_ANSWER_TIME: WatchedQuantity(wear_directions=(UP,), min_shift=0.15, min_step=0.05),
    RULE_STATE_TIME: WatchedQuantity(wear_directions=(UP,), min_shift=0.15, min_step=0.05),
    "lamp_current": WatchedQuantity(wear_directions=(UP, DOWN), min_shift=0.04, switched=True),
    "heater_current": WatchedQuantity(wear_directions=(UP, DOWN), min_shift=0.1, switched=True),
    TRACK_VOLTAGE: WatchedQuantity(wear_directions=(DOWN,), min_shift=0.15, switched=True),
    # In dry ballast a track relay may pick up at little more than a quarter of the clear level.
    SHUNT_RESIDUAL: WatchedQuantity(Bounds(high=20), (UP,), min_step=5, is_dangerous=True),
    SHUNT_SWING: WatchedQuantity(Bounds(high=15), (UP,), min_step=5, is_dangerous=True),
    "battery_voltage": WatchedQuantity(wear_directions=(UP, DOWN), min_shift=0.03),
    # The shortest pre-ring and the longest fall of the barriers.
    WARNING_TIME: WatchedQuantity(Bounds(low=27)),
    ROAD_CLOSED_TIME: WatchedQuantity(Bounds(high=15 * 60)),
    IDLE_TIME: WatchedQuantity(Bounds(high=72 * 3600)),
}
_MULTIPLES = {"ms": (1e-3, "s"), "min": (60.0, "s"), "mA": (1e-3, "A"), "mV": (1e-3, "V")}


def in_base_unit(value: float, unit: str) -> tuple[float, str]:
    """A value in seconds, amperes or volts, the units in which limits are set."""
    factor, base = _MULTIPLES.get(unit, (1.0, unit))
    return value * factor, base


def watched_quantity(quantity: str) -> WatchedQuantity:
    return _WATCHED.get(quantity, WatchedQuantity())


def is_minor(quantity: str) -> bool:
    """Whether only its element's trends page shows it, since every curve gives six figures."""
    return quantity in CURVE_FIGURES and quantity != PHASE_LEVELS["travel"]


def throw_limit_s(sound_s: float | None, cut_s: float | None) -> float | None:
    """The default limit of a machine, from its sound throw and when its motor is cut."""
    limits = [] if sound_s is None else [max(7.0, 1.5 * sound_s)]
    limits += [] if cut_s is None else [0.95 * cut_s]
    return round(min(limits), 1) if limits else None


def likely_cut_s(sound_s: float) -> float:
    """When a motor is taken to be cut, where no layout says."""
    return max(12.0, round(1.75 * sound_s))
