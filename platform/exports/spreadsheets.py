"""Events as rows, for CSV and XLSX."""

import codecs
import csv
import re
from collections.abc import Iterator
from datetime import datetime
from typing import IO, Any

from exports.extract import Extract
from presentation.documents.xlsx import Cell, Sheet, SheetColumn, write_xlsx
from presentation.wording.sentences import sentence

# The titles are the same in every language, as scripts read them.
_COLUMNS = [
    SheetColumn("time", 24),
    SheetColumn("site", 10),
    SheetColumn("element", 14),
    SheetColumn("type", 20),
    SheetColumn("description", 60),
    SheetColumn("state"),
    SheetColumn("code", 18),
    SheetColumn("severity", 12),
    SheetColumn("value", 10),
    SheetColumn("unit", 6),
    SheetColumn("actor"),
    SheetColumn("source"),
    SheetColumn("id"),
    SheetColumn("position", 10),
    SheetColumn("data", 50),
    SheetColumn("hash", 20),
    SheetColumn("origin", 10),
    SheetColumn("recorded_time", 30),
    SheetColumn("recorded_element", 18),
]
_DATA_MEMBERS = ("state", "code", "severity", "value", "unit")
_REMEMBERED = 8_192
_LONGEST_REMEMBERED = 500
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+([.,][0-9]+)?")


def write_csv(extract: Extract, target: IO[bytes], *, semicolons: bool = False) -> None:
    """Write the events as CSV.

    The byte-order mark is what makes Excel read the file as UTF-8. Where Excel expects semicolons,
    it expects a decimal comma too.
    """
    target.write(codecs.BOM_UTF8)
    writer = csv.writer(codecs.getwriter("utf-8")(target), delimiter=";" if semicolons else ",")
    writer.writerow(column.title for column in _COLUMNS)
    for time, cells in _rows(extract):
        writer.writerow([_time_text(time), *(csv_cell(cell, semicolons) for cell in cells)])


def write_workbook(extract: Extract, target: IO[bytes]) -> None:
    columns = [_COLUMNS[0], SheetColumn("utc_offset", 10), *_COLUMNS[1:]]
    write_xlsx(target, [Sheet("events", columns, _workbook_rows(extract))])


def _workbook_rows(extract: Extract) -> Iterator[list[Cell]]:
    for time, cells in _rows(extract):
        offset = time.isoformat(timespec="seconds")[len("2026-03-29T00:59:58") :]
        yield [time, offset, *cells]


def _rows(extract: Extract) -> Iterator[tuple[datetime, list[Cell]]]:
    """Each event's local time, and its other cells."""
    # Most events repeat an earlier one, and wording a sentence costs more than all the rest.
    known: dict[tuple[str | None, ...], list[Cell]] = {}
    for event in extract.in_time_order():
        key = event.site.timezone, event.type, event.element, event.actor, event.data_json
        if (described := known.get(key)) is None:
            data = event.data
            described = [
                sentence(event, event.site.zone),
                *(_scalar(data.get(name)) for name in _DATA_MEMBERS),
            ]
            if len(known) == _REMEMBERED:
                known.clear()
            if len(event.data_json) <= _LONGEST_REMEMBERED:
                known[key] = described
        cells = [event.site.code, event.element, event.type, *described, event.actor]
        cells += [event.source, event.id, event.position, event.data_json, event.hash.hex()]
        if event.overlaid:
            recorded = _time_text(event.recorded_time.astimezone(event.site.zone))
            cells += [event.origin, recorded, event.recorded_element]
        else:
            cells += [event.origin, None, None]
        yield event.time.astimezone(event.site.zone), cells


def _time_text(time: datetime) -> str:
    return time.isoformat(timespec="microseconds" if time.microsecond % 1000 else "milliseconds")


def _scalar(value: Any) -> Cell:
    # Anything else is still there, in the data column.
    return value if type(value) in (str, int, float) else None


def csv_cell(cell: Cell, decimal_comma: bool) -> Cell:
    """A cell as CSV holds it. Text that a spreadsheet would run gets an apostrophe."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        return f"'{cell}"
    if isinstance(cell, float) and decimal_comma:
        return repr(cell).replace(".", ",")
    return cell
