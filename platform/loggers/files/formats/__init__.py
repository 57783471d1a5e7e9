"""Opens a log, whatever its format, as tables of text."""

import os
from pathlib import Path

from django.utils.translation import gettext as _

from journal.errors import InputError
from loggers.encoding import detect_encoding
from loggers.files.complaints import translated
from loggers.files.formats.delimited import DelimitedTable
from loggers.files.formats.lines import SYSLOG, AlignedTable, PatternTable, is_syslog
from loggers.files.formats.parquet import ParquetTable, is_parquet
from loggers.files.formats.records import JsonTable, json_shape
from loggers.files.formats.table import LogTable, TextFile
from loggers.files.formats.workbook import is_workbook, sheets
from loggers.files.profile import ImportProfile


def open_tables(path: Path, profile: ImportProfile, sheet: str) -> list[LogTable]:
    """A log's tables. The content tells the format, and the profile's columns find the header."""
    wanted = profile.column_names()
    try:
        if is_workbook(path):
            return sheets(path, wanted, sheet)
        if is_parquet(path):
            return [ParquetTable(path)]
        file = TextFile(path, detect_encoding(path, profile.encoding))
        if profile.pattern:
            return [PatternTable(file, profile.pattern)]
        if shape := json_shape(file):
            return [JsonTable(file, shape)]
        if is_syslog(file):
            return [PatternTable(file, SYSLOG)]
        table = DelimitedTable(file, wanted)
        if len(table.columns) < 3 and len((aligned := AlignedTable(file, wanted)).columns) > 2:
            return [aligned if aligned.header.score > table.header.score else table]
        if not table.columns:
            raise InputError(
                _("it has no columns that can be told apart: describe its lines with --pattern")
            )
        return [table]
    except OSError as error:
        raise InputError(translated(os.strerror(error.errno) if error.errno else error)) from None
