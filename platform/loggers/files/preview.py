"""A first look at a log, from which its owner says how to read it."""

from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from journal.errors import InputError
from loggers.files.cells import as_heading
from loggers.files.columns import MissingColumnError, bind, suggest
from loggers.files.formats import open_tables
from loggers.files.formats.packed import LogFile, unpacked
from loggers.files.formats.table import LogTable
from loggers.files.importer import ImportOptions
from loggers.files.native import is_native
from loggers.files.profile import ImportProfile, recognised
from loggers.files.rows.guess import guessed

_ROWS = 8
_COLUMNS = 60


class Preview(NamedTuple):
    """A log's first rows. `profile` is the given one, with likely columns if it named none."""

    profile: ImportProfile
    columns: list[str] = []
    rows: list[tuple[int, list[str]]] = []
    sheets: list[str] = []
    description: str = ""
    native: bool = False
    problem: str = ""


def preview(file: LogFile, options: ImportOptions) -> Preview:
    try:
        with unpacked(file) as logs:
            return _first_look(logs[0].path, options)
    except InputError as error:
        return Preview(options.profile, problem=_shown(str(error)))


def _first_look(path: Path, options: ImportOptions) -> Preview:
    profile = options.profile
    try:
        tables = open_tables(path, profile, options.sheet)
        table = tables[0]
        rows = list(islice(table.rows(range(len(table.columns))[:_COLUMNS]), _ROWS))
        native = not profile.columns and is_native(table)
        profile = recognised(table.columns, profile)
        if not native:
            profile = guessed(table, profile, freely=not profile.columns)
        if not native and not profile.columns and profile.rows == "faults":
            profile = profile.overridden(columns=suggest(table))
        if not native:
            with suppress(MissingColumnError):
                profile = profile.overridden(columns=_single_columns(table, profile))
    except InputError as error:
        return Preview(profile, problem=_shown(str(error)))
    spelt = {as_heading(name): name for name in table.columns}
    columns = {field: spelt.get(as_heading(name), name) for field, name in profile.columns.items()}
    return Preview(
        profile=profile.overridden(columns=columns),
        columns=[_shown(name) or str(at) for at, name in enumerate(table.columns[:_COLUMNS], 1)],
        rows=[(row.line, [_shown(cell) for cell in row.cells]) for row in rows],
        sheets=[each.sheet for each in tables if each.sheet],
        description=table.description,
        native=native,
    )


def _single_columns(table: LogTable, profile: ImportProfile) -> dict[str, str]:
    """The columns that serve fields by their own names, which the page must show as chosen."""
    binding = bind(table, profile)
    if "code" in binding and binding.get("element") == binding["code"]:
        del binding["element"]
    return {
        field: "+".join(table.columns[column] for column in columns)
        for field, columns in binding.items()
        if field not in profile.columns
    }


def _shown(text: str) -> str:
    return text.encode(errors="replace").decode()
