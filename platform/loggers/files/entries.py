"""Reads the rows of a mapped log as entries: checked values, at known instants."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import timedelta

from django.utils.translation import gettext as _

from journal.errors import InputError
from loggers.files import words
from loggers.files.cells import as_word, clean, is_nothing, is_undecoded
from loggers.files.columns import bind, find_columns
from loggers.files.context import ReadContext
from loggers.files.counters import with_counter
from loggers.files.formats.table import LogRow, LogTable
from loggers.files.meanings import RAISED
from loggers.files.rows.base import Cells, RowReader
from loggers.files.rows.channels import EventRows, ReadingRows, RelayRows, WideRows
from loggers.files.rows.curves import CurveRows
from loggers.files.rows.faults import FaultRows
from loggers.files.staging import LogEntry
from loggers.files.timeline import Timeline
from loggers.files.values import read_duration, unit_in_heading, without_grouping
from presentation.written_times import split_time

_SURVEY_SHARE = 0.3
_READERS: dict[str | None, type[RowReader]] = {
    "relays": RelayRows,
    "readings": ReadingRows,
    "events": EventRows,
    "curves": CurveRows,
}


class EntryReader:
    """Reads a table's rows as entries.

    It reads twice: first to learn the conventions, then to convert.
    """

    def __init__(self, table: LogTable, context: ReadContext) -> None:
        self._table = table
        self._context = context
        self._profile = profile = context.profile
        self.binding = bind(table, profile)
        self._notices = [
            (find_columns(table, name)[0], set(map(as_word, values)))
            for name, values in profile.notices.items()
        ]
        numbers = [find_columns(table, name) for name in profile.whole_numbers]
        self._whole_numbers = [field for field, own in self.binding.items() if own in numbers]
        is_wide = profile.wide and profile.rows != "curves"
        reader = WideRows if is_wide else _READERS.get(profile.rows, FaultRows)
        self.rows = reader(table, self.binding, context)
        self._duration_unit = profile.duration_unit or unit_in_heading(self._heading("duration"))
        self.timeline = Timeline(context)
        for row, cells in self._rows(0, _SURVEY_SHARE):
            self.timeline.survey(cells["time"], cells.get("end", ""), row.line)
            if not _is_totals(cells):
                self.rows.see(cells)
        self.timeline.conclude()
        self.rows.conclude()

    def entries(self) -> Iterator[LogEntry]:
        for entry in self.timeline.place(self._in_local_time()):
            # Added in UTC, since a duration goes on through a change of the clocks.
            yield (
                entry if entry.duration is None else entry._replace(end=entry.time + entry.duration)
            )

    def _heading(self, field: str) -> str:
        return self._table.columns[self.binding[field][0]] if field in self.binding else ""

    def _in_local_time(self) -> Iterator[LogEntry]:
        context, summary, number = self._context, self._context.summary, 0
        for row, cells in self._rows(_SURVEY_SHARE, 1):
            if _is_totals(cells):
                summary.warn(_("{rows} of totals: left out"), context.line(row.line))
                continue
            summary.rows += 1
            try:
                entries = self._convert(number, row, cells)
            except InputError:
                raise
            except ValueError as error:
                summary.refuse(context.place(row.line), str(error))
                continue
            number += len(entries)
            if self.rows.has_intervals and _is_open(entries[0]):
                summary.warn(self._about_open_rows(), context.line(row.line))
                if context.open_rows == "skip":
                    continue
            yield from entries

    def _about_open_rows(self) -> str:
        if self._context.open_rows == "skip":
            return _("{rows} with no end: skipped, as --open-rows skip asks")
        return _(
            "{rows} with no end: such a fault stays open, and counts as down time from then on."
            " --open-rows skip leaves these rows out"
        )

    def _rows(self, begin: float, until: float) -> Iterator[tuple[LogRow, Cells]]:
        columns = sorted({each for columns in self.binding.values() for each in columns})
        columns += [column for column, _values in self._notices]
        places = {
            field: [columns.index(each) for each in own] for field, own in self.binding.items()
        }
        # A spreadsheet's error spoils a row, unless it is only in the row's text.
        needed = {at for field, own in places.items() if field != "text" for at in own}
        for row in self._table.rows(columns):
            if row.line % 2048 == 0:
                self._context.report_progress(begin + (until - begin) * self._table.share_read())
            if row.errors and (spoilt := needed & row.errors.keys()):
                row = row._replace(problem=row.errors[min(spoilt)])
            texts = row.cells
            cells = {
                field: texts[own[0]] if len(own) == 1 else _joined(field, [texts[at] for at in own])
                for field, own in places.items()
            }
            for field in self._whole_numbers:
                cells[field] = without_grouping(cells[field])
            if not self._profile.footer or cells["time"] != self._profile.footer:
                yield row, cells

    def _convert(self, number: int, row: LogRow, cells: Cells) -> Sequence[LogEntry]:
        if row.problem:
            raise ValueError(row.problem)
        for field, value in cells.items():
            if not value.isascii() and is_undecoded(value):
                raise ValueError(
                    _(
                        "the {field} {value} has a byte that is not valid in the file's"
                        " encoding: correct it, or name the encoding with --encoding"
                    ).format(field=field, value=f"{value!r:.80}")
                )
        start, end = self.timeline.span(cells["time"], cells.get("end", ""), row.line)
        duration: timedelta | None = None
        if end is None and not is_nothing(cells.get("duration", "")):
            duration = read_duration(cells["duration"], self._duration_unit)
        if self._notices and self._is_notice(row):
            cells["notice"] = ""
        events = self.rows.read(cells, row.line)
        if "counter" in cells:
            events = with_counter(events, cells, self._heading("counter"))
        text = cells.get("text", "")
        return [
            LogEntry(at, row.line, start, end, *event, text, duration)
            for at, event in enumerate(events, number)
        ]

    def _is_notice(self, row: LogRow) -> bool:
        marks = zip(reversed(row.cells), reversed(self._notices), strict=False)
        return any(as_word(cell) in values for cell, (_column, values) in marks)


def _is_totals(cells: Cells) -> bool:
    return cells["time"][:1].isalpha() and as_word(cells["time"]) in words.TOTALS


def _is_open(entry: LogEntry) -> bool:
    return entry.end is None and entry.duration is None and entry.type == RAISED


def _joined(field: str, cells: list[str]) -> str:
    filled = [cell for cell in cells if not is_nothing(cell)]
    if field in ("time", "end"):
        with suppress(ValueError):
            day, clock = sorted(map(split_time, filled), key=lambda each: each.day is None)
            # A spreadsheet gives a date a midnight, and a time of day as a fraction.
            if day.day and not (day.clock or clock.day or clock.offset):
                return f"{day.day} {clean(clock.clock)}"
    return " ".join(filled)
