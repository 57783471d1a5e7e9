"""Chooses the readings and limits that the trend charts show."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from diagnostics.clocks.notes import warning_uncertainty
from diagnostics.condition import quantities
from diagnostics.condition.queries import SeriesSummary, daily_counts, plot_points
from diagnostics.condition.series import SeriesName
from diagnostics.models import Alarm, Origin
from diagnostics.wording import series_name
from history.timeline import Span
from journal.models import Site

COUNTED = (quantities.EMERGENCY_USE, quantities.FLICKER)

_BEFORE, _AFTER = timedelta(days=21), timedelta(days=7)
_MOST_BARS = 400
_LARGER_UNITS = {quantities.IDLE_TIME: ("h", 3600), quantities.ROAD_CLOSED_TIME: ("min", 60)}


@dataclass
class Plot:
    label: str
    unit: str
    points: list[tuple[datetime, float]] = field(default_factory=list)
    lines: list[tuple[str, float]] = field(default_factory=list)
    bars: list[dict[str, Any]] = field(default_factory=list)


def alarm_plot(alarm: Alarm, now: datetime) -> Plot | None:
    """The readings around a warning, with the lines that they were held against at the time."""
    if alarm.origin != Origin.CONDITION or not alarm.details or "quantity" not in alarm.details:
        return None
    details = alarm.details
    name = SeriesName(alarm.element, details["quantity"], details["part"])
    lines = [(_("limit"), details["limit"])] if "limit" in details else []
    if "tolerance" in details:
        way = quantities.UP if details["value"] > details["usual"] else quantities.DOWN
        lines = _baseline_lines(details["usual"], details["tolerance"], (way,))
    end = min((alarm.returned_at or now) + _AFTER, max(now, alarm.last_raised_at))
    return _plot(alarm.site, name, details["unit"], (alarm.raised_at - _BEFORE, end), lines)


def series_plot(site: Site, summary: SeriesSummary, period: Span) -> Plot:
    series = summary.series
    lines = [(_("limit"), bound) for bound in summary.bounds if bound is not None]
    if summary.usual is not None:
        ways = quantities.watched_quantity(series.quantity).wear_directions
        lines += _baseline_lines(summary.usual, summary.tolerance, ways)
    name = SeriesName(series.element, series.quantity, series.part)
    return _plot(site, name, series.unit, period, lines)


def _baseline_lines(
    usual: float, tolerance: float, ways: tuple[int, ...]
) -> list[tuple[str, float]]:
    return [(_("warns at"), usual + way * tolerance) for way in ways]


def _plot(
    site: Site, name: SeriesName, unit: str, period: Span, lines: list[tuple[str, float]]
) -> Plot:
    label = str(capfirst(series_name(name.quantity, name.part)))
    if name.quantity in COUNTED:
        counts = daily_counts(name.key(site), *period, site.zone)
        first, last = (each.astimezone(site.zone).date() for each in period)
        back = range(min((last - first).days, _MOST_BARS), -1, -1)
        days = [last - timedelta(days=each) for each in back]
        bars = [{"label": day.isoformat(), "value": counts.get(day, 0)} for day in days]
        return Plot(label, _("a day"), bars=bars)
    unit, scale = _LARGER_UNITS.get(name.quantity, (unit, 1))
    points = [(time, value / scale) for time, value in plot_points(name.key(site), *period)]
    if name.quantity == quantities.WARNING_TIME and points:
        ends = points[0][0], points[-1][0]
        label = f"{label} {warning_uncertainty(site, name.element, ends)}".strip()
    return Plot(label, unit, points, [(text, float(f"{at / scale:.4g}")) for text, at in lines])
