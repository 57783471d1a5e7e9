"""CSV and TSV."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from itertools import islice

from django.utils.translation import gettext as _
from django.utils.translation import pgettext_lazy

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

_SEPARATORS = {
    ",": pgettext_lazy("text with", "commas"),
    ";": pgettext_lazy("text with", "semicolons"),
    "\t": pgettext_lazy("text with", "tabs"),
    "|": pgettext_lazy("text with", "bars"),
}
_COMMENTS = ("#", "```", "//")
_CLOCK = re.compile(r"\d[:.]\d\d[:.]\d\d|\d:\d\d|\d{5}")


class DelimitedTable(LogTable):
    def __init__(self, file: TextFile, wanted: Collection[str]) -> None:
        self._file = file
        headers = {each: find_header(self._head(each), wanted) for each in _SEPARATORS}
        self._separator = max(headers, key=lambda each: headers[each].score)
        self.header = headers[self._separator]
        if not self.header.names and not any(cells for _line, cells in self._head(",")):
            raise InputError(_("it is empty, or has no row of column names"))
        self.columns = self.header.names
        self.description = _("{encoding} text with {separators}").format(
            encoding=file.encoding.name, separators=_SEPARATORS[self._separator]
        )
        self.doubt = file.encoding.doubt

    def share_read(self) -> float:
        return self._file.share_read()

    def rows(self, columns: Sequence[int]) -> Iterator[LogRow]:
        problems: dict[int, str] = {}

        def checked() -> Iterator[tuple[int, list[str]]]:
            for line, last_line, cells in self._records(self._separator):
                if cells and cells[0].startswith(_COMMENTS) and not any(cells[1:]):
                    continue
                if line > self.header.line and (
                    problem := self._row_problem(cells, last_line - line)
                ):
                    problems[line] = problem
                yield line, cells

        for row in data_rows(checked(), self.header, columns):
            yield row._replace(problem=problems.pop(row.line)) if row.line in problems else row

    def _row_problem(self, cells: list[str], further_lines: int) -> str:
        width = len(self.columns)
        if len(cells) > width and any(map(clean, cells[width:])):
            return _(
                "it has {count} cells under {width} column names: put quotes around a value that"
                " holds {separator}"
            ).format(count=len(cells), width=width, separator=repr(self._separator))
        for cell in cells if further_lines else ():
            for line in cell.split("\n")[1:]:
                if line.count(self._separator) >= width - 1 and _CLOCK.search(line):
                    return _("a quote is opened and swallows the rows after it: close or remove it")
        return ""

    def _head(self, separator: str) -> list[tuple[int, list[str]]]:
        head = []
        try:
            for line, _last, cells in islice(self._records(separator), HEAD_ROWS):
                head.append((line, cells))
        except InputError:
            # Under the wrong separator, quotes fall in the wrong places.
            if not head:
                raise
        return head

    def _records(self, separator: str) -> Iterator[tuple[int, int, list[str]]]:
        with closing(self._file.lines()) as lines:
            reader = csv.reader(
                (text for _number, text in lines), delimiter=separator, skipinitialspace=True
            )
            line = 1
            try:
                for cells in reader:
                    yield line, reader.line_num, cells
                    line = reader.line_num + 1
            except csv.Error as error:
                raise InputError(
                    _(
                        "line {line}: {error}: close its quote, or check that this is a text file"
                    ).format(line=line, error=error)
                ) from None
