"""Sheets of labels, each with a QR code that opens an element's page."""

from collections.abc import Sequence
from textwrap import wrap
from xml.sax.saxutils import escape

import segno
from django.utils.translation import gettext as _

from journal.bulk import chunks
from journal.models import Site
from presentation.documents.pdf import Block, PageBreak, Picture
from presentation.links import page_url

_ACROSS, _DOWN = 4, 4
_WIDTH, _HEIGHT, _CODE = 100, 108, 76
_LINE, _MOST_LINES = 18, 2


def label_sheets(site: Site, names: Sequence[str], address: str) -> list[Block]:
    """Pages of labels. `address` is where phones reach Lineside, without a slash at its end."""
    blocks: list[Block] = []
    for some in chunks(names, _ACROSS * _DOWN):
        labels = "".join(_label(site, name, address, index) for index, name in enumerate(some))
        height = _HEIGHT * -(-len(some) // _ACROSS)
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH * _ACROSS} {height}"'
            f' font-family="Libertinus Serif" text-anchor="middle">{labels}</svg>'
        )
        blocks += [Picture(svg, _("QR labels")), PageBreak()]
    return blocks[:-1]


def _label(site: Site, name: str, address: str, index: int) -> str:
    # A label beside the track gets dirty, so a quarter of the code may be lost.
    code = segno.make_qr(address + page_url("element", site, name=name), error="q")
    rows = list(code.matrix_iter(border=4))
    modules = "".join(
        f"M{x} {y}h1v1h-1z" for y, row in enumerate(rows) for x, dark in enumerate(row) if dark
    )
    lines = wrap(_printable(name), _LINE, max_lines=_MOST_LINES, placeholder="…")
    texts = [(line, 10, "bold") for line in lines]
    texts += [(line, 7, "normal") for line in wrap(_printable(site.name), 26)[:1]]
    written = "".join(
        f'<text x="{_WIDTH / 2}" y="{_CODE + 7 + 10 * row}" font-size="{size}"'
        f' font-weight="{weight}">{escape(line)}</text>'
        for row, (line, size, weight) in enumerate(texts)
    )
    down, across = divmod(index, _ACROSS)
    return (
        f'<g transform="translate({across * _WIDTH} {down * _HEIGHT})">'
        f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="none" stroke="#aaa" stroke-width="0.3"/>'
        f'<path transform="translate({(_WIDTH - _CODE) / 2} 1) scale({_CODE / len(rows):.5f})"'
        f' d="{modules}"/>{written}</g>'
    )


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)
