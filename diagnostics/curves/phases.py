"""Finds in a curve when the motor started, when it stopped, and when the tail ended."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from diagnostics.curves.samples import Array, Curve, middle, moving_median
from diagnostics.curves.shapes import INRUSH, LOCKING, TAIL, TRAVEL, UNLOCKING

SHORTEST_TAIL_S = 0.25
# A curve seldom shows where the blades begin and cease to move, so these are shares of the time.
_UNLOCKED, _LOCKING = 0.25, 0.8
_SMOOTHING_S = 0.08


class Outline(Struct, frozen=True):
    """What a machine's usual curve looks like, as far as is needed to split one."""

    # The channels whose mean is looked at: the power, or else the currents.
    lead: list[str]
    level: float
    # The motor runs, and the tail lasts, while the curve is above these.
    running_above: float
    tail_above: float
    inrush_s: float
    motor_s: float
    tail_s: float


class Timing(NamedTuple):
    """Seconds from a curve's first sample."""

    start_s: float
    stop_s: float
    end_s: float

    @property
    def motor_s(self) -> float:
        return self.stop_s - self.start_s

    @property
    def tail_s(self) -> float:
        return self.end_s - self.stop_s


def lead_of(curve: Curve, lead: Sequence[str]) -> Array | None:
    present = [curve.channels[name] for name in lead if name in curve.channels]
    return sum(present[1:], present[0]) / len(present) if present else None


def learn_outline(curves: Sequence[Curve]) -> Outline | None:
    """The outline of some curves' median. None if most of them show no motor running."""
    units = curves[0].units
    live = [name for name in units if 2 * sum(c.channels[name].any() for c in curves) > len(curves)]
    powers = [name for name in live if units[name] == "W" or "power" in name.lower()]
    lead = powers[:1] or [name for name in curves[0].currents if name in live] or live[:1]
    if not lead:
        return None
    step_s = middle(np.array([curve.step_s for curve in curves]))
    aligned = []
    for curve in curves:
        values = lead_of(curve, lead)
        assert values is not None
        start_s, count = _start_s(values, curve.step_s), len(values)
        at = np.arange(start_s, count * curve.step_s, step_s)[:10_000]
        aligned.append(np.interp(at, np.arange(count) * curve.step_s, values))
    stacked = np.zeros((len(aligned), max(map(len, aligned)) + 1))
    for row, values in zip(stacked, aligned, strict=True):
        row[: len(values)] = values
    return _outline(lead, np.median(stacked, axis=0), step_s)


def _outline(lead: list[str], usual: Array, step_s: float) -> Outline | None:
    smooth = moving_median(usual, _reach(step_s))
    level = middle(smooth[smooth > 0.5 * _held_level(smooth, step_s)])
    stop = _last_above(smooth, 0.7 * level)
    if not level or stop * step_s < 0.5:
        return None
    after = smooth[stop + 1 :]
    # A sensor at rest seldom reads 0. A tail is what stands clearly above that.
    rest = middle(after[(after > 0) & (after < 0.08 * level)])
    tail = after[: _last_above(after, rest + 0.06 * level) + 1]
    running_above = tail_above = 0.4 * level
    if len(tail) * step_s > SHORTEST_TAIL_S + 2 * step_s:
        last = middle(smooth[max(stop - round(0.5 / step_s), 0) : stop])
        running_above, tail_above = (middle(tail) + min(last, level)) / 2, (middle(tail) + rest) / 2
    stop, end = _last_above(smooth, running_above), _last_above(smooth, tail_above)
    early = usual[: max(min(round(0.8 / step_s), stop // 4), 1)]
    peak = int(early.argmax())
    settled = early[peak:] <= 1.15 * middle(usual[len(early) // 2 : len(early) + 1])
    inrush_s = (peak + int(settled.argmax() if settled.any() else len(settled)) + 1) * step_s
    motor_s, tail_s = stop * step_s, (end - stop) * step_s
    return Outline(lead, level, running_above, tail_above, inrush_s, motor_s, tail_s)


def time_throw(values: Array, step_s: float, outline: Outline) -> Timing:
    """Split a throw by its lead. A motor that never ran takes no time."""
    start_s = _start_s(values, step_s)
    smooth = moving_median(values, _reach(step_s))
    first = round((start_s + outline.inrush_s) / step_s)
    own = middle(smooth[first : first + round(0.5 * outline.motor_s / step_s) + 1])
    # A throw that is weak all through has not stopped early.
    scale = min(own / outline.level, 1.0) if own > 0.3 * outline.level else 1.0
    stop_s = max(_fall_s(smooth, step_s, scale * outline.running_above), start_s)
    end_s = max(_fall_s(smooth, step_s, scale * outline.tail_above), stop_s)
    if end_s - stop_s < outline.tail_s / 2 < stop_s - start_s - outline.motor_s:
        # A tail that is too high looks like the motor, but still begins with a step down.
        step, span = round((end_s - outline.tail_s) / step_s), round(outline.tail_s / step_s)
        before, tail = middle(smooth[max(step - span, 0) : step]), middle(smooth[step:][:span])
        if tail < 0.88 * before:
            stop_s = max(_fall_s(smooth, step_s, (before + tail) / 2), start_s)
    return Timing(start_s, stop_s, end_s)


def phase_spans(timing: Timing, outline: Outline) -> dict[str, tuple[float, float]]:
    """When each phase began and ended. Those that the throw did not have are left out."""
    start_s, stop_s, end_s = timing
    running_s = min(start_s + outline.inrush_s, stop_s)
    unlocked_s, locking_s = (running_s + (stop_s - running_s) * e for e in (_UNLOCKED, _LOCKING))
    spans = {
        INRUSH: (start_s, running_s),
        UNLOCKING: (running_s, unlocked_s),
        TRAVEL: (unlocked_s, locking_s),
        LOCKING: (locking_s, stop_s),
        TAIL: (stop_s, end_s if timing.tail_s >= SHORTEST_TAIL_S else stop_s),
    }
    return {phase: span for phase, span in spans.items() if span[0] < span[1]}


def phase_at(share: float) -> str:
    """The phase at a share of the time from the end of the inrush until the motor stops."""
    return UNLOCKING if share < _UNLOCKED else TRAVEL if share < _LOCKING else LOCKING


def _held_level(values: Array, step_s: float) -> float:
    """The level that is exceeded for 1.2 s in all, which no inrush and no spike lasts."""
    return float(np.sort(values)[max(len(values) - 1 - round(1.2 / step_s), 0)])


def _start_s(values: Array, step_s: float) -> float:
    above = values > max(0.35 * _held_level(values, step_s), 0.03 * float(values.max()))
    lasting = above[:-1] & above[1:]
    return int(lasting.argmax()) * step_s if lasting.any() else 0.0


def _fall_s(values: Array, step_s: float, level: float) -> float:
    """When the values fall below a level for the last time."""
    last = _last_above(values, level)
    if not 0 <= last < len(values) - 1:
        return max(last, 0) * step_s
    return (last + float((values[last] - level) / (values[last] - values[last + 1]))) * step_s


def _last_above(values: Array, level: float) -> int:
    above = np.flatnonzero(values > level)
    return int(above[-1]) if len(above) else -1


def _reach(step_s: float) -> int:
    return max(round(_SMOOTHING_S / step_s), 1)
