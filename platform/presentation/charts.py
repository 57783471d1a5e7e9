"""The geometry of small charts. Across is in per cent of the width, down is in pixels."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from typing import Any, NamedTuple

from presentation.wording.vocabulary import number

Limits = Sequence[tuple[str, float]]
Reading = tuple[datetime, float]

_TOP, _FOOT = 12, 20
_MOST_DOTS = 80
_MOST_VERTICES = 800


class AxisTick(NamedTuple):
    at: float
    label: str
    anchor: str = "start"


@dataclass
class Chart:
    height: int
    low: float
    high: float
    rules: list[AxisTick] = field(default_factory=list)
    limits: list[AxisTick] = field(default_factory=list)
    marks: list[AxisTick] = field(default_factory=list)
    bars: list[dict[str, Any]] = field(default_factory=list)
    dots: list[dict[str, Any]] = field(default_factory=list)
    line: str = ""

    @property
    def floor(self) -> int:
        return self.height - _FOOT

    def y(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(self.floor - share * (self.floor - _TOP), 1)


def trend_chart(readings: Sequence[Reading], zone: tzinfo, limits: Limits, height: int) -> Chart:
    readings = sorted(readings)
    chart = _frame([value for _, value in readings], limits, height)
    first, span = readings[0][0], readings[-1][0] - readings[0][0]

    def x(time: datetime) -> float:
        return round((time - first) / span * 100, 2) if span else 50

    chart.line = " ".join(f"{x(time)},{chart.y(value)}" for time, value in _thinned(readings))
    if len(readings) <= _MOST_DOTS:
        for time, value in readings:
            title = f"{time.astimezone(zone):%Y-%m-%d %H:%M}: {number(value)}"
            chart.dots.append({"x": x(time), "y": chart.y(value), "title": title})
    pattern = "%Y-%m-%d" if span > timedelta(days=3) else "%Y-%m-%d %H:%M"
    for share, anchor in ((0, "start"), (0.5, "middle"), (1, "end")) if span else ((0, "start"),):
        label = (first + span * share).astimezone(zone).strftime(pattern)
        chart.marks.append(AxisTick(x(first + span * share), label, anchor))
    return chart


def bar_chart(items: Sequence[Mapping[str, Any]], limits: Limits, height: int) -> Chart:
    """Each item has `label` and `value` (None if unknown), and may have `url`, `tone`, `title`."""
    values = [item["value"] or 0 for item in items]
    chart = _frame([0, *values], limits, height, whole=all(type(each) is int for each in values))
    slot = 100 / len(items)
    for index, (item, value) in enumerate(zip(items, values, strict=True)):
        extent = max(abs(chart.y(0) - chart.y(value)), 2 if value else 0)
        shown = "–" if item["value"] is None else number(value)
        chart.bars.append(
            {
                "title": f"{item['label']}: {shown}",
                **item,
                "x": round((index + 0.08) * slot, 2),
                "slot_x": round(index * slot, 2),
                "slot_width": round(slot + 0.01, 2),
                "centre": round((index + 0.5) * slot, 2),
                "width": round(slot * 0.84, 2),
                "y": round(chart.y(0) - (extent if value > 0 else 0), 1),
                "height": round(extent, 1),
            }
        )
    chart.marks.append(AxisTick(0, str(items[0]["label"])))
    if len(items) > 2:
        middle = len(items) // 2
        at = round((middle + 0.5) * slot, 2)
        chart.marks.append(AxisTick(at, str(items[middle]["label"]), "middle"))
    if len(items) > 1:
        chart.marks.append(AxisTick(100, str(items[-1]["label"]), "end"))
    return chart


def _frame(values: Sequence[float], limits: Limits, height: int, whole: bool = False) -> Chart:
    """Axes that hold all values and limits, ruled at round numbers."""
    everything = [*values, *(value for _, value in limits)]
    low, high = min(everything), max(everything)
    rough = max(high - low, abs(high) / 1000, 1e-9) / max(height // 50, 2)
    power = 10.0 ** math.floor(math.log10(rough))
    step = max(next(power * each for each in (1, 2, 5, 10) if power * each >= rough), int(whole))
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    chart = Chart(height, first * step, last * step)
    chart.rules = [AxisTick(chart.y(n * step), number(n * step)) for n in range(first, last + 1)]
    chart.limits = [AxisTick(chart.y(value), f"{label} {number(value)}") for label, value in limits]
    return chart


def _thinned(readings: Sequence[Reading]) -> Sequence[Reading]:
    """The lowest and highest of each stretch, since an outlier is what a maintainer looks for."""
    size = math.ceil(2 * len(readings) / _MOST_VERTICES)
    kept: list[Reading] = []
    for start in range(0, len(readings), size):
        by_value = sorted(readings[start : start + size], key=lambda reading: reading[1])
        kept += sorted({by_value[0], by_value[-1]})
    return kept
