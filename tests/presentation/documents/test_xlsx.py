import io
from datetime import datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from presentation.documents import xlsx
from presentation.documents.xlsx import Sheet, SheetColumn, render_xlsx


def workbook(*rows, name="Events"):
    columns = [SheetColumn(f"c{index}") for index in range(len(rows[0]))]
    return openpyxl.load_workbook(io.BytesIO(render_xlsx([Sheet(name, columns, rows)])))


@pytest.mark.parametrize(
    "text", ["=1+1", "{=A1}", "-1.5", "007", "http://example.org", "<r><t>x</t></r>", "ћ č"]
)
def test_text_stays_text(text):
    cell = workbook([text]).active["A2"]
    assert (cell.value, cell.data_type, cell.hyperlink) == (text, "s", None)


def test_numbers_and_times_keep_their_kind():
    local = datetime(2026, 3, 29, 3, 0, 1, 120_000, ZoneInfo("Europe/Belgrade"))
    _, row = workbook([-1.5, local, None, 2**60]).active.values
    assert row == (-1.5, local.replace(tzinfo=None), None, str(2**60))


def test_rows_beyond_a_sheet_go_on_in_the_next(monkeypatch):
    monkeypatch.setattr(xlsx, "ROWS_PER_SHEET", 2)
    book = workbook([1], [2], [3], [4], name="A/B")
    assert {sheet.title: [row[0] for row in sheet.values] for sheet in book} == {
        "A B": ["c0", 1, 2],
        "A B 2": ["c0", 3, 4],
    }


@pytest.mark.parametrize("letter", ["x", "🚂"])
def test_text_beyond_a_cell_goes_on_after_the_last_column(letter):
    _, (first, number, *rest) = workbook([letter * 70_000, 5]).active.values
    assert (first + "".join(rest), number) == (letter * 70_000, 5)
