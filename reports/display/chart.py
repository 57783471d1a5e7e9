"""The pictures of availability: the chart over time, and bars of down time."""

from collections.abc import Iterable, Sequence
from heapq import nlargest
from operator import itemgetter
from typing import NamedTuple

from django.utils.formats import date_format

from presentation.charts import Chart, RatioPoint, ratio_chart
from reports.content import TrendPoint
from reports.display.links import Links
from reports.display.wording import is_english

_MOST_SHARES = 5


class Share(NamedTuple):
    """The down time of an element or a cause, and the length of its bar."""

    name: str
    url: str
    down_s: float
    percent: int


def shares(candidates: Iterable[tuple[str, str, float]]) -> list[Share]:
    """Of some names, each with its address and down time, the few with the most."""
    worst = nlargest(_MOST_SHARES, filter(itemgetter(2), candidates), key=itemgetter(2))
    return [Share(*each, max(round(100 * each[2] / worst[0][2]), 1)) for each in worst]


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
