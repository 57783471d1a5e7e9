"""Draws each channel of a throw over its reference band, with the throw's phases."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from diagnostics.curves.comparing import Comparison, tail_tolerance
from diagnostics.curves.phases import phase_spans
from diagnostics.curves.reference import PLACES, measure
from diagnostics.curves.samples import Array, Curve
from diagnostics.curves.shapes import CUT_SHORT, SLOW, STALLED
from diagnostics.curves.wording import PHASE_NAMES
from presentation.charts import AxisTick, Chart, frame
from presentation.wording.vocabulary import number

_HEIGHT = 190
# The scale ends at this multiple of all that follows the inrush, which would flatten it otherwise.
_HEADROOM = 1.6
# In per cent of the width: a narrower phase has no room for its name, or none on a phone.
_NARROWEST_NAMED, _NARROWEST_ON_A_PHONE = 8, 20

# Times, with the band's lower and upper edge at each.
_Strip = tuple[Array, Array, Array]


@dataclass
class CurveChart:
    channel: str
    unit: str
    chart: Chart
    bands: list[str] = field(default_factory=list)
    # Where each phase begins, and its name over its middle.
    borders: list[float] = field(default_factory=list)
    phases: list[AxisTick] = field(default_factory=list)


def draw(curve: Curve, compared: Comparison | None, channels: Iterable[str]) -> list[CurveChart]:
    return [_draw_channel(curve, compared, name) for name in channels]


def _draw_channel(curve: Curve, compared: Comparison | None, name: str) -> CurveChart:
    values = curve.channels[name]
    at_s = np.arange(len(values), dtype=np.float64) * curve.step_s
    strips = _strips(curve, compared, name) if compared else []
    end_s = max(float(at_s[-1]), curve.step_s, *(float(times[-1]) for times, _, _ in strips))
    top = float(values.max())
    if compared and strips:
        after = values[at_s >= compared.timing.start_s + compared.reference.outline.inrush_s]
        highest = max(float(high.max()) for _, _, high in strips)
        top = max(min(top, _HEADROOM * highest), highest, float(after.max(initial=0)))
    chart = frame([0, top or 1], (), _HEIGHT)

    def x(seconds: float) -> float:
        return round(float(seconds) / end_s * 100, 2)

    def points(times: Array, levels: Array) -> str:
        shown = levels.clip(0, chart.high).tolist()
        return " ".join(f"{x(t)},{chart.y(v)}" for t, v in zip(times, shown, strict=True))

    chart.line = points(at_s, values)
    step_s = next((each for each in (1, 2, 5, 10, 20, 60) if end_s <= 8 * each), end_s / 4)
    for count in range(int(end_s / step_s) + 1):
        label = f"{number(round(count * step_s))} s"
        chart.labels.append(AxisTick(x(count * step_s), label, "middle"))
    drawn = CurveChart(name, curve.units[name], chart)
    drawn.bands = [f"{points(t, high)} {points(t[::-1], low[::-1])}" for t, low, high in strips]
    spans = phase_spans(compared.timing, compared.reference.outline) if compared else {}
    for phase, (from_s, to_s) in spans.items():
        drawn.borders.append(x(to_s))
        if (width := x(to_s) - x(from_s)) >= _NARROWEST_NAMED:
            place, label = x((from_s + to_s) / 2), str(PHASE_NAMES[phase])
            drawn.phases.append(AxisTick(place, label, "middle", width < _NARROWEST_ON_A_PHONE))
    return drawn


def _strips(curve: Curve, compared: Comparison, name: str) -> list[_Strip]:
    """The band, fitted to the throw's own length and level where these are sound."""
    reference, timing = compared.reference, compared.timing
    known, measures = reference.channels.get(name), measure(curve, reference)
    if known is None or measures is None or known.unit != curve.units[name]:
        return []
    abnormal = [each for each in compared.verdict.deviations if each.score >= 1]
    own = measures.channels.get(name)
    is_timely = own and all(each.shape not in (SLOW, STALLED, CUT_SHORT) for each in abnormal)
    gain = own.gain if own and is_timely and all(each.phase for each in abnormal) else 1.0
    running_s = timing.start_s + reference.outline.inrush_s
    stop_s = timing.stop_s if is_timely else timing.start_s + reference.motor_s.mean
    band = known.band
    low, high = (band.low - band.lasting) * gain, (band.high + band.lasting) * gain
    strips = [(running_s + PLACES * (stop_s - running_s), low, high)]
    if reference.outline.tail_s:
        tail, scale = known.usual["tail"], np.full(2, gain * known.level)
        times = np.array([stop_s, stop_s + reference.tail_s.mean])
        width = tail_tolerance(tail)
        strips.append((times, (tail.mean - width) * scale, (tail.mean + width) * scale))
    return strips
