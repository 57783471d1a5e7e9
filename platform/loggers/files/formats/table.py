"""What the readers of all formats have in common."""

import io
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TextIO

from django.utils.translation import gettext as _

from journal.errors import InputError
from loggers.encoding import Encoding
from loggers.files.cells import as_heading, clean
from loggers.files.values import is_measure
from loggers.files.words import FIELD_BY_COLUMN
from loggers.files.yearless import with_year
from presentation.written_times import split_time

HEAD_ROWS = 200
_LETTER = re.compile(r"[^\W\d_]")
_LONGEST_HEADING = 1_000
# As many as a spreadsheet has.
_MOST_COLUMNS = 16_384
# Room for the largest event.
LONGEST_RECORD = 10 << 20


def too_long(line: int) -> InputError:
    return InputError(
        _("line {line} holds too large a record: check that this is a log").format(line=line)
    )


class LogRow(NamedTuple):
    line: int
    cells: Sequence[str]
    # Why the row could not be split into cells.
    problem: str = ""
    # For each cell that holds a spreadsheet's error, by its place in `cells`: what is wrong.
    errors: Mapping[int, str] = {}


class TextFile:
    def __init__(self, path: Path, encoding: Encoding) -> None:
        self.path = path
        self.encoding = encoding
        self._size = path.stat().st_size
        self._bytes: io.BufferedReader | None = None

    @contextmanager
    def open(self) -> Iterator[TextIO]:
        """The file as text.

        Bytes that do not fit the encoding come through as surrogates, for the row to report.
        """
        with self.path.open("rb") as self._bytes:
            try:
                yield io.TextIOWrapper(self._bytes, self.encoding.name, "surrogateescape")
            except UnicodeError as error:
                raise InputError(
                    _(
                        "it is cut short or is not {encoding} ({error}): name its encoding with"
                        " --encoding"
                    ).format(encoding=self.encoding.name, error=error)
                ) from None

    def lines(self) -> Generator[tuple[int, str], None, None]:
        """Each line with its number. One that is too long for a row is never held whole."""
        with self.open() as text:
            number = 0
            while line := text.readline(LONGEST_RECORD + 1):
                number += 1
                if len(line) > LONGEST_RECORD:
                    raise too_long(number)
                yield number, line

    def share_read(self) -> float:
        return self._bytes.tell() / self._size if self._bytes and not self._bytes.closed else 1


class LogTable(ABC):
    """A log's rows and columns, in any format. It can be read any number of times."""

    columns: list[str]
    # The format as it was recognised, for the user to see.
    description: str
    doubt = ""
    sheet = ""
    # Whether its rows are lines of prose, cut up by a pattern.
    is_prose = False
    # Whether its columns are set apart by spaces alone.
    is_aligned = False

    @abstractmethod
    def rows(self, columns: Sequence[int]) -> Iterator[LogRow]:
        """The rows that are not blank, with the clean cells of these columns."""

    @abstractmethod
    def share_read(self) -> float:
        """How far the current reading has got, from 0 to 1."""


class Header(NamedTuple):
    line: int
    names: list[str]
    # How much it looks like the header. Compared between separators, and between sheets.
    score: tuple[int, int, int]


def find_header(head: Sequence[tuple[int, Sequence[object]]], wanted: Collection[str]) -> Header:
    """The row without times that names the most columns, the wanted ones above all."""
    wanted = {as_heading(name) for name in wanted}
    best = Header(0, [], (0, 0, 0))
    rows = [
        (line, [clean(cell)[:_LONGEST_HEADING] for cell in cells[:_MOST_COLUMNS]])
        for line, cells in head
    ]
    for line, names in rows:
        words = {as_heading(name) for name in names if name}
        score = (len(words & wanted), len(words & FIELD_BY_COLUMN.keys()), len(words))
        has_names = score[0] or any(_LETTER.search(name) for name in names)
        if has_names and score > best.score and not any(map(_is_time, names)):
            best = Header(line, names, score)
    if any(best.score[:2]):
        return best
    for line, cells in rows:
        width = sum(map(bool, cells))
        are_samples = width and not best.names and all(is_measure(each) for each in cells if each)
        if are_samples or (width > max(2, best.score[2] + 1) and any(map(_is_time, cells))):
            # There is no header, so the columns go by their numbers.
            return Header(line - 1, [str(at) for at in range(1, len(cells) + 1)], (0, 0, width))
    return best


def data_rows(
    grid: Iterable[tuple[int, Sequence[object]]], header: Header, columns: Sequence[int]
) -> Iterator[LogRow]:
    names = [header.names[column] for column in columns]
    for line, raw in grid:
        if line > header.line:
            cells = [clean(raw[column]) if column < len(raw) else "" for column in columns]
            # Logs that were joined end to end repeat their header.
            if cells != names and (any(cells) or any(map(clean, raw))):
                yield LogRow(line, cells)


def _is_time(text: str) -> bool:
    if len(text) > 100:
        return False
    try:
        split_time(with_year(text, 2000))
    except ValueError:
        return False
    return True
