"""Charts for pages and PDFs: readings over time, bars, and a ratio against its target.

This module works out the geometry and chart.svg draws it. Across is in per cent of the width and
down is in pixels, so that the text keeps its size on any screen.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from typing import Any, NamedTuple

from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from presentation.wording.vocabulary import number, percent, round_percent

Limits = Sequence[tuple[str, float]]
Reading = tuple[datetime, float]

_TOP, _FOOT = 12, 20
_MOST_DOTS = 80
_MOST_VERTICES = 800
_RATIO_HEIGHT, _RATIO_FOOT = 204, 54
_RATIO_STEPS = 4
_MOST_RATIO_LABELS = 8
# Distances from 100 % that divide into round steps.
_DEPTHS = [*(step * 10.0**power for power in range(-6, 0) for step in (1, 2, 4)), 0.6, 0.8, 1.0]


class AxisTick(NamedTuple):
    """A label on an axis. An `optional` one is left out on a narrow screen."""

    at: float
    label: str
    anchor: str = "start"
    optional: bool = False


class RatioPoint(NamedTuple):
    """A ratio, None if unknown, with its label on the axis and its full name for the tooltip."""

    value: float | None
    label: str
    name: str
    url: str = ""


@dataclass
class Chart:
    """The shapes of one chart. `low` and `high` are the ends of its scale."""

    height: int
    low: float
    high: float
    # The room under the scale, for labels.
    foot: int = _FOOT
    grid: list[AxisTick] = field(default_factory=list)
    limits: list[AxisTick] = field(default_factory=list)
    labels: list[AxisTick] = field(default_factory=list)
    bars: list[dict[str, Any]] = field(default_factory=list)
    dots: list[dict[str, Any]] = field(default_factory=list)
    line: str = ""
    # Only a ratio chart has these: points with a state, the lines between them, and their key.
    markers: list[dict[str, Any]] = field(default_factory=list)
    segments: list[tuple[dict[str, Any], dict[str, Any]]] = field(default_factory=list)
    legend: list[tuple[str, str, str]] = field(default_factory=list)

    @property
    def floor(self) -> int:
        return self.height - self.foot

    @property
    def label_y(self) -> int:
        return self.floor + 28 if self.markers else self.height - 3

    def y(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(self.floor - share * (self.floor - _TOP), 1)


def trend_chart(readings: Sequence[Reading], zone: tzinfo, limits: Limits, height: int) -> Chart:
    """A line through readings over time, with their limits."""
    readings = sorted(readings)
    chart = frame([value for _, value in readings], limits, height)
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
        chart.labels.append(AxisTick(x(first + span * share), label, anchor, anchor == "middle"))
    return chart


def bar_chart(items: Sequence[Mapping[str, Any]], limits: Limits, height: int) -> Chart:
    """A bar for each item.

    An item has `label` and `value` (None if unknown), and may have `url`, `tone` and `title`.
    """
    values = [item["value"] or 0 for item in items]
    chart = frame([0, *values], limits, height, whole=all(type(each) is int for each in values))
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
    chart.labels.append(AxisTick(0, str(items[0]["label"])))
    if len(items) > 2:
        middle = len(items) // 2
        at = round((middle + 0.5) * slot, 2)
        chart.labels.append(AxisTick(at, str(items[middle]["label"]), "middle", optional=True))
    if len(items) > 1:
        chart.labels.append(AxisTick(100, str(items[-1]["label"]), "end"))
    return chart


def ratio_chart(points: Sequence[RatioPoint], target: float) -> Chart:
    """Ratios against their target.

    It is a line because the scale starts near 100 %, where the length of a bar would mislead.
    """
    lowest = min([target, *(point.value for point in points if point.value is not None)])
    depth = next((each for each in _DEPTHS if each >= (1 - lowest) * 1.05), 1.0)
    chart = Chart(_RATIO_HEIGHT, 1 - depth, 1, _RATIO_FOOT)
    levels = [1 - depth * step / _RATIO_STEPS for step in range(_RATIO_STEPS + 1)]
    chart.grid = [AxisTick(chart.y(level), round_percent(level)) for level in levels]
    chart.limits = [AxisTick(chart.y(target), "")]
    slot, stride = 100 / len(points), math.ceil(len(points) / _MOST_RATIO_LABELS)
    for index, (value, label, name, url) in enumerate(points):
        x = round((index + 0.5) * slot, 2)
        chart.markers.append(
            {
                "x": x,
                # What is unknown stands below the scale, where it cannot be read as a value.
                "y": chart.floor + 10 if value is None else chart.y(value),
                "slot_x": round(index * slot, 2),
                "slot_width": round(slot, 2),
                "state": "unknown" if value is None else "met" if value >= target else "missed",
                "title": f"{name}: {percent(value)}",
                "url": url,
            }
        )
        from_last, between = divmod(len(points) - 1 - index, stride)
        if not between:
            chart.labels.append(AxisTick(x, label, "middle", optional=from_last % 2 == 1))
    chart.segments = [
        (left, right)
        for left, right in pairwise(chart.markers)
        if "unknown" not in (left["state"], right["state"])
    ]
    states = {marker["state"] for marker in chart.markers}
    chart.legend = [("missed", "– – –", _("target %(target)s") % {"target": round_percent(target)})]
    if "missed" in states:
        chart.legend.append(("missed", "▼", _("below target")))
    if "unknown" in states:
        chart.legend.append(("", "○", _("unknown")))
    return chart


def paper_svg(chart: Chart) -> str:
    """A ratio chart as an SVG with its own size and colours, for a PDF."""
    return render_to_string("presentation/chart_on_paper.svg", {"chart": chart})


def round_scale(
    low: float, high: float, steps: int, whole: bool = False
) -> tuple[float, float, float]:
    """The round ends of a scale that holds two values in about so many steps, and its step."""
    rough = max(high - low, abs(high) / 1000, 1e-9) / steps
    power = 10.0 ** math.floor(math.log10(rough))
    step = max(next(power * each for each in (1, 2, 5, 10) if power * each >= rough), int(whole))
    first = math.floor(low / step)
    return first * step, max(math.ceil(high / step), first + 1) * step, step


def frame(values: Sequence[float], limits: Limits, height: int, whole: bool = False) -> Chart:
    """Axes that hold all values and limits, ruled at round numbers."""
    everything = [*values, *(value for _, value in limits)]
    low, high, step = round_scale(min(everything), max(everything), max(height // 50, 2), whole)
    chart = Chart(height, low, high)
    levels = [n * step for n in range(round(low / step), round(high / step) + 1)]
    chart.grid = [AxisTick(chart.y(level), number(level)) for level in levels]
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
