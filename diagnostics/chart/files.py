"""A chart's data as a table: every change, reading and fault of its period."""

import codecs
import csv
from collections.abc import Iterator
from heapq import merge
from io import BytesIO
from operator import itemgetter

from django.utils.translation import gettext as _

from diagnostics.chart.address import View
from diagnostics.chart.channels import Channel
from diagnostics.chart.observed import Observation, unknown_states
from diagnostics.chart.traces import fault_spans, reading_trace, state_trace
from exports.spreadsheets import csv_cell
from journal.errors import InputError
from journal.models import Site
from journal.times import from_ms, to_ms
from presentation.documents.xlsx import Cell, Sheet, SheetColumn, render_xlsx

MOST_ROWS = 200_000

_COLUMNS = [
    SheetColumn("time", 24),
    SheetColumn("element", 18),
    SheetColumn("channel", 18),
    SheetColumn("value", 18),
    SheetColumn("unit", 8),
    SheetColumn("duration_s", 12),
    SheetColumn("source", 18),
    SheetColumn("note", 26),
]

# The time, and the cells after it.
_Row = tuple[int, list[Cell]]


def chart_csv(site: Site, view: View) -> bytes:
    target = BytesIO()
    writer = csv.writer(codecs.getwriter("utf-8-sig")(target))
    writer.writerow(column.title for column in _COLUMNS)
    for at, cells in _rows(site, view):
        time = from_ms(at).astimezone(site.zone).isoformat(timespec="milliseconds")
        writer.writerow([time, *(csv_cell(cell, decimal_comma=False) for cell in cells)])
    return target.getvalue()


def chart_xlsx(site: Site, view: View) -> bytes:
    local = ((from_ms(at).astimezone(site.zone), cells) for at, cells in _rows(site, view))
    rows = ([time, time.isoformat(timespec="seconds")[19:], *cells] for time, cells in local)
    columns = [_COLUMNS[0], SheetColumn("utc_offset", 10), *_COLUMNS[1:]]
    return render_xlsx([Sheet("chart", columns, rows)])


def _rows(site: Site, view: View) -> Iterator[_Row]:
    observation = Observation(site, (to_ms(view.period[0]), to_ms(view.period[1])))
    lanes: list[list[_Row]] = []
    count = 0
    for channel in view.channels:
        lanes.append([])
        for row in _channel_rows(observation, channel):
            lanes[-1].append(row)
            if (count := count + 1) > MOST_ROWS:
                problem = _("That is over %(count)d rows: choose a shorter period.")
                raise InputError(problem % {"count": MOST_ROWS})
    return merge(*(sorted(lane, key=itemgetter(0)) for lane in lanes), key=itemgetter(0))


def _channel_rows(observation: Observation, channel: Channel) -> Iterator[_Row]:
    site, (start, end) = observation.site, observation.period
    name = "/".join(filter(None, (channel.name, channel.part))) or "fault"
    named: list[Cell] = [channel.element, name]
    unknown = observation.unknown(channel)
    if channel.family == "state":
        trace = state_trace(site, channel, (start, end))
        unknown = unknown_states(channel.name, trace, unknown, (start, end))
        changes, times = trace.changes(start, end), trace.times
        is_doubtful = unknown.meets(times[:-1], times[1:])
        for index in range(changes.start - 1, min(changes.stop, len(times))):
            at, state = int(times[index]), trace.states[trace.codes[index]]
            is_whole = at >= start and index + 1 < len(times) and not is_doubtful[index]
            length_s = int(trace.lengths[index]) / 1000 if is_whole and index else None
            source, note = trace.sources[trace.source_codes[index]], "began earlier" * (at < start)
            if at < end:
                yield max(at, start), [*named, state, "", length_s, source, note]
    elif channel.family == "reading":
        readings = reading_trace(site, channel, (start, end))
        for at, value in zip(readings.times.tolist(), readings.values.tolist(), strict=True):
            if start <= at < end:
                yield at, [*named, value, readings.unit, None, "", ""]
    else:
        for fault in fault_spans(site, channel.element, (start, end)):
            length_s = None if fault.end is None else (fault.end - fault.start) / 1000
            yield fault.start, [*named, fault.code, "", length_s, fault.source, fault.severity]
    for first, last in unknown:
        if (first := max(first, start)) < (last := min(last, end)):
            yield first, [*named, "", "", (last - first) / 1000, "", "not observed"]
