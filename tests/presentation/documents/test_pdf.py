import io
import os
import subprocess
import sys
from datetime import UTC, datetime

from pypdf import PdfReader

from presentation.documents.pdf import Document, Heading, Paragraph, PdfColumn, Table, render_pdf


def pages_of(*blocks, title="Report"):
    content = render_pdf(Document(title=title, blocks=blocks))
    return [page.extract_text() for page in PdfReader(io.BytesIO(content)).pages]


def test_cyrillic_and_diacritics_are_printed():
    (page,) = pages_of(Paragraph("Скретница ђ ћ џ, Čačak, Đurđevo"), title="Липа")
    assert "Скретница ђ ћ џ, Čačak, Đurđevo" in page
    assert "Липа" in page


def test_markup_stays_text():
    markup = ['#panic("x")', "*bold* _it_", "$x^2$ @ref", "<b>a</b> ]", "// a \\ --"]
    table = Table([PdfColumn("= T")], [[text] for text in markup])
    (page,) = pages_of(Heading("#let x = 1"), table)
    assert all(text in page for text in [*markup, "= T", "#let x = 1"])


def test_a_long_table_repeats_its_header_and_loses_no_row():
    pages = pages_of(Table([PdfColumn("Element")], [[f"row-{number}."] for number in range(120)]))
    assert len(pages) > 1
    assert all("Element" in page for page in pages)
    assert all(f"row-{number}." in "".join(pages) for number in range(120))


def test_a_cell_taller_than_a_page_is_printed_to_its_end():
    pages = pages_of(Table([PdfColumn("A"), PdfColumn("B", 4)], [["word " * 600 + "last", "x"]]))
    assert "last" in pages[-1]
    assert "".join(pages).count("word") == 600


def test_a_dated_document_always_gives_the_same_bytes():
    document, made_at = Document(title="T", blocks=[]), datetime(2026, 3, 2, tzinfo=UTC)
    content = render_pdf(document, made_at=made_at)
    assert content == render_pdf(document, made_at=made_at)
    assert PdfReader(io.BytesIO(content)).metadata.creation_date == made_at


def test_typst_and_its_cache_stay_out_of_a_process_that_makes_pdfs():
    code = (
        "import sys, django; django.setup()\n"
        "from presentation.documents.pdf import Document, render_pdf\n"
        "assert render_pdf(Document(title='Report', blocks=[])).startswith(b'%PDF')\n"
        "assert 'typst' not in sys.modules"
    )
    variables = os.environ | {"DJANGO_SETTINGS_MODULE": "lineside.settings"}
    subprocess.run([sys.executable, "-c", code], env=variables, check=True)
