"""PDF documents, described as data and set by typst.

The description reaches the template as JSON, so no text is ever read as typst markup.
"""

import re
import subprocess
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import IO

import msgspec
from django.utils.translation import get_language
from msgspec.structs import replace

_TYPESETTER = Path(__file__).with_name("typesetter.py")
# typst holds a whole document in memory, so a long table is set in parts of this many rows.
ROWS_AT_ONCE = 2_000
# These would turn the text after them round, so that a name could read as another.
_DIRECTION_OVERRIDES = re.compile("[\u202a-\u202e\u2066-\u2069]")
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
    # Set in a part of a longer document, which cannot know how many pages there are in all.
    first_page: int | None = None
    blocks: Sequence[Block]


def render_pdf(document: Document, *, made_at: datetime | None = None) -> bytes:
    """The document as a PDF. With `made_at`, the same document always gives the same bytes."""
    language = (get_language() or "en").partition("-")[0]
    timestamp = "" if made_at is None else str(int(made_at.timestamp()))
    described = _DIRECTION_OVERRIDES.sub(
        lambda found: f"[U+{ord(found[0]):04X}]", _encode(document).decode()
    )
    done = subprocess.run(
        [sys.executable, "-P", _TYPESETTER, language, timestamp],
        input=described.encode(),
        capture_output=True,
        check=False,
    )
    if done.returncode:
        cause = done.stderr.decode(errors="replace")
        raise RuntimeError(f"the typesetter ended with status {done.returncode}: {cause}")
    return done.stdout


def write_long_pdf(
    target: IO[bytes],
    document: Document,
    columns: Sequence[PdfColumn],
    rows: Iterable[Sequence[str]],
    ending: Sequence[Block],
    *,
    made_at: datetime,
) -> None:
    """Write a document that goes on with a table of any length, and then with `ending`."""
    remaining = iter(rows)
    part, following = list(islice(remaining, ROWS_AT_ONCE)), list(islice(remaining, ROWS_AT_ONCE))
    if not following:
        whole = replace(document, blocks=[*document.blocks, Table(columns, part), *ending])
        target.write(render_pdf(whole, made_at=made_at))
        return
    # Imported here, as it is slow to load and seldom needed.
    from pypdf import PdfWriter

    joined, opening = PdfWriter(), document.blocks
    while part:
        blocks = [*opening, Table(columns, part), *(() if following else ending)]
        described = replace(document, blocks=blocks, first_page=len(joined.pages) + 1)
        joined.append(BytesIO(render_pdf(described, made_at=made_at)), import_outline=False)
        opening, part, following = (), following, list(islice(remaining, ROWS_AT_ONCE))
    joined.add_metadata({"/Title": document.title})
    joined.write(content := BytesIO())
    target.write(content.getbuffer())
