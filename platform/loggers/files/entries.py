"""Reads the rows of a mapped log as entries: checked values, at known instants."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from journal.errors import InputError
from journal.validation import MAX_NAME_LENGTH
from loggers.files import words
from loggers.files.cells import as_name, as_word, clean, is_nothing, is_undecoded
from loggers.files.columns import bind, find_columns
from loggers.files.context import ReadContext
from loggers.files.formats.table import LogRow, LogTable
from loggers.files.meanings import CLEARED, NOTED, RAISED, Meaning, Meanings
from loggers.files.staging import LogEntry
from loggers.files.timeline import Timeline
from presentation.written_times import split_time

_SURVEY_SHARE = 0.3
# A log says the same few things again and again, so each is worked out once.
_REMEMBERED = 8_192
_OPEN_ROWS = {
    "keep": "{rows} with no end: such a fault stays open, and counts as down time from then on."
    " --open-rows skip leaves these rows out",
    "skip": "{rows} with no end: skipped, as --open-rows skip asks",
}


class _RowValues(NamedTuple):
    """What a row says happened, as the fields of an Entry."""

    type: str
    element: str
    code: str
    severity: str
    state: str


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
        self._severities = words.SEVERITIES | {
            as_word(word): severity for word, severity in profile.severities.items()
        }
        self._meanings = Meanings(profile, context.kinds)
        self.timeline = Timeline(context)
        self._survey()
        self.has_intervals = "end" in self.binding or "state" not in self.binding
        self._row_values = lru_cache(_REMEMBERED)(self._interpret)

    def entries(self) -> Iterator[LogEntry]:
        return self.timeline.place(self._in_local_time())

    def _in_local_time(self) -> Iterator[LogEntry]:
        summary = self._context.summary
        for number, (row, values) in enumerate(self._rows(_SURVEY_SHARE, 1)):
            if values["time"][:1].isalpha() and as_word(values["time"]) in words.TOTALS:
                summary.warn("{rows} of totals: left out", self._context.line(row.line))
                continue
            summary.rows += 1
            try:
                entry = self._convert(number, row, values)
            except InputError:
                raise
            except ValueError as error:
                summary.refuse(self._context.place(row.line), str(error))
                continue
            if self.has_intervals and entry.end is None and entry.type == RAISED:
                summary.warn(_OPEN_ROWS[self._context.open_rows], self._context.line(row.line))
                if self._context.open_rows == "skip":
                    continue
            yield entry

    def _rows(self, begin: float, until: float) -> Iterator[tuple[LogRow, dict[str, str]]]:
        columns = sorted({each for columns in self.binding.values() for each in columns})
        columns += [column for column, _ in self._notices]
        places = {
            field: [columns.index(each) for each in own] for field, own in self.binding.items()
        }
        for row in self._table.rows(columns):
            if row.line % 2048 == 0:
                self._context.report_progress(begin + (until - begin) * self._table.share_read())
            cells = row.cells
            values = {
                field: cells[own[0]] if len(own) == 1 else _joined(field, [cells[at] for at in own])
                for field, own in places.items()
            }
            if not self._profile.footer or values["time"] != self._profile.footer:
                yield row, values

    def _survey(self) -> None:
        # Without a state or an end, the code may yet say by its ending that an alarm went.
        state_field = "state" if "state" in self.binding else "code"
        has_changes = state_field in self.binding and "end" not in self.binding
        has_changes = has_changes and not self._profile.is_relay_log
        see = lru_cache(_REMEMBERED)(self._meanings.see)
        for row, values in self._rows(0, _SURVEY_SHARE):
            self.timeline.survey(values["time"], values.get("end", ""), row.line)
            if has_changes:
                see(values["element"], values[state_field], values.get("text", ""))
        self.timeline.conclude()
        self._meanings.conclude(
            has_code="code" in self.binding,
            code_is_state=self.binding.get("code") == self.binding.get("state"),
        )
        if state_field == "code" and self._meanings.names_alarms:
            self.binding["state"] = self.binding["code"]
        if "code" not in self.binding and self._meanings.text_names_the_alarm:
            self.binding["code"] = self.binding["text"]

    def _convert(self, number: int, row: LogRow, values: dict[str, str]) -> LogEntry:
        if row.problem:
            raise ValueError(row.problem)
        for field, value in values.items():
            if not value.isascii() and is_undecoded(value):
                raise ValueError(
                    f"the {field} {value!r:.80} has a byte that is not valid in the file's"
                    " encoding: correct it, or name the encoding with --encoding"
                )
        start, end = self.timeline.span(values["time"], values.get("end", ""), row.line)
        is_notice = bool(self._notices) and self._is_notice(row)
        state = values.get("state", "")
        row_values = self._row_values(
            values["element"], state, values.get("code", ""), values.get("severity", ""), is_notice
        )
        if row_values.type == NOTED and not is_notice:
            self._context.summary.warn(
                "{rows}: the state means neither on nor off. Kept as events, but not as faults",
                f"{state!r} in {self._context.line(row.line)}",
            )
        return LogEntry(number, row.line, start, end, *row_values, values.get("text", ""))

    def _is_notice(self, row: LogRow) -> bool:
        marks = zip(reversed(row.cells), reversed(self._notices), strict=False)
        return any(as_word(cell) in notice_values for cell, (_, notice_values) in marks)

    def _interpret(
        self, element: str, state: str, code: str, severity: str, is_notice: bool
    ) -> _RowValues:
        element = _name("element", element)
        if is_notice or self.has_intervals:
            meaning = Meaning(NOTED if is_notice else RAISED)
        else:
            meaning = self._meanings.of(element, state)
        return _RowValues(
            meaning.type,
            element,
            _name("code", self._code(meaning, code)),
            self._severity(severity) if meaning.type == RAISED else "",
            as_name(state) if meaning.type == NOTED else meaning.detail,
        )

    def _code(self, meaning: Meaning, cell: str) -> str:
        code_is_state = self.binding.get("code") == self.binding.get("state")
        own = "" if code_is_state else cell
        if own and self.binding["code"] == self.binding.get("text"):
            own = own[:MAX_NAME_LENGTH]
        named = meaning.detail if meaning.type in (RAISED, CLEARED) else ""
        return f"{own} {named}".strip() or "fault"

    def _severity(self, text: str) -> str:
        if is_nothing(text):
            return "fault"
        if (word := as_word(text)) not in self._severities:
            raise ValueError(
                f"the severity {text!r} is neither fault nor disturbance:"
                " say which it means under `severities` in a profile"
            )
        return self._severities[word]


def _joined(field: str, cells: list[str]) -> str:
    filled = [cell for cell in cells if not is_nothing(cell)]
    if field in ("time", "end"):
        with suppress(ValueError):
            day, clock = sorted(map(split_time, filled), key=lambda each: each.day is None)
            # A spreadsheet gives a date a midnight, and a time of day as a fraction.
            if day.day and not (day.clock or clock.day or clock.offset):
                return f"{day.day} {clean(clock.clock)}"
    return " ".join(filled)


def _name(field: str, text: str) -> str:
    name = as_name(text)
    if not name:
        raise ValueError(f"the {field} is missing")
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(
            f"the {field} {name[:40]!r}… has {len(name)} characters; at most {MAX_NAME_LENGTH} fit"
        )
    return name
