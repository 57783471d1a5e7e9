"""What calamine does not tell about an XLSX sheet: where its errors are, and how far it reaches.

calamine reads an error as an empty cell, and lays a sheet out as a full rectangle in memory.
"""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from django.utils.translation import gettext as _

from journal.errors import InputError

# Errors by their row and column, each counted from 0.
CellErrors = dict[int, dict[int, str]]

_FILLED_CELL = re.compile(
    rb'<(?:\w+:)?c\s[^>]*?\br=["\']([A-Z]{1,3})(\d{1,7})["\'][^>]*(?<!/)>(?!\s*</)'
)
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c(\s[^>]*\bt=["\']e["\'][^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.S
)
_UNCALCULATED_CELL = re.compile(
    rb'<c(\s(?![^>]*\bt="str")[^>]*)><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)
_ADDRESS = re.compile(rb'\br=["\']([A-Z]{1,3})(\d{1,7})')
_PIECE = 1 << 20
# A place in the rectangle takes 32 bytes, filled or not.
_MOST_EMPTY_PLACES = 3_000_000
_MOST_GROWTH = 200
_ALWAYS_ALLOWED_BYTES = 32 << 20


def survey_sheet(path: Path, sheet: str) -> CellErrors:
    """The sheet's errors. Raises InputError if reading it would take memory out of all measure."""
    if not zipfile.is_zipfile(path):
        return {}
    errors: CellErrors = {}
    filled, last_row, last_column = 0, (0, b""), (0, b"")
    with zipfile.ZipFile(path) as book:
        for piece in _pieces(book, sheet):
            cells = _FILLED_CELL.findall(piece)
            filled += len(cells)
            for letters, row in dict(cells).items():
                last_row = max(last_row, (int(row), letters + row))
                last_column = max(last_column, (_column(letters) + 1, letters + row))
            _note_errors(piece, errors)
    if last_row[0] * last_column[0] > _MOST_EMPTY_PLACES + 5 * filled:
        far = " / ".join(dict.fromkeys(each[1].decode() for each in (last_row, last_column)))
        raise InputError(
            _(
                "the sheet {sheet} has a stray cell far from its rows, at {cell}: delete that"
                " cell, or save the rows as CSV"
            ).format(sheet=repr(sheet), cell=far)
        )
    return errors


def check_size(path: Path) -> None:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as book:
            unpacked = sum(part.file_size for part in book.infolist())
        if unpacked > max(_ALWAYS_ALLOWED_BYTES, _MOST_GROWTH * path.stat().st_size):
            raise InputError(_("unpacked, the workbook is too large: save its rows as CSV"))


def _note_errors(piece: bytes, errors: CellErrors) -> None:
    found = []
    if b'"e"' in piece or b"'e'" in piece:
        for attributes, content in _ERROR_CELL.findall(piece):
            error = re.search(rb"v>(#[^<]{1,20})<", content)
            found.append((attributes, error[1] if error else b"#ERROR"))
    if b"</f>" in piece:
        found += [
            (where, b"=" + formula[:40]) for where, formula in _UNCALCULATED_CELL.findall(piece)
        ]
    for attributes, value in found:
        if address := _ADDRESS.search(attributes):
            errors.setdefault(int(address[2]) - 1, {})[_column(address[1])] = _(
                "cell {cell} holds {error} in place of a value: correct it in the spreadsheet"
            ).format(cell=(address[1] + address[2]).decode(), error=value.decode(errors="replace"))


def _pieces(book: zipfile.ZipFile, sheet: str) -> Iterator[bytes]:
    """The sheet's XML, cut between rows. Nothing for a workbook of another format."""
    if (part := _part_of(book, sheet)) is None:
        return
    with book.open(part) as content:
        rest = b""
        while piece := content.read(_PIECE):
            whole, mark, rest = (rest + piece).rpartition(b"row>")
            yield whole + mark
        yield rest


def _part_of(book: zipfile.ZipFile, sheet: str) -> str | None:
    try:
        listed = ElementTree.fromstring(book.read("xl/workbook.xml"))
        links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    except (KeyError, ElementTree.ParseError):
        return None
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for entry in listed.iterfind(".//{*}sheet"):
        if entry.get("name") == sheet:
            link = next((value for key, value in entry.items() if key.endswith("}id")), None)
            part = "xl/" + targets.get(link, "").removeprefix("/").removeprefix("xl/")
            return part if part in book.namelist() else None
    return None


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number - 1
