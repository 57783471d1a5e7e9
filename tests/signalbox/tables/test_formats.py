import re
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree

import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

import interlocking
from interlocking.loader import load_layout, parse_layout
from signalbox.tables.formats import FORMATS, fingerprint
from signalbox.tables.matrix import matrix_sheets, render_sheet
from signalbox.tables.rows import table_routes, table_rows

LIPA = load_layout("lipa")
TEXT = (Path(interlocking.__file__).parent / "examples" / "lipa.yaml").read_text()
ODD_NAME = "=Чачак<b>#[1]"
ODD, _ = parse_layout(TEXT.replace("  A: {", f"  '{ODD_NAME}': {{").encode(), "odd.yaml")


def test_text_gives_each_route_a_block():
    text = FORMATS["text"].render(LIPA).decode()
    block = next(part for part in text.split("\n\n") if part.startswith("C1-LE"))
    for words in ("(exit, 1270 m)", "2 normal", "S2, SD, LE", "3 normal", "X1 closed", "D-B1"):
        assert words in block


def test_the_workbook_has_the_routes_and_two_matrices():
    book = CalamineWorkbook.from_filelike(BytesIO(FORMATS["xlsx"].render(ODD)))
    routes, points, conflicts = (
        {row[0]: dict(zip(rows[0], row, strict=True)) for row in rows[1:]}
        for rows in (book.get_sheet_by_index(index).to_python() for index in range(3))
    )
    assert routes[f"{ODD_NAME}-C1"]["Sections"] == "SA, S1, T1"
    assert [points["C1-LE"][name] for name in "123"] == ["", "normal", "(normal)"]
    assert [conflicts["C1-LE"][name] for name in ("C2-LE", "B1-LW")] == ["×", ""]


def test_the_pdf_has_the_diagram_and_keeps_names_as_text():
    pages = PdfReader(BytesIO(FORMATS["pdf"].render(ODD))).pages
    text = "".join(page.extract_text() for page in pages)
    assert "Чачак<b>#[1]" in "".join(text.replace("\u200b", "").split())
    assert fingerprint(ODD) in text
    assert "G4" in text  # only the diagram names the local group


def test_the_fingerprint_follows_the_content_alone():
    reordered = dict(reversed(LIPA.to_document().items()))
    assert fingerprint(LIPA.from_document(reordered)) == fingerprint(LIPA) != fingerprint(ODD)


@pytest.mark.parametrize("form", FORMATS)
def test_a_layout_without_routes_has_a_table_too(form):
    assert FORMATS[form].render(load_layout("vrba"))


def test_a_large_matrix_is_cut_into_sheets_that_show_every_pair():
    shown = {(r, c) for sheet in matrix_sheets(230) for r in sheet.rows for c in sheet.columns}
    assert all((row, column) in shown for row in range(230) for column in range(row))


def test_the_matrix_fills_just_the_cells_of_conflicting_routes():
    rows = table_rows(table_routes(ODD))
    (sheet,) = matrix_sheets(len(rows))
    svg = ElementTree.fromstring(render_sheet(rows, sheet))
    runs = re.findall(r"M(\d+) (\d+)h(\d+)v(\d+)", svg[0].get("d"))
    filled = {
        (rows[y // cell].name, rows[at // cell].name)
        for x, y, length, cell in (map(int, run) for run in runs)
        for at in range(x, x + length, cell)
    }
    assert filled == {(row.name, other) for row in rows for other in row.conflicts}
    assert f"1. {ODD_NAME}-C1" in svg.itertext()
