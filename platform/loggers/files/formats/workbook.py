"""XLSX, and the other workbooks that calamine reads: XLS, XLSB and ODS."""

import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path

from django.utils.translation import gettext as _
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from journal.errors import InputError
from loggers.files.formats.table import HEAD_ROWS, LogRow, LogTable, data_rows, find_header
from loggers.files.formats.xlsx_survey import CellErrors, check_size, survey_sheet

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class SheetTable(LogTable):
    def __init__(self, sheet: CalamineSheet, errors: CellErrors, wanted: Collection[str]) -> None:
        self._sheet = sheet
        self._errors = errors
        self._line = 0
        # Rows are handed over from the first column that has a cell.
        self._left = sheet.start[1] if sheet.start else 0
        # For each row in which cells begin that are merged downward: their column and last row.
        self._merged: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for (top, left), (bottom, _right) in sheet.merged_cell_ranges or ():
            if bottom > top and left >= self._left:
                self._merged[top].append((left - self._left, bottom))
        self.header = find_header(list(islice(self._grid(), HEAD_ROWS)), wanted)
        self.columns = self.header.names
        self.sheet = sheet.name
        self.description = _("a workbook")

    def rows(self, columns: Sequence[int]) -> Iterator[LogRow]:
        for row in data_rows(self._filled_down(columns), self.header, columns):
            if errors := self._errors.get(row.line - 1):
                own = {at: errors.get(column + self._left) for at, column in enumerate(columns)}
                row = row._replace(errors={at: error for at, error in own.items() if error})
            yield row

    def _filled_down(self, columns: Sequence[int]) -> Iterator[tuple[int, Sequence[object]]]:
        """The rows, with a merged cell's value in each row that says something of its own."""
        held: dict[int, tuple[int, object]] = {}
        for line, cells in self._grid():
            if held := {column: each for column, each in held.items() if each[0] >= line - 1}:
                if all(cells[column] == "" for column in columns):
                    continue
                cells = [held[at][1] if at in held else cell for at, cell in enumerate(cells)]
            for column, bottom in self._merged.get(line - 1, ()):
                if column < len(cells):
                    held[column] = (bottom, cells[column])
            yield line, cells

    def share_read(self) -> float:
        return self._line / (self._sheet.total_height + 1)

    def _grid(self) -> Iterator[tuple[int, Sequence[object]]]:
        for line, cells in enumerate(self._sheet.iter_rows(), 1):
            self._line = line
            yield line, cells


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


def sheets(path: Path, wanted: Collection[str], name: str) -> list[LogTable]:
    """The named sheet, or the visible ones that have the log's columns: often one a month."""
    try:
        check_size(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            if name and name not in workbook.sheet_names:
                raise InputError(
                    _("it has no sheet {name}: use {names}").format(
                        name=repr(name), names=", ".join(workbook.sheet_names)
                    )
                )
            errors = {
                sheet.name: survey_sheet(path, sheet.name)
                for sheet in workbook.sheets_metadata
                if (sheet.name == name if name else sheet.visible == SheetVisibleEnum.Visible)
            }
            chosen = [workbook.get_sheet_by_name(each) for each in errors]
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            _("it is not a workbook or an archive that can be read ({error})").format(error=error)
        ) from None
    tables = [
        SheetTable(sheet, errors[sheet.name], wanted) for sheet in chosen if sheet.start is not None
    ]
    if not any(table.columns for table in tables):
        raise InputError(_("it is empty, or has no row of column names"))
    best = max(tables, key=lambda table: table.header.score)
    found = best.header.score[0]
    return [
        table
        for table in tables
        if table.header.score == best.header.score or (found and table.header.score[0] == found)
    ]
