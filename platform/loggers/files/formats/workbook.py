"""XLSX, and the other workbooks that calamine reads: XLS, XLSB and ODS."""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from journal.errors import InputError
from loggers.files.formats.table import HEAD_ROWS, LogRow, LogTable, data_rows, find_header

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class SheetTable(LogTable):
    description = "a workbook"

    def __init__(self, sheet: CalamineSheet, wanted: Collection[str]) -> None:
        self._sheet = sheet
        self._line = 0
        self.header = find_header(list(islice(self._grid(), HEAD_ROWS)), wanted)
        self.columns = self.header.names
        self.sheet = sheet.name

    def rows(self, columns: Sequence[int]) -> Iterator[LogRow]:
        return data_rows(self._grid(), self.header, columns)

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
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            if name and name not in workbook.sheet_names:
                raise InputError(f"it has no sheet {name!r}: use {', '.join(workbook.sheet_names)}")
            chosen = [
                workbook.get_sheet_by_name(sheet.name)
                for sheet in workbook.sheets_metadata
                if (sheet.name == name if name else sheet.visible == SheetVisibleEnum.Visible)
            ]
    except CalamineError as error:
        raise InputError(
            f"it is not a workbook that can be read ({error}): if it is an archive, unpack it"
        ) from None
    tables = [SheetTable(sheet, wanted) for sheet in chosen if sheet.start is not None]
    if not any(table.columns for table in tables):
        raise InputError("it is empty, or has no row of column names")
    best = max(tables, key=lambda table: table.header.score)
    found = best.header.score[0]
    return [
        table
        for table in tables
        if table.header.score == best.header.score or (found and table.header.score[0] == found)
    ]
