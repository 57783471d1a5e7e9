"""The two pictures of a recurring fault: hour by day, and all occurrences laid over each other."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta, tzinfo

import numpy as np
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from diagnostics.chart import svg
from diagnostics.chart.axis import HOUR_MS, Axis, interval_text, local_day
from diagnostics.chart.channels import Channel
from diagnostics.chart.lanes import Lane, reading_scale
from diagnostics.chart.observed import Observation
from diagnostics.chart.packing import DAY_MS, Ints
from diagnostics.chart.picture import Sheet
from diagnostics.chart.spans import MsSpan, SpanSet
from diagnostics.chart.traces import (
    ReadingTrace,
    StateTrace,
    fault_spans,
    reading_trace,
    state_trace,
)
from diagnostics.patterns.moments import LocalTime, spread
from presentation.wording.vocabulary import fault_name, state_name

MOST_LAID_OVER = 200

_GRID_LEFT, _GRID_TOP, _ROW_PX, _TOTALS_PX, _WIDEST_DAY_PX, _DATE_PX = 40, 20, 11, 70, 72, 72
_LEVEL_PX, _MOST_LEVELS, _MOST_CHANGES, _READING_PX = 20, 8, 60, 80
_EPOCH = date(1970, 1, 1)


def grid_svg(
    starts: Ints, observed: SpanSet, zone: tzinfo, width: int, link: Callable[[MsSpan], str]
) -> SafeString:
    """A column for each day and a row for each hour. A cell is darker the more came in it."""
    extent = [*observed.edges[:1], *observed.edges[-1:], *starts[:1], *starts[-1:]]
    first, last = int(min(extent)), int(max(extent))
    local = LocalTime(zone, (first - 2 * DAY_MS, last + 2 * DAY_MS))
    first_day = (local_day(first, zone) - _EPOCH).days
    days = (local_day(last, zone) - _EPOCH).days - first_day + 1
    day_px = min((width - _GRID_LEFT - _TOTALS_PX) / days, _WIDEST_DAY_PX)
    right, bottom = _GRID_LEFT + days * day_px, _GRID_TOP + 24 * _ROW_PX

    def cell(hour: int, hours: int = 1) -> svg.Box:
        x = _GRID_LEFT + (hour // 24 - first_day) * day_px
        return x, _GRID_TOP + hour % 24 * _ROW_PX, max(day_px, 2), hours * _ROW_PX

    shapes = [
        svg.boxes((cell(*run) for run in _unknown(observed, local, first_day, days)), svg.UNKNOWN),
        *_grid_rules(first_day, days, day_px),
    ]
    hours = (local.of(starts) // HOUR_MS).tolist()
    counts, earliest = Counter(hours), dict(zip(hours[::-1], starts[::-1].tolist(), strict=True))
    most = max(counts.values(), default=1)
    for hour, count in counts.items():
        shade = 0.3 + 0.7 * count / most
        title = f"{_EPOCH + timedelta(days=hour // 24)} {hour % 24:02}:00: {count}"
        start = earliest[hour] - int(local.of(np.array(earliest[hour]))) % HOUR_MS
        address = svg.plain(link((start, start + HOUR_MS)))
        x, y, across, down = cell(hour)
        shape = svg.boxes([(x, y + 0.5, across - (across > 6), down - 1)], svg.RED, shade)
        # Hundreds of cells would be hundreds of stops for a keyboard, which has the chart instead.
        shapes.append(f'<a href="{address}" tabindex="-1"><title>{title}</title>{shape}</a>')
    totals = Counter(hour % 24 for hour in hours)
    for hour, count in totals.items():
        y, length = _GRID_TOP + hour * _ROW_PX, count / max(totals.values()) * (_TOTALS_PX - 40)
        shapes.append(svg.boxes([(right + 6, y + 2, max(length, 1), _ROW_PX - 3)], svg.RED, 0.6))
        shapes.append(svg.text(right + 9 + length, y + 10, str(count)))
    return svg.picture(width, bottom + 4, _("Hour by day"), shapes)


def _unknown(observed: SpanSet, local: LocalTime, first_day: int, days: int) -> Iterator[MsSpan]:
    """The first hour and the length of each run of hours, within a day, that were not observed."""
    hours = np.arange(first_day * 24, (first_day + days) * 24)
    starts = hours * HOUR_MS - local.offset(hours * HOUR_MS - local.offset(hours * HOUR_MS))
    is_unknown = ~observed.holds(starts + HOUR_MS // 2)
    for day, own in enumerate(is_unknown.reshape(days, 24), first_day):
        edges = np.flatnonzero(np.diff(own, prepend=False, append=False)).tolist()
        for first, beyond in zip(edges[::2], edges[1::2], strict=True):
            yield day * 24 + first, beyond - first


def _grid_rules(first_day: int, days: int, day_px: float) -> Iterator[str]:
    right, bottom = _GRID_LEFT + days * day_px, _GRID_TOP + 24 * _ROW_PX
    for hour in range(0, 25, 3):
        y = _GRID_TOP + hour * _ROW_PX
        yield svg.stroked(f"M{_GRID_LEFT - 3} {y}H{right:.1f}", svg.LINE)
        yield svg.text(_GRID_LEFT - 5, y + 4, f"{hour:02}:00" * (hour < 24), anchor="end")
    # Dates stand at Mondays, unless there is room for each.
    stride = 1 if day_px >= _DATE_PX else 7 * int(np.ceil(_DATE_PX / day_px / 7))
    for index in range(days + 1):
        day, x = _EPOCH + timedelta(days=first_day + index), _GRID_LEFT + index * day_px
        is_dated = index < days and (
            (day.toordinal() - 1) % stride == 0 or (days < 7 and not index)
        )
        if is_dated or day_px > 8:
            top = _GRID_TOP - 12 * is_dated
            yield svg.stroked(f"M{x:.1f} {top}V{bottom}", svg.LINE, 1 if is_dated else 0.4)
        if is_dated:
            yield svg.text(x + 3, _GRID_TOP - 5, day.isoformat())


def overlay_svg(
    observation: Observation, channels: Sequence[Channel], starts: Ints, reach_ms: int, width: int
) -> SafeString:
    """Each channel around each occurrence, as a faint line. Where they agree, it grows dark."""
    site, (first, last) = observation.site, observation.period
    starts = starts[spread(len(starts), MOST_LAID_OVER)]
    sheet = Sheet(width, (each.label for each in channels))
    axis = Axis(-reach_ms, reach_ms, sheet.left, sheet.right, site.zone)
    step = axis.tick_ms
    ticks = range(-(reach_ms // step) * step, reach_ms + 1, step)
    sheet.y = 18
    for at in ticks:
        label = f"{'+' if at > 0 else '−'}{interval_text(abs(at))}" if at else "0"
        anchor = "start" if axis.x(at) < 40 else "end" if axis.x(at) > width - 40 else "middle"
        sheet.shapes.append(svg.text(axis.x(at), 12, label, anchor=anchor))
    period, opacity = (first - reach_ms, last + reach_ms), max(2 / max(len(starts), 2), 0.1)
    for channel in channels:
        unknown = observation.unknown(channel)
        # A line through time that nobody observed would be a guess.
        seen = starts[~unknown.holds(starts)]
        if channel.family == "reading":
            lane = _readings(axis, reading_trace(site, channel, period), seen, opacity)
        elif channel.family == "state":
            trace = state_trace(site, channel, period)
            names = [state_name(channel.name, state) for state in trace.states]
            lane = _states(axis, trace, names, seen, opacity)
        else:
            trace = _fault_trace(observation, channel.element, period)
            names = [fault_name(code) or _("no fault") for code in trace.states]
            lane = _states(axis, trace, names, seen, opacity)
        lane.shapes.insert(
            0, svg.stroked(f"M{axis.x(0):.1f} 0v{lane.height}", svg.RED, dashed=True)
        )
        sheet.add(channel.label, lane, [axis.x(at) for at in ticks])
    return svg.picture(width, sheet.y + 2, _("All occurrences laid over each other"), sheet.shapes)


def _fault_trace(observation: Observation, element: str, period: MsSpan) -> StateTrace:
    """An element's faults as its state. Of several at once, the latest shows."""
    faults = fault_spans(observation.site, element, period)
    states = ["", *sorted({each.code for each in faults})]
    edges = [(each.start, +1, each.code) for each in faults]
    edges += [(max(f.end, f.start + 1), -1, f.code) for f in faults if f.end is not None]
    times, codes = [min(period[0], *(each.start for each in faults), period[1]) - 1], [0]
    standing: list[str] = []
    for at, change, code in sorted(edges):
        (standing.append if change > 0 else standing.remove)(code)
        times.append(at)
        codes.append(states.index(standing[-1]) if standing else 0)
    return StateTrace(np.array(times), np.array(codes), np.zeros(len(codes), int), states, [""])


def _states(axis: Axis, trace: StateTrace, names: list[str], starts: Ints, opacity: float) -> Lane:
    firsts, lasts = trace.index_at(starts + axis.start), trace.index_at(starts + axis.end)
    parts = [np.arange(max(a, 0), b + 1) for a, b in zip(firsts, lasts, strict=True)]
    shown = Counter(code for part in parts for code in trace.codes[part].tolist())
    # By name from the bottom up, which puts a contact's "up" above its "down".
    levels = sorted((code for code, _count in shown.most_common(_MOST_LEVELS)), reverse=True)
    lane = Lane(max(len(levels), 2) * _LEVEL_PX + 8)
    ys = np.full(len(trace.states), lane.height - 1)
    ys[levels] = np.arange(1, len(levels) + 1) * _LEVEL_PX - 2
    for start, part in zip(starts.tolist(), parts, strict=True):
        if len(part):
            # So long a line is noise, and is kept only where it is nearest to the occurrence.
            middle = int(np.searchsorted(trace.times[part], start))
            kept = part[max(middle - _MOST_CHANGES, 0) : middle + _MOST_CHANGES]
            xs, own = axis.x(trace.times[kept] - start), ys[trace.codes[kept]]
            path = "".join(f"H{x:.1f}V{y}" for x, y in zip(xs[1:], own[1:], strict=True))
            path += f"H{axis.right}" if kept[-1] == part[-1] else ""
            lane.shapes.append(
                svg.stroked(f"M{xs[0]:.1f} {own[0]}{path}", svg.BLUE, 1.4, opacity=opacity)
            )
    room = axis.width / 2 - 10
    lane.marks = [svg.text(axis.left + 3, ys[c] - 4, svg.fitted(names[c], room)) for c in levels]
    return lane


def _readings(axis: Axis, trace: ReadingTrace, starts: Ints, opacity: float) -> Lane:
    lane, offsets = Lane(_READING_PX), np.linspace(axis.start, axis.end, 61).astype(np.int64)
    values = trace.value_at(starts[:, None] + offsets)
    if np.isnan(values).all():
        lane.note = _("no readings")
        return lane
    low, high, lane.note = reading_scale(values[~np.isnan(values)], trace.unit)
    xs = axis.x(offsets)
    for ys in _READING_PX - 6 - (values - low) / (high - low) * (_READING_PX - 12):
        runs = np.split(np.arange(len(ys)), np.flatnonzero(np.diff(np.isnan(ys))) + 1)
        drawn = (zip(xs[run], ys[run], strict=True) for run in runs if not np.isnan(ys[run[0]]))
        path = "".join(map(svg.line_through, drawn))
        lane.shapes.append(svg.stroked(path, svg.BLUE, 1.4, opacity=opacity))
    return lane
