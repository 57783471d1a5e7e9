"""The interlocking table as a file."""

import hashlib
import json
import textwrap
from collections.abc import Callable
from typing import NamedTuple

import msgspec
from django.utils.translation import gettext as _

from interlocking.drawing import render_sheets
from interlocking.layout.model import Layout
from interlocking.table.document import table_document
from presentation.documents import pdf, xlsx
from signalbox.tables.rows import RouteRow, cell_titles, position_name, table_rows

_TEXT_WIDTH = 100


def fingerprint(layout: Layout) -> str:
    """A short digest that ties a printed table to the layout that it came from."""
    return hashlib.sha256(msgspec.json.encode(layout, order="sorted")).hexdigest()[:12]


def _title(layout: Layout) -> str:
    return _("Interlocking table: %s") % (layout.title or layout.name)


def _text(layout: Layout) -> bytes:
    titles = cell_titles()
    margin = max(map(len, titles)) + 4
    lines = [_title(layout)]
    for row in (rows := table_rows(layout)):
        lines += ["", f"{row.name}  ({row.kind}, {row.length_m} m)"]
        for title, cell in zip(titles, row.cells, strict=True):
            for index, line in enumerate(cell):
                lines += textwrap.wrap(
                    line,
                    _TEXT_WIDTH,
                    initial_indent=f"  {'' if index else title}".ljust(margin),
                    subsequent_indent=" " * (margin + 2),
                    break_long_words=False,
                    break_on_hyphens=False,
                )
    if not rows:
        lines += ["", _("This layout has no routes.")]
    return "\n".join([*lines, ""]).encode()


def _json(layout: Layout) -> bytes:
    return f"{json.dumps(table_document(layout), indent=2, ensure_ascii=False)}\n".encode()


def _xlsx(layout: Layout) -> bytes:
    columns = [
        xlsx.SheetColumn(_("Route"), 18),
        xlsx.SheetColumn(_("Kind")),
        xlsx.SheetColumn(_("Length (m)")),
    ]
    columns += [xlsx.SheetColumn(title, 40) for title in cell_titles()]
    rows = table_rows(layout)
    cells: list[list[xlsx.Cell]] = [
        [row.name, row.kind, row.length_m, *map("; ".join, row.cells)] for row in rows
    ]
    routes = {route["name"]: route for route in table_document(layout)["routes"]}
    positions, conflicts = {}, {}
    for row in rows:
        route = routes[row.name]
        guarding = {n: f"({position_name(p)})" for n, p in route["flank"]["points"].items()}
        run_over = route["points"] | route["derailers"]
        positions[row.name] = guarding | {n: position_name(p) for n, p in run_over.items()}
        conflicts[row.name] = dict.fromkeys(route["conflicts"], "×")
    machines = sorted({name for lies in positions.values() for name in lies})
    return xlsx.render_xlsx(
        [
            xlsx.Sheet(_("Routes"), columns, cells),
            _matrix(_("Points and derailers"), positions, machines),
            _matrix(_("Conflicting routes"), conflicts, list(conflicts)),
        ]
    )


def _matrix(title: str, marks: dict[str, dict[str, str]], across: list[str]) -> xlsx.Sheet:
    columns = [
        xlsx.SheetColumn(_("Route"), 18),
        *(xlsx.SheetColumn(n, max(len(n) + 4, 10)) for n in across),
    ]
    return xlsx.Sheet(
        title, columns, ([name, *map(row.get, across)] for name, row in marks.items())
    )


def _pdf(layout: Layout) -> bytes:
    widths = (1, 1.1, 1.5, 1.3, 1.1, 1.7)
    columns = [pdf.PdfColumn(_("Route"), 0.8), *map(pdf.PdfColumn, cell_titles(), widths)]
    rows = [_printed(row) for row in table_rows(layout)]
    blocks: list[pdf.Block] = [
        pdf.Picture(svg, _("Track diagram")) for svg in render_sheets(layout)
    ]
    blocks.append(pdf.Table(columns, rows) if rows else pdf.Note(_("This layout has no routes.")))
    document = pdf.Document(
        title=_title(layout),
        subtitle=_("Derived from the track. Not certified: it must not control real trains."),
        footer=_("Layout %(name)s, fingerprint %(fingerprint)s")
        % {"name": layout.name, "fingerprint": fingerprint(layout)},
        landscape=True,
        blocks=blocks,
    )
    return pdf.render_pdf(document)


def _printed(row: RouteRow) -> list[str]:
    # A word joiner keeps a line from breaking at the hyphen within a route's name.
    row = row._replace(conflicts=[name.replace("-", "-\u2060") for name in row.conflicts])
    return [f"{row.name}\n{row.kind}, {row.length_m}\u00a0m", *map("\n".join, row.cells)]


class TableFormat(NamedTuple):
    render: Callable[[Layout], bytes]
    suffix: str
    content_type: str
    is_text: bool


FORMATS = {
    "text": TableFormat(_text, "txt", "text/plain; charset=utf-8", True),
    "json": TableFormat(_json, "json", "application/json", True),
    "xlsx": TableFormat(_xlsx, "xlsx", xlsx.CONTENT_TYPE, False),
    "pdf": TableFormat(_pdf, "pdf", "application/pdf", False),
}
