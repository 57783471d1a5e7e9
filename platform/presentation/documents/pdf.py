"""PDF documents, described as data and set by typst.

The description reaches the template as JSON, so no text is ever read as typst markup.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import cache
from pathlib import Path

import msgspec
import typst
from django.utils.translation import get_language

_TEMPLATE = Path(__file__).with_name("document.typ")
# Django's lazy and safe strings are not of the exact type that the encoder knows.
_encode = msgspec.json.Encoder(enc_hook=lambda text: str(text).encode().decode()).encode


class Heading(msgspec.Struct, tag=True):
    text: str


class Paragraph(msgspec.Struct, tag=True):
    text: str


class Lead(msgspec.Struct, tag=True):
    """An opening paragraph that stands out."""

    text: str


class Note(msgspec.Struct, tag=True):
    text: str


class Figure(msgspec.Struct):
    label: str
    value: str
    note: str = ""


class KeyFigures(msgspec.Struct, tag=True):
    figures: Sequence[Figure]


class PdfColumn(msgspec.Struct):
    """A column of a table.

    Columns share the page by `width`. One of width 0 takes what its short content needs.
    """

    title: str
    width: float = 1
    numeric: bool = False


class Table(msgspec.Struct, tag=True):
    columns: Sequence[PdfColumn]
    rows: Sequence[Sequence[str]]


class Picture(msgspec.Struct, tag=True):
    """An SVG that carries its own styles, scaled to the page."""

    svg: str
    description: str


class PageBreak(msgspec.Struct, tag=True):
    pass


Block = Heading | Paragraph | Lead | Note | KeyFigures | Table | Picture | PageBreak


class Document(msgspec.Struct, kw_only=True):
    title: str
    subtitle: str = ""
    footer: str = ""
    landscape: bool = False
    blocks: Sequence[Block]


def render_pdf(document: Document, *, made_at: datetime | None = None) -> bytes:
    """The document as a PDF. With `made_at`, the same document always gives the same bytes."""
    language = (get_language() or "en").partition("-")[0]
    return typst.compile(
        _TEMPLATE.read_bytes(),
        font_paths=_fonts(),
        format="pdf",
        sys_inputs={"document": _encode(document).decode(), "language": language},
        timestamp=None if made_at is None else int(made_at.timestamp()),
        pdf_tags=False,
    )


@cache
def _fonts() -> typst.Fonts:
    # typst's own fonts hold Latin, Cyrillic and Greek; the machine's stand in for other scripts.
    return typst.Fonts(include_system_fonts=True)
