"""Plain text: lines that a pattern cuts up, such as syslog's, and columns aligned by spaces."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import regex
from django.utils.translation import gettext as _

from journal.errors import InputError
from loggers.files.cells import clean
from loggers.files.formats.table import (
    HEAD_ROWS,
    LogRow,
    LogTable,
    TextFile,
    data_rows,
    find_header,
)

# As RFC 3164 and rsyslog write it, and as RFC 5424 does. The host is the element.
SYSLOG = (
    r"^(?:<\d{1,3}>)?(?P<time>[A-Z][a-z]{2} +\d{1,2} (?:\d{4} )?\d\d:\d\d:\d\d(?:\.\d+)?"
    r"|\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[-+][\d:]+)) (?P<element>[\w.:-]+) "
    r"(?:(?P<program>[^\s:\[]+)(?:\[\d+\])?: )?(?P<text>\S.*)"
    r"|^<\d{1,3}>1 (?P<time>\S+) (?P<element>\S+) (?P<program>\S+) \S+ \S+ "
    r"(?:-|(?:\[[^\]]*\])+) ?(?P<text>.*)"
)
_MATCH_TIMEOUT_S = 1
_MOST_REPEATS = 10_000
_GAP = re.compile(r"\s{2,}|\t")
_WORD = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}\.? +\d\d?:\d\d\S*(?: [AP]M\b)?|\S+")
_RULE = re.compile(r"[-=_+*\s]*")


def _filled_lines(file: TextFile) -> Iterator[tuple[int, str]]:
    for number, line in file.lines():
        if not _RULE.fullmatch(line.strip("\0\x1a\ufeff")) and not line.startswith("```"):
            yield number, line.rstrip()


def is_syslog(file: TextFile) -> bool:
    head = [clean(line[:2_000]) for _number, line in islice(_filled_lines(file), 20)]
    found = [regex.match(SYSLOG, line) for line in head]
    return sum(bool(each and each["program"]) for each in found) * 2 > len(head)


class PatternTable(LogTable):
    is_prose = True

    def __init__(self, file: TextFile, pattern: str) -> None:
        self._file = file
        self._pattern = _compiled(pattern)
        self.columns = list(self._pattern.groupindex)
        self.doubt = file.encoding.doubt
        form = "syslog" if pattern == SYSLOG else _("lines of text")
        self.description = f"{file.encoding.name}, {form}"

    def share_read(self) -> float:
        return self._file.share_read()

    def rows(self, columns: Sequence[int]) -> Iterator[LogRow]:
        names = [self.columns[column] for column in columns]
        for number, line in _filled_lines(self._file):
            try:
                found = self._pattern.search(clean(line), timeout=_MATCH_TIMEOUT_S)
            except TimeoutError:
                message = _("--pattern takes too long over line {line}: make it simpler")
                raise InputError(message.format(line=number)) from None
            if found:
                yield LogRow(number, [clean(found[name]) for name in names])
            elif not line.startswith("#"):
                problem = _("{value} does not fit --pattern").format(value=f"{line!r:.80}")
                yield LogRow(number, [""] * len(names), problem)


def _compiled(pattern: str) -> regex.Pattern[str]:
    try:
        # Counted repeats are written out in memory, and nested ones multiply.
        size = 1
        for count in re.findall(r"\)\{(\d+)", pattern):
            size *= max(int(count), 1)
        if size > _MOST_REPEATS or re.search(r"\{\d{5}", pattern):
            raise ValueError(_("it repeats too often"))
        compiled = regex.compile(pattern)
    except (regex.error, ValueError, RecursionError, OverflowError) as error:
        raise InputError(
            _("--pattern is not a regular expression: {error}").format(error=error)
        ) from None
    if not compiled.groupindex:
        raise InputError(_("--pattern names no column: write each as a group, like (?P<time>...)"))
    return compiled


class AlignedTable(LogTable):
    """Columns with two spaces or more between them, or else with one word each."""

    is_aligned = True

    def __init__(self, file: TextFile, wanted: Collection[str]) -> None:
        self._file = file
        head = [(at, line[:2_000]) for at, line in islice(_filled_lines(file), HEAD_ROWS)]
        lines = [line for _at, line in head]
        self._by_words = False
        self._width = self._usual_width(lines)
        if self._width < 3:
            self._by_words = True
            self._width = self._usual_width(lines)
        whole = [line for line in lines if len(self._split(line)) == self._width]
        self._starts = _column_starts(whole)
        self.header = find_header([(at, self._cells(line)) for at, line in head], wanted)
        self.columns = self.header.names if len(whole) * 2 > len(lines) else []
        self.doubt = file.encoding.doubt
        self.description = _("{encoding} text in aligned columns").format(
            encoding=file.encoding.name
        )

    def share_read(self) -> float:
        return self._file.share_read()

    def rows(self, columns: Sequence[int]) -> Iterator[LogRow]:
        for number, line in _filled_lines(self._file):
            if number <= self.header.line or line.startswith("#"):
                continue
            cells = self._cells(line)
            if len(cells) > len(self.columns):
                problem = _("its columns cannot be told apart: describe its lines with --pattern")
                yield LogRow(number, [""] * len(columns), problem)
            else:
                yield from data_rows([(number, cells)], self.header, columns)

    def _usual_width(self, lines: list[str]) -> int:
        widths = Counter(len(self._split(line)) for line in lines)
        return max(widths, key=lambda width: (widths[width], width), default=0)

    def _split(self, line: str) -> list[str]:
        return _WORD.findall(line) if self._by_words else _GAP.split(line.strip())

    def _cells(self, line: str) -> list[str]:
        cells = self._split(line)
        # An empty cell, or one that fills its column, leaves only the positions to go by.
        in_line = all(not line[start - 1 : start].strip() for start in self._starts[1:])
        if len(cells) != self._width and len(self._starts) == self._width and in_line:
            ends = [*self._starts[1:], len(line)]
            return [line[start:end] for start, end in zip(self._starts, ends, strict=True)]
        return cells


def _column_starts(lines: list[str]) -> list[int]:
    """Where each column begins: after two places or more that are blank in every line."""
    filled = {at for line in lines for at, letter in enumerate(line) if letter != " "}
    starts = [at for at in sorted(filled) if filled.isdisjoint((at - 1, at - 2))]
    return [0, *starts[1:]]
