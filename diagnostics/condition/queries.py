"""Readings, for reports and plots."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from diagnostics.condition.limits import motor_cut_at
from diagnostics.condition.quantities import Bounds
from diagnostics.condition.warnings import judge_of
from diagnostics.models import Limit, Reading, Series
from journal.bulk import execute
from journal.models import Site

_PLOT_SLICES = 400


@dataclass(frozen=True)
class SeriesSummary:
    """A series, and what its next reading will be held against."""

    series: Series
    bounds: Bounds
    usual: float | None
    tolerance: float
    learning: bool
    warned: bool


def readings(
    site: Site, quantity: str, start: datetime, end: datetime
) -> list[tuple[str, datetime, float]]:
    """Element, time and value, in order of time. What was reported is not also derived."""
    series = Series.objects.filter(site=site, quantity=quantity)
    elements = dict(series.values_list("key", "element"))
    found = Reading.objects.filter(series__in=elements, time__gte=start, time__lt=end)
    rows = list(
        found.order_by("time", "position").values_list("series", "time", "value", "derived")
    )
    reported = {(key, time) for key, time, _, derived in rows if not derived}
    return [
        (elements[key], time, value)
        for key, time, value, derived in rows
        if not (derived and (key, time) in reported)
    ]


def plot_points(key: bytes, start: datetime, end: datetime) -> list[tuple[datetime, float]]:
    """The points to plot: the lowest and highest reading of each slice of the period."""
    span = "FROM diagnostics_reading WHERE series = %(key)s AND time BETWEEN %(start)s AND %(end)s"
    asked = {"key": key, "start": start, "end": end}
    [(first, last)] = execute(f"SELECT min(time), max(time) {span}", asked)
    if first is None:
        return []
    width = max((last - first) / _PLOT_SLICES, timedelta.resolution)
    slices = execute(
        f"SELECT min(time), min(value), max(time), max(value) {span}"
        " GROUP BY date_bin(%(width)s, time, %(start)s)",
        asked | {"width": width},
    )
    return sorted({point for row in slices for point in (row[:2], row[2:])})


def daily_counts(key: bytes, start: datetime, end: datetime, zone: ZoneInfo) -> dict[date, int]:
    """Quarter hours are put into days here, since PostgreSQL's zone data may differ from ours."""
    quarters = execute(
        "SELECT date_bin('15 minutes', time, 'epoch'), count(*) FROM diagnostics_reading"
        " WHERE series = %s AND time BETWEEN %s AND %s GROUP BY 1",
        [key, start, end],
    )
    days: Counter[date] = Counter()
    for quarter, count in quarters:
        days[quarter.astimezone(zone).date()] += count
    return dict(days)


def series_summaries(site: Site, now: datetime, element: str | None = None) -> list[SeriesSummary]:
    limits, cut_at = list(Limit.objects.filter(site=site)), motor_cut_at(site)
    chosen = Series.objects.filter(site=site, last_at__isnull=False)
    if element is not None:
        chosen = chosen.filter(element=element)
    found = []
    for series in chosen.order_by("element", "quantity", "part"):
        judge = judge_of(series, limits, cut_at)
        memory, watch = judge.memory, judge.watch
        baseline = memory.baseline
        summary = SeriesSummary(
            series=series,
            bounds=judge.bounds_at(now),
            usual=baseline.usual if baseline.is_learnt else None,
            tolerance=baseline.tolerance(watch),
            learning=bool(watch.wear_directions) and not baseline.is_learnt,
            warned=bool(memory.standing),
        )
        found.append(summary)
    return found
