"""The trend of availability against its target, as an SVG for pages and for PDFs."""

from collections.abc import Sequence
from itertools import groupby
from math import ceil
from typing import Any

from django.template.loader import render_to_string
from django.utils.formats import date_format
from django.utils.safestring import SafeString

from presentation.wording.vocabulary import percent
from reports.content import TrendPoint
from reports.display.links import Links
from reports.display.wording import is_english, round_percent

PAPER_WIDTH = 720
_SCREEN_WIDTHS = {"wide": 1240, "medium": 720, "narrow": 360}

_HEIGHT = 204
_LEFT, _RIGHT_MARGIN, _TOP, _BOTTOM = 70, 20, 12, 150
_BELOW_THE_SCALE = _BOTTOM + 10
_GRID_STEPS = 4
_LABEL_WIDTH = 62
# Distances from 100 % that divide into round steps.
_DEPTHS = [*(step * 10.0**power for power in range(-6, 0) for step in (1, 2, 4)), 0.6, 0.8, 1.0]


def screen_charts(points: Sequence[TrendPoint], target: float, links: Links) -> dict[str, str]:
    """One for each size of screen, since a chart that is merely shrunk cannot be read."""
    return {size: trend_chart(points, target, each, links) for size, each in _SCREEN_WIDTHS.items()}


def trend_chart(
    points: Sequence[TrendPoint], target: float, width: int, links: Links | None = None
) -> SafeString:
    """A line, not bars: the scale starts near 100 %, where the length of a bar would mislead."""
    values = [point.figures.availability for point in points]
    lowest = min([target, *(value for value in values if value is not None)])
    depth = next((each for each in _DEPTHS if each >= (1 - lowest) * 1.05), 1.0)
    label_format = _label_format(points)
    slot = (width - _LEFT - _RIGHT_MARGIN) / len(points)

    def height_of(ratio: float) -> float:
        return round(_TOP + (1 - ratio) / depth * (_BOTTOM - _TOP), 1)

    marks: list[dict[str, Any]] = [
        {
            "x": round(_LEFT + (index + 0.5) * slot, 1),
            "y": _BELOW_THE_SCALE if value is None else height_of(value),
            "state": "unknown" if value is None else "met" if value >= target else "missed",
            "title": f"{_dates(point)}: {percent(value)}",
            "label": date_format(point.first_day, label_format),
            "labelled": (len(points) - 1 - index) % ceil(_LABEL_WIDTH / slot) == 0,
            "url": links and links.availability(**_query(point)),
        }
        for index, (point, value) in enumerate(zip(points, values, strict=True))
    ]
    levels = [1 - depth * step / _GRID_STEPS for step in range(_GRID_STEPS + 1)]
    context = {
        "width": width,
        "height": _HEIGHT,
        "left": _LEFT,
        "right": width - _RIGHT_MARGIN,
        "bottom": _BOTTOM,
        "slot": round(slot, 1),
        "marks": marks,
        "states": {mark["state"] for mark in marks},
        "runs": [list(run) for known, run in groupby(marks, _is_known) if known],
        "grid": [(height_of(level), round_percent(level)) for level in levels],
        "target_y": height_of(target),
        "target": round_percent(target),
    }
    return render_to_string("reports/trend.svg", context)


def _is_known(mark: dict[str, Any]) -> bool:
    return bool(mark["state"] != "unknown")


def _query(point: TrendPoint) -> dict[str, str]:
    return {"from": point.first_day.isoformat(), "to": point.last_day.isoformat()}


def _dates(point: TrendPoint) -> str:
    return " – ".join(dict.fromkeys(_query(point).values()))


def _label_format(points: Sequence[TrendPoint]) -> str:
    step_days = max((point.last_day - point.first_day).days + 1 for point in points)
    day, month = ("j M", "M Y") if is_english() else ("j. b", "b Y")
    return day if step_days == 1 else month if step_days <= 31 else "Y"
