"""Opens a log, whatever its format, as tables of text."""

import os
from collections.abc import Collection
from pathlib import Path

from journal.encoding import detect_encoding
from journal.errors import InputError
from journal.ingest.formats.delimited import DelimitedTable
from journal.ingest.formats.records import JsonTable, json_shape
from journal.ingest.formats.table import Table, TextFile
from journal.ingest.formats.workbook import is_workbook, sheets


def open_tables(path: Path, wanted: Collection[str], encoding: str, sheet: str) -> list[Table]:
    """The content tells the format. `wanted` names columns, by which the header is found."""
    try:
        if is_workbook(path):
            return sheets(path, wanted, sheet)
        file = TextFile(path, detect_encoding(path, encoding))
        shape = json_shape(file)
        return [JsonTable(file, shape) if shape else DelimitedTable(file, wanted)]
    except OSError as error:
        raise InputError(os.strerror(error.errno) if error.errno else str(error)) from None
