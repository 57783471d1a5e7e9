"""The points of the availability chart: their labels, and the pages that they lead to."""

from collections.abc import Sequence

from django.utils.formats import date_format

from presentation.charts import Chart, RatioPoint, ratio_chart
from reports.content import TrendPoint
from reports.display.links import Links
from reports.display.wording import is_english


def availability_chart(
    trend: Sequence[TrendPoint], target: float, links: Links | None = None
) -> Chart:
    label_format = _label_format(trend)
    points = [
        RatioPoint(
            None
            if point.figures.verdict(target) == "not_enough_data"
            else point.figures.availability,
            date_format(point.first_day, label_format),
            _dates(point),
            links.availability(**_query(point)) if links else "",
        )
        for point in trend
    ]
    return ratio_chart(points, target)


def _query(point: TrendPoint) -> dict[str, str]:
    return {"from": point.first_day.isoformat(), "to": point.last_day.isoformat()}


def _dates(point: TrendPoint) -> str:
    return " – ".join(dict.fromkeys(_query(point).values()))


def _label_format(points: Sequence[TrendPoint]) -> str:
    step_days = max((point.last_day - point.first_day).days + 1 for point in points)
    day, month = ("j M", "M Y") if is_english() else ("j. b", "b Y")
    return day if step_days == 1 else month if step_days <= 31 else "Y"
