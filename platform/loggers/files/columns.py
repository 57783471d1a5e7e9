"""Finds the columns of a table that hold each field."""

import re
import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice

from django.utils.translation import gettext as _

from journal.errors import InputError
from journal.validation import SEVERITIES
from loggers.files.cells import as_heading, as_word, is_nothing
from loggers.files.formats.records import JsonTable
from loggers.files.formats.table import HEAD_ROWS, LogTable
from loggers.files.profile import FAULT_FIELDS, FIELDS, JOINER, READING_FIELDS, ImportProfile
from loggers.files.words import FIELD_BY_COLUMN
from loggers.files.yearless import with_year
from presentation.written_times import WrittenTime, split_time

# The columns of each field. Several are read as one text, with spaces between them.
Binding = dict[str, list[int]]


class MissingColumnError(InputError):
    """A field that the rows need has no column."""


def required_fields(profile: ImportProfile) -> list[str]:
    if profile.wide or profile.rows in ("events", "curves"):
        return ["time"]
    own = {"relays": ["state"], "readings": ["value"]}.get(profile.rows or "", [])
    if profile.rows == "relays" and (profile.columns.get("end") or profile.columns.get("duration")):
        own = []
    return ["time", *([] if profile.element else ["element"]), *own]


def _missing(field: str, table: LogTable) -> str:
    message = _(
        "say which column holds the {field}, with --map {field}=COLUMN. The columns are {columns}"
    ).format(field=field, columns=_listed(table))
    options = " ".join(f"--map {shlex.quote(f'{f}={c}')}" for f, c in suggest(table).items())
    if not options:
        return message
    return f"{message}. " + _("These look likely: {options}").format(options=options)


def bind(table: LogTable, profile: ImportProfile) -> Binding:
    binding = {field: find_columns(table, name) for field, name in profile.columns.items() if name}
    sample = ColumnSample(table)
    for field, column in _own_names(table, sample, profile).items():
        binding[field] = [column]
    if "date" in binding:
        binding["time"] = binding.pop("date") + binding.get("time", [])
    if "code" in binding and not profile.element:
        binding.setdefault("element", binding["code"])
    for field in required_fields(profile):
        if field not in binding:
            raise MissingColumnError(_missing(field, table))
    for field in ("time", "end"):
        if len(binding.get(field, ())) == 1:
            binding[field] = _with_other_half(binding, field, table.columns, sample)
    return {field: binding[field] for field in FIELDS if field in binding}


def find_columns(table: LogTable, name: str) -> list[int]:
    """One column, or several that `name` joins with plus signs."""
    for look_further in (False, True):
        if look_further and isinstance(table, JsonTable):
            table.find_columns(table.records())
        for names in ([name], JOINER.split(name), name.split() or [name]):
            found = [_find(table.columns, each) for each in names]
            if all(len(columns) == 1 for columns in found):
                return [columns[0] for columns in found]
            if len(found[0]) > 1:
                numbers = ", ".join(str(column + 1) for column in found[0])
                message = _("columns {numbers} are all named {name}: map one by its number")
                raise InputError(message.format(numbers=numbers, name=repr(names[0])))
    message = _("it has no column {name}; its columns are {columns}")
    raise InputError(message.format(name=repr(name), columns=_listed(table)))


def suggest(table: LogTable) -> dict[str, str]:
    """A likely column for each field, by the column's name and then by what it holds."""
    sample = ColumnSample(table)
    found: dict[str, int] = {}
    for column, name in enumerate(table.columns):
        field = FIELD_BY_COLUMN.get(as_heading(name))
        if field and (field in ("time", "date", "end")) == sample.holds(column, lambda _: True):
            found.setdefault(field, column)
    for column in range(len(table.columns)):
        if column not in found.values() and sample.holds(column, _has_both):
            found.setdefault("end" if "time" in found else "time", column)
    if "end" in found:
        found.pop("state", None)
    if "end" in found or "state" in found:
        found.pop("duration", None)
    if "time" not in found and "date" in found:
        found["time"] = found.pop("date")
    # A date and a time of day, whatever they are called.
    for column in range(sample.width if "time" not in found else 0):
        if sample.holds(column, _is_day):
            found.setdefault("time", column)
    return {field: table.columns[found[field]] for field in FIELDS if field in found}


class ColumnSample:
    """The first rows of a table, by which its columns are told apart."""

    def __init__(self, table: LogTable) -> None:
        self.width = len(table.columns)
        self._rows = [row.cells for row in islice(table.rows(range(self.width)), HEAD_ROWS)]

    def values(self, column: int) -> list[str]:
        return [cells[column] for cells in self._rows if not is_nothing(cells[column])]

    def holds(self, column: int, test: Callable[[WrittenTime], bool]) -> bool:
        """Whether most of the column's values are dates or times that pass the test."""
        values, passed = self.values(column), 0
        for value in values:
            with suppress(ValueError):
                passed += test(split_time(with_year(value, 2000)))
        return passed * 2 > len(values)


def _own_names(table: LogTable, sample: ColumnSample, profile: ImportProfile) -> dict[str, int]:
    """The unmapped fields that have a column of their own name, where that cannot mislead."""
    words = [as_word(name) for name in table.columns]
    fields = [*FAULT_FIELDS]
    if profile.rows in ("readings", "curves"):
        fields += [*READING_FIELDS, "direction"]
    if profile.duration_unit or profile.pattern:
        fields.append("duration")
    found = {field: words.index(field) for field in fields if field in words}
    if "start" in words:
        found["time"] = words.index("start")
    if "time" in found or "time" in profile.columns:
        found.pop("date", None)
    if profile.columns.get("duration") or profile.rows == "relays":
        found.pop("end", None)
    if "end" in found or "end" in profile.columns or profile.columns.get("duration"):
        found.pop("duration", None)
        found.pop("state", None)
    if profile.columns.get("state"):
        found.pop("end", None)
    if "severity" in found and profile.columns:
        known = {*SEVERITIES, *map(as_word, profile.severities)}
        if not known.issuperset(map(as_word, sample.values(found["severity"]))):
            del found["severity"]
    taken = {as_word(name) for name in profile.columns.values()}
    return {
        field: column
        for field, column in found.items()
        if field not in profile.columns and words[column] not in taken
    }


def _with_other_half(
    binding: Binding, field: str, names: list[str], sample: ColumnSample
) -> list[int]:
    """The date and the time-of-day column of a field for which only one was mapped."""
    [column] = binding[field]
    has_day = sample.holds(column, _is_day)
    if not has_day and not sample.holds(column, _is_clock):
        return [column]
    taken = {each for columns in binding.values() for each in columns}
    own_words = _words_in(names[column])
    candidates = []
    for other, name in enumerate(names):
        # "Start date" goes with "Start time", wherever they stand.
        akin, distance = bool(own_words & _words_in(name)), abs(other - column)
        plausible = akin or distance == 1 or (field == "time" and not has_day)
        if (
            plausible
            and other not in taken
            and sample.holds(other, _is_clock if has_day else _is_day)
        ):
            candidates.append(
                (not akin, distance, other < column if has_day else other > column, other)
            )
    found = [min(candidates)[-1]] if candidates else []
    return [column, *found] if has_day else [*found, column]


def _words_in(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", as_word(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def _is_day(written: WrittenTime) -> bool:
    return written.day is not None and not written.clock


def _is_clock(written: WrittenTime) -> bool:
    return written.day is None


def _has_both(written: WrittenTime) -> bool:
    return written.day is not None and written.clock is not None


def _find(columns: Sequence[str], name: str) -> list[int]:
    exact = [index for index, column in enumerate(columns) if column == name]
    alike = [
        index for index, column in enumerate(columns) if as_heading(column) == as_heading(name)
    ]
    by_number = [int(name) - 1] if name.isdecimal() and 0 < int(name) <= len(columns) else []
    return exact or alike or by_number


def _listed(table: LogTable) -> str:
    return ", ".join(f"{name!r:.60}" for name in table.columns[:60] if name)
