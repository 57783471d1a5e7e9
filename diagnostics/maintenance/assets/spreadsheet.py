"""The register as a spreadsheet, out and in. Reading back what was written changes nothing."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from msgspec.structs import replace

from diagnostics.maintenance import words
from diagnostics.maintenance.assets.register import fit_part, in_place_since
from diagnostics.maintenance.entries import Batch, sign
from diagnostics.maintenance.events import AssetData
from diagnostics.maintenance.models import Asset
from history.events import history_of
from journal import times
from journal.errors import InputError
from journal.models import Site
from loggers.encoding import detect_encoding
from loggers.files.cells import as_heading, as_name, is_nothing, is_undecoded
from loggers.files.formats.delimited import DelimitedTable
from loggers.files.formats.table import LogRow, LogTable, TextFile
from loggers.files.formats.workbook import is_workbook, sheets
from presentation.documents.xlsx import Sheet, SheetColumn, render_xlsx
from presentation.folding import fold
from presentation.wording.vocabulary import Words
from presentation.written_times import read_day, split_time

_COLUMNS: Words = {
    "element": _("Element"),
    "part": _("Part"),
    "make": _("Make"),
    "type": _("Type"),
    "serial": _("Serial number"),
    "supplier": _("Supplier"),
    "warranty_until": _("Warranty until"),
    "place": _("Place"),
    "installed": _("Installed"),
    "note": _("Note"),
    "removed": _("Removed"),
}
_OTHER_NAMES = {
    "Manufacturer": "make",
    "Model": "type",
    "Serial no": "serial",
    "S/N": "serial",
    "Warranty": "warranty_until",
    "Location": "place",
    "Date installed": "installed",
}
_DAYS = ("warranty_until", "installed", "removed")
_MOST_ROWS, _MOST_TOLD, _LONGEST = 20_000, 10, 2_000


@dataclass
class Outcome:
    added: int = 0
    changed: int = 0
    replaced: int = 0
    unchanged: int = 0
    unread_columns: list[str] = field(default_factory=list)


def write_register(site: Site) -> bytes:
    """Every asset, the removed ones too."""
    rows = []
    for asset in Asset.standing(site=site).order_by("element", "number"):
        facts = asset.facts
        removed = facts.removed_at.astimezone(site.zone).date() if facts.removed_at else None
        own = {"element": asset.element, "part": words.listed(facts.part), "removed": removed}
        rows.append([own[name] if name in own else getattr(facts, name) for name in _COLUMNS])
    columns = [SheetColumn(str(title), 18) for title in _COLUMNS.values()]
    return render_xlsx([Sheet(gettext("Assets"), columns, rows)])


def read_register(site: Site, path: Path, *, actor: str, add_elements: bool = False) -> Outcome:
    """Bring the register into line with a spreadsheet's rows, all of them or none.

    An asset without a row is left alone, and so is a fact without a column.
    """
    outcome, reader = Outcome(), _RowReader(site, add_elements)
    rows: dict[tuple[object, ...], tuple[str, dict[str, Any]]] = {}
    problems = []
    for place, row, names in _rows(path, outcome):
        try:
            element, values = reader.read(row, names)
            removed = values.get("removed")
            subject = (
                element,
                fold(values.get("part", "")),
                removed,
                removed and values.get("serial"),
            )
            if rows.setdefault(subject, (element, values)) != (element, values):
                raise InputError(gettext("an earlier row says otherwise of this element and part"))
        except InputError as error:
            problems.append(f"{place}: {error}")
    if problems:
        more = " …" if problems[_MOST_TOLD:] else ""
        told = gettext("Nothing was imported.")
        raise InputError(f"{told} {'; '.join(problems[:_MOST_TOLD])}{more}")

    def fill(batch: Batch) -> None:
        known: dict[tuple[str, str], list[Asset]] = {}
        for asset in Asset.standing(site=site).order_by("number"):
            known.setdefault((asset.element, fold(asset.facts.part)), []).append(asset)
        # Removed ones first, so that the row of a part's successor finds its place free.
        for element, values in sorted(rows.values(), key=lambda each: not each[1].get("removed")):
            own = known.get((element, fold(values.get("part", ""))), [])
            _take_row(batch, element, values, own, outcome)

    sign(site, actor, fill)
    return outcome


def _take_row(
    batch: Batch, element: str, values: dict[str, Any], own: list[Asset], outcome: Outcome
) -> None:
    """Add what one row calls for. `own` are its part's assets, less those that rows have taken."""
    zone, removed = batch.site.zone, values.pop("removed", None)
    same_serial = [e for e in own if e.facts.serial == values.get("serial", e.facts.serial)]
    if removed:
        values["removed_at"] = times.midnight(zone, removed)
        gone = [(e, e.facts.removed_at) for e in same_serial]
        exact = [each for each, at in gone if at and at.astimezone(zone).date() == removed]
        asset = next(iter(exact or same_serial), None)
        if exact:
            del values["removed_at"]
    else:
        asset = next((each for each in own if each.is_open), None)
        if asset not in same_serial and any(e.facts.serial for e in same_serial):
            raise InputError(
                gettext("%(element)s: part %(serial)s has been removed since this file was made.")
                % {"element": element, "serial": values["serial"]}
            )
    if asset is None:
        batch.new(element, AssetData(**values))
        outcome.added += 1
        return
    own.remove(asset)
    installed, since = values.get("installed"), in_place_since(asset)
    at = times.midnight(zone, installed) if installed else None
    if asset not in same_serial and asset.facts.serial and at and (not since or since < at):
        # Another serial number that was installed later is another part. Otherwise it was a slip.
        fit_part(batch, element, AssetData(**values), asset, min(at, batch.now))
        outcome.replaced += 1
    elif (facts := replace(asset.facts, **values)) != asset.facts:
        batch.revise(asset, facts)
        outcome.changed += 1
    else:
        outcome.unchanged += 1


def _headings() -> dict[str, str]:
    """The member that each column title stands for, in every language."""
    titles = {name: name for name in _COLUMNS} | _OTHER_NAMES
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            titles |= {str(title): name for name, title in _COLUMNS.items()}
    return titles


def _rows(path: Path, outcome: Outcome) -> Iterator[tuple[str, LogRow, list[str]]]:
    titles = _headings()
    members = {as_heading(title): name for title, name in titles.items()}
    tables: list[LogTable] = (
        sheets(path, titles, "")
        if is_workbook(path)
        else [DelimitedTable(TextFile(path, detect_encoding(path, "")), titles)]
    )
    for table in tables:
        named = [members.get(as_heading(title)) for title in table.columns]
        names = [name for name in named if name]
        if "element" not in names or len(names) < 2 or len(set(names)) < len(names):
            raise InputError(
                gettext("It needs the column “%(first)s”, and some of these, each once: %(rest)s.")
                % {
                    "first": _COLUMNS["element"],
                    "rest": ", ".join(map(str, list(_COLUMNS.values())[1:])),
                }
            )
        outcome.unread_columns += [
            t for t, n in zip(table.columns, named, strict=True) if t and not n
        ]
        for count, row in enumerate(table.rows([at for at, name in enumerate(named) if name])):
            if count == _MOST_ROWS:
                raise InputError(gettext("It has over %(count)d rows.") % {"count": _MOST_ROWS})
            place = gettext("row %(number)d") % {"number": row.line}
            if any(row.cells) or row.problem:
                yield f"{table.sheet}, {place}" if len(tables) > 1 else place, row, names


class _RowReader:
    def __init__(self, site: Site, add_elements: bool) -> None:
        self._add_elements = add_elements
        self._name_of = history_of(site).corrections.name_of
        self._known = set(site.elements.values_list("name", flat=True))
        self._alike: dict[str, list[str]] = {}
        for name in self._known:
            self._alike.setdefault(fold(name), []).append(name)
        self._parts = words.stored_forms(words.PARTS)

    def read(self, row: LogRow, names: list[str]) -> tuple[str, dict[str, Any]]:
        if problem := row.problem or next(iter(row.errors.values()), ""):
            raise InputError(problem)
        values: dict[str, Any] = {}
        for name, cell in zip(names, row.cells, strict=True):
            text = "" if is_nothing(cell) else cell if name == "note" else as_name(cell)
            if is_undecoded(text) or len(text) > (_LONGEST if name == "note" else 200):
                raise InputError(
                    gettext("“%(column)s” is too long, or is not text") % {"column": _COLUMNS[name]}
                )
            values[name] = _day(name, text) if name in _DAYS else text
        if "part" in values:
            values["part"] = self._parts.get(fold(values["part"]), values["part"])
        return self._element(values.pop("element")), values

    def _element(self, typed: str) -> str:
        if not (name := self._name_of(typed)):
            raise InputError(gettext("it names no element"))
        if name not in self._known and len(alike := self._alike.get(fold(name), [])) == 1:
            return alike[0]
        if name not in self._known and not self._add_elements:
            raise InputError(gettext("This site has no element “%(name)s”.") % {"name": name})
        return name


def _day(name: str, text: str) -> date | None:
    if not text:
        return None
    try:
        # A bare year would pass for a spreadsheet's count of days.
        written = split_time(text) if not (text.isdecimal() and len(text) < 5) else None
        if written and written.day and times.EARLIEST.year < (day := read_day(written.day)).year:
            return day
    except (ValueError, ArithmeticError):
        pass
    raise InputError(
        gettext("“%(text)s” under “%(column)s” is not clearly one day: write it as 2026-12-20")
        % {"text": text[:40], "column": _COLUMNS[name]}
    )
