"""SVG shapes that need no style sheet, so that one text serves pages, files and PDFs.

parts.css swaps these colours for the theme's, and must name the same ones.
"""

import re
from collections.abc import Iterable
from html import escape

from django.utils.safestring import SafeString, mark_safe

TEXT, MUTED, LINE, SURFACE = "#18212b", "#566372", "#d5dbe3", "#ffffff"
BLUE, GREEN, AMBER, RED = "#0b5cad", "#146c36", "#855200", "#b81d1d"
UNKNOWN, CURSOR = "#e7eaee", "#5f3db0"
LETTER_PX = 6.4

# XML cannot hold the first, and the second would turn a name round.
_UNFIT = re.compile("[\x00-\x1f\ufffe\uffff\u202a-\u202e\u2066-\u2069]")

# Left, top, width and height.
Box = tuple[float, float, float, float]


def plain(words: str) -> str:
    return escape(_UNFIT.sub(" ", words))


def fitted(words: str, width: float) -> str:
    """As much of a text as fits, or nothing where too little would."""
    letters = int(width / LETTER_PX)
    return words if len(words) <= letters else f"{words[: letters - 1]}…" if letters > 5 else ""


def text(x: float, y: float, words: str, colour: str = MUTED, anchor: str = "start") -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" fill="{colour}" text-anchor="{anchor}"'
    return f"<text {place}>{plain(words)}</text>" if words else ""


def boxes(each: Iterable[Box], colour: str, opacity: float = 1) -> str:
    path = "".join(f"M{x:.1f} {y:.1f}h{w:.1f}v{h:.1f}h-{w:.1f}z" for x, y, w, h in each)
    return filled(path, colour, opacity)


def filled(path: str, colour: str, opacity: float = 1) -> str:
    return f'<path d="{path}" fill="{colour}" fill-opacity="{opacity:.2f}"/>' if path else ""


def stroked(
    path: str, colour: str, width: float = 1, *, dashed: bool = False, opacity: float = 1
) -> str:
    look = f'stroke="{colour}" stroke-width="{width}" stroke-opacity="{opacity:.2f}"'
    look += ' stroke-dasharray="2 3"' if dashed else ' stroke-linecap="round"'
    return f'<path d="{path}" fill="none" {look} stroke-linejoin="round"/>' if path else ""


def line_through(points: Iterable[tuple[float, float]]) -> str:
    path = "L".join(f"{x:.1f} {y:.1f}" for x, y in points)
    return f"M{path}" if path else ""


def titled(shapes: str, title: str) -> str:
    return f"<g><title>{plain(title)}</title>{shapes}</g>"


def picture(width: float, height: float, label: str, shapes: Iterable[str]) -> SafeString:
    return mark_safe(
        f'<svg xmlns="http://www.w3.org/2000/svg" class="timing" viewBox="0 0 {width} {height}"'
        f' width="{width}" height="{height}" role="group" aria-label="{plain(label)}"'
        ' font-family="Liberation Sans, Arial, DejaVu Sans, Libertinus Serif, sans-serif"'
        f' font-size="11.5">{boxes([(0, 0, width, height)], SURFACE)}{"".join(shapes)}</svg>'
    )
