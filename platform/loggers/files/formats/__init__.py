"""Opens a log, whatever its format, as tables of text."""

import os
from collections.abc import Collection
from pathlib import Path

from journal.errors import InputError
from loggers.encoding import detect_encoding
from loggers.files.formats.delimited import DelimitedTable
from loggers.files.formats.records import JsonTable, json_shape
from loggers.files.formats.table import LogTable, TextFile
from loggers.files.formats.workbook import is_workbook, sheets


def open_tables(path: Path, wanted: Collection[str], encoding: str, sheet: str) -> list[LogTable]:
    """A log's tables.

    The content tells the format. `wanted` names columns, by which the header is found.
    """
    try:
        if is_workbook(path):
            return sheets(path, wanted, sheet)
        file = TextFile(path, detect_encoding(path, encoding))
        shape = json_shape(file)
        return [JsonTable(file, shape) if shape else DelimitedTable(file, wanted)]
    except OSError as error:
        raise InputError(os.strerror(error.errno) if error.errno else str(error)) from None
