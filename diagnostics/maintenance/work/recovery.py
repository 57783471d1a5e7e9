"""Whether an element's readings came back after a repair."""

from datetime import datetime, timedelta
from statistics import median
from typing import NamedTuple

from diagnostics.condition.quantities import watched_quantity
from diagnostics.condition.queries import SeriesSummary, series_summaries
from diagnostics.models import Reading
from diagnostics.wording import series_name
from journal import times
from journal.models import Site

_LOOK_BACK = timedelta(days=90)
_FOR_USUAL, _FEWEST_FOR_USUAL, _AROUND = 50, 5, 5
# A lamp that is dark, or a track under a train, reads less than this share of its level.
_SWITCHED_OFF = 0.2


class Recovery(NamedTuple):
    """Medians of one series: long before the trouble, just before the repair, and just after."""

    name: str
    unit: str
    usual: float | None
    before: float | None
    after: float | None
    # None if there is no reading since, or nothing to hold it against.
    came_back: bool | None
    # Whether it was out of the usual just before the repair.
    was_off: bool


def recoveries(site: Site, element: str, began: datetime, repaired: datetime) -> list[Recovery]:
    """One for each of the element's series in which wear shows."""
    return [
        _recovery(each, began, repaired)
        for each in series_summaries(site, times.now(), element)
        if watched_quantity(each.series.quantity).wear_directions
    ]


def _recovery(summary: SeriesSummary, began: datetime, repaired: datetime) -> Recovery:
    series, watch = summary.series, watched_quantity(summary.series.quantity)
    values = Reading.objects.filter(series=series.key).values_list("value", flat=True)
    earlier = values.filter(time__gte=began - _LOOK_BACK, time__lt=began).order_by("time")
    # The oldest, since wear has been creeping into the later ones.
    oldest = list(earlier[: 2 * _FOR_USUAL])
    oldest = oldest[: max(len(oldest) // 2, _FEWEST_FOR_USUAL)]
    if watch.switched and oldest:
        floor = _SWITCHED_OFF * max(oldest)
        oldest, values = [each for each in oldest if each > floor], values.filter(value__gt=floor)
    usual = median(oldest) if len(oldest) >= _FEWEST_FOR_USUAL else None
    before, after = (
        median(some) if (some := list(side[:_AROUND])) else None
        for side in (
            values.filter(time__lte=repaired).order_by("-time"),
            values.filter(time__gt=repaired).order_by("time"),
        )
    )

    def is_normal(value: float | None) -> bool | None:
        if value is None:
            return None
        low, high = summary.bounds
        if (low is not None and value < low) or (high is not None and value > high):
            return False
        if usual is None:
            return None
        allowed = watch.min_shift * abs(usual)
        return all(way * (value - usual) <= allowed for way in watch.wear_directions)

    name = series_name(series.quantity, series.part)
    return Recovery(
        name, series.unit, usual, before, after, is_normal(after), is_normal(before) is False
    )
