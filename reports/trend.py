"""A total over time: day by day, month by month or year by year."""

from datetime import date, timedelta
from itertools import groupby

from reports.availability import Availability
from reports.content import TrendPoint
from reports.periods import Period, days, local_day

_MOST_POINTS = 62


def trend(measured: Availability) -> list[TrendPoint]:
    """The total over time, in the finest steps that a chart can show."""
    zone, whole = measured.site.zone, measured.period
    last_instant = max(whole.start, whole.end - timedelta(microseconds=1))
    steps = _steps(local_day(zone, whole.start), local_day(zone, last_instant))
    parts = (Period.of_days(zone, *step) for step in steps)
    totals = measured.totals_over(
        Period(max(part.start, whole.start), min(part.end, whole.end)) for part in parts
    )
    return [TrendPoint(*step, total) for step, total in zip(steps, totals, strict=True)]


def _steps(first_day: date, last_day: date) -> list[tuple[date, date]]:
    if (last_day - first_day).days < _MOST_POINTS:
        return [(day, day) for day in days(first_day, last_day)]
    years = last_day.year - first_day.year + 1
    if 12 * years <= _MOST_POINTS:
        months = [list(of) for _, of in groupby(days(first_day, last_day), lambda day: day.month)]
        return [(month[0], month[-1]) for month in months]
    stride = -(-years // _MOST_POINTS)
    return [
        (max(first_day, date(year, 1, 1)), min(last_day, date(year + stride - 1, 12, 31)))
        for year in range(first_day.year, last_day.year + 1, stride)
    ]
