"""The interlocking table as a file."""

import hashlib
from collections.abc import Callable, Iterator
from itertools import compress
from typing import NamedTuple

import msgspec
from django.utils.translation import gettext as _

from interlocking.drawing import render_sheets
from interlocking.layout.model import Layout
from interlocking.table.document import table_document
from presentation.documents import pdf, xlsx
from signalbox.tables.matrix import matrix_sheets, render_sheet
from signalbox.tables.rows import RouteRow, cell_titles, position_name, table_routes, table_rows

_TEXT_WIDTH = 100
_MOST_LINES = 5  # a printed cell with more runs them together
# A larger matrix is too wide to read in a workbook, so its conflicts are only listed.
_MOST_IN_A_SHEET = 300


def fingerprint(layout: Layout) -> str:
    """A short digest that ties a printed table to the layout that it came from."""
    return hashlib.sha256(msgspec.json.encode(layout, order="sorted")).hexdigest()[:12]


def _title(layout: Layout) -> str:
    return _("Interlocking table: %s") % (layout.title or layout.name)


def _text(layout: Layout) -> bytes:
    titles = cell_titles()
    margin = max(map(len, titles)) + 4
    lines = [_title(layout)]
    for row in (rows := table_rows(table_routes(layout), brief=False)):
        lines += ["", f"{row.name}  ({row.kind_and_length})".replace("\u00a0", " ")]
        for title, cell in zip(titles, row.cells, strict=True):
            for index, line in enumerate(cell):
                first, *rest = _wrapped(line, _TEXT_WIDTH - margin - 2)
                lines.append(f"  {'' if index else title}".ljust(margin) + first)
                lines += (" " * (margin + 2) + part for part in rest)
    if not rows:
        lines += ["", _("This layout has no routes.")]
    return "\n".join([*lines, ""]).encode()


def _wrapped(line: str, width: int) -> Iterator[str]:
    """A line broken at its spaces. `textwrap` takes seconds over a large table's conflicts."""
    start = 0
    while len(line) - start > width:
        end = max(line.rfind(" ", start, start + width + 1), line.find(" ", start + 1))
        if end < 0:
            break
        yield line[start:end]
        start = end + 1
    yield line[start:]


def _json(layout: Layout) -> bytes:
    return msgspec.json.format(msgspec.json.encode(table_document(layout)), indent=2) + b"\n"


def _xlsx(layout: Layout) -> bytes:
    columns = [
        xlsx.SheetColumn(_("Route"), 18),
        xlsx.SheetColumn(_("Kind")),
        xlsx.SheetColumn(_("Length (m)")),
    ]
    columns += [xlsx.SheetColumn(title, 40) for title in cell_titles()]
    routes = table_routes(layout)
    rows = table_rows(routes, brief=False)
    cells: list[list[xlsx.Cell]] = [
        [row.name, row.kind, row.length_m, *map("; ".join, row.cells)] for row in rows
    ]
    positions = {}
    for row, route in zip(rows, routes, strict=True):
        guarding = {n: f"({position_name(p)})" for n, p in route["flank"]["points"].items()}
        run_over = route["points"] | route["derailers"]
        positions[row.name] = guarding | {n: position_name(p) for n, p in run_over.items()}
    machines = sorted({name for lies in positions.values() for name in lies})
    sheets = [
        xlsx.Sheet(_("Routes"), columns, cells),
        _matrix(_("Points and derailers"), positions, machines),
    ]
    if len(rows) <= _MOST_IN_A_SHEET:
        conflicts = {row.name: dict.fromkeys(row.conflicts, "×") for row in rows}
        sheets.append(_matrix(_("Conflicting routes"), conflicts, list(conflicts)))
    return xlsx.render_xlsx(sheets)


def _matrix(title: str, marks: dict[str, dict[str, str]], across: list[str]) -> xlsx.Sheet:
    columns = [
        xlsx.SheetColumn(_("Route"), 18),
        *(xlsx.SheetColumn(n, max(len(n) + 4, 10)) for n in across),
    ]
    return xlsx.Sheet(
        title, columns, ([name, *map(row.get, across)] for name, row in marks.items())
    )


def _pdf(layout: Layout) -> bytes:
    widths = (1.3, 1.1, 1.3, 1.7, 1, 1.3)
    columns = [pdf.PdfColumn(_("Route"), 0.8), *map(pdf.PdfColumn, cell_titles(), widths)]
    routes = table_rows(table_routes(layout))
    rows = [_printed(row) for row in routes]
    used = [any(column) for column in zip(*rows, strict=True)]  # an empty one only takes room
    columns, rows = list(compress(columns, used)), [list(compress(row, used)) for row in rows]
    blocks: list[pdf.Block] = [
        pdf.Picture(svg, _("Track diagram")) for svg in render_sheets(layout)
    ]
    blocks.append(pdf.Table(columns, rows) if rows else pdf.Note(_("This layout has no routes.")))
    for sheet in matrix_sheets(len(routes)):
        blocks += [
            pdf.PageBreak(),
            pdf.Heading(f"{_('Conflicting routes')}: {sheet.title}"),
            pdf.Note(_("A filled cell marks two routes that can never be set together.")),
            pdf.Picture(render_sheet(routes, sheet, for_print=True), sheet.title),
        ]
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
    conflicts = [line.replace("-", "-\u2060") for line in row.conflicts_in_words]
    cells = row._replace(conflicts_in_words=conflicts).cells
    return [
        f"{row.number}. {row.name}\n{row.kind_and_length}",
        *map(_printed_cell, cells),
    ]


def _printed_cell(lines: list[str]) -> str:
    return ("\n" if len(lines) <= _MOST_LINES else "; ").join(lines)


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
