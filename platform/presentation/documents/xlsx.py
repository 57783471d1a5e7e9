"""XLSX workbooks, written in constant memory. Text is always text, never a formula or a link."""

import io
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import chain, count, islice
from typing import IO, Any, NamedTuple

CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
ROWS_PER_SHEET = 1_048_576 - 1
# Excel counts UTF-16 units, of which one character can take two.
_CELL_UNITS = 32_767
_EXACT_WHOLE_NUMBERS = 10**15

Cell = str | int | float | bool | datetime | date | None


class SheetColumn(NamedTuple):
    """A column. `width` is in characters, and `number_format` is Excel's, such as 0.000%."""

    title: str
    width: float = 14
    number_format: str | None = None


class Sheet(NamedTuple):
    """A worksheet. A datetime shows as its own wall clock, since a cell has no time zone."""

    name: str
    columns: Sequence[SheetColumn]
    rows: Iterable[Sequence[Cell]]


def render_xlsx(sheets: Iterable[Sheet]) -> bytes:
    target = io.BytesIO()
    write_xlsx(target, sheets)
    return target.getvalue()


def write_xlsx(target: IO[bytes], sheets: Iterable[Sheet]) -> None:
    """Write a workbook.

    Nothing is cut off: rows that do not fit go on in a further sheet, and text that does not fit
    goes on in the cells to the right of the last column.
    """
    import xlsxwriter  # It is slow to load, and most commands write no workbook.

    with tempfile.TemporaryDirectory() as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        book = _Workbook(xlsxwriter.Workbook(target, options))
        try:
            for sheet in sheets:
                for rows in _split_into_sheets(sheet.rows):
                    book.add(sheet, rows)
        finally:
            book.close()


def _split_into_sheets(rows: Iterable[Sequence[Cell]]) -> Iterator[Iterable[Sequence[Cell]]]:
    remaining = iter(rows)
    yield islice(remaining, ROWS_PER_SHEET)
    for first in remaining:
        yield chain([first], islice(remaining, ROWS_PER_SHEET - 1))


class _Workbook:
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._header = workbook.add_format({"bold": True, "bg_color": "#EEF3F7", "bottom": 1})
        self._instant = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss.000"})
        self._day = workbook.add_format({"num_format": "yyyy-mm-dd"})

    def add(self, sheet: Sheet, rows: Iterable[Sequence[Cell]]) -> None:
        page = self._workbook.add_worksheet(self._free_name(sheet.name))
        styles = [
            self._workbook.add_format({"num_format": column.number_format})
            if column.number_format
            else None
            for column in sheet.columns
        ]
        for index, column in enumerate(sheet.columns):
            page.set_column(index, index, column.width)
            page.write_string(0, index, column.title, self._header)
        last_row = 0
        for last_row, cells in enumerate(rows, 1):
            spare_columns = count(len(sheet.columns))
            for index, cell in enumerate(cells):
                if cell is None or cell == "":
                    continue
                if not isinstance(cell, str):
                    self._write_value(page, last_row, index, cell, styles[index])
                elif len(cell) <= _CELL_UNITS // 2:
                    page.write_string(last_row, index, cell)
                else:
                    _write_long_text(page, last_row, chain([index], spare_columns), cell)
        page.freeze_panes(1, 0)
        page.autofilter(0, 0, last_row, len(sheet.columns) - 1)
        page.repeat_rows(0)
        page.set_landscape()
        page.fit_to_pages(1, 0)

    def close(self) -> None:
        from xlsxwriter.exceptions import FileCreateError

        try:
            self._workbook.close()
        except FileCreateError as error:
            raise error.args[0] from None

    def _write_value(
        self, page: Any, row: int, column: int, value: float | date, style: Any
    ) -> None:
        if isinstance(value, bool):
            page.write_boolean(row, column, value)
        elif isinstance(value, datetime):
            page.write_datetime(row, column, value.replace(tzinfo=None), style or self._instant)
        elif isinstance(value, date):
            page.write_datetime(row, column, value, style or self._day)
        elif isinstance(value, int) and abs(value) >= _EXACT_WHOLE_NUMBERS:
            page.write_string(row, column, str(value))
        else:
            page.write_number(row, column, value, style)

    def _free_name(self, wanted: str) -> str:
        base = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", wanted)[:26].strip("' ") or "Sheet"
        taken = {page.name.lower() for page in self._workbook.worksheets()}
        names = chain([base], (f"{base} {number}" for number in count(2)))
        return next(name for name in names if name.lower() not in taken)


def _write_long_text(page: Any, row: int, columns: Iterator[int], text: str) -> None:
    step = _CELL_UNITS if text.isascii() else _CELL_UNITS // 2
    for start, column in zip(range(0, len(text), step), columns, strict=False):
        page.write_string(row, column, text[start : start + step])
