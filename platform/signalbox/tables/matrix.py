"""The conflict matrix, cut into sheets that each fit a page."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from django.utils.html import escape
from django.utils.translation import gettext as _

from signalbox.tables.rows import RouteRow

_ROWS, _COLUMNS = 50, 100
_CELL = 14
_LETTER = 6.4  # the width of one, generously
_LONGEST_LABEL = 30
_RULE_EVERY = 5
_LEAST_HEIGHT = 560  # so that a printed page does not blow a small matrix up


class MatrixSheet(NamedTuple):
    """Some rows and columns of the matrix, by their places in the table."""

    rows: range
    columns: range

    @property
    def title(self) -> str:
        return _("Routes %(rows)s against routes %(columns)s") % {
            "rows": f"{self.rows.start + 1}–{self.rows.stop}",
            "columns": f"{self.columns.start + 1}–{self.columns.stop}",
        }


def matrix_sheets(count: int) -> list[MatrixSheet]:
    """The sheets for so many routes. The matrix is symmetric, so those above its diagonal are
    left out."""
    return [
        MatrixSheet(range(top, min(top + _ROWS, count)), range(left, min(left + _COLUMNS, count)))
        for top in range(0, count, _ROWS)
        for left in range(0, top + 1, _COLUMNS)
    ]


def render_sheet(routes: list[RouteRow], sheet: MatrixSheet, *, for_print: bool = False) -> str:
    """A sheet as SVG. A filled cell is a conflict, and a struck one the route itself."""
    down, across = [routes[i] for i in sheet.rows], [routes[i] for i in sheet.columns]
    left, top = (round(max(len(_label(r)) for r in side) * _LETTER) + 10 for side in (down, across))
    width, height = len(across) * _CELL, len(down) * _CELL
    size = left + width + 2, max(top + height + 2, _LEAST_HEIGHT if for_print else 0)
    own = (i for i in sheet.rows if i in sheet.columns)
    struck = "".join(
        f"M{(i - sheet.columns.start) * _CELL} {(i - sheet.rows.start) * _CELL}l{_CELL} {_CELL}"
        for i in own
    )
    labels = [
        *(_text(r, f'x="-5" y="{i * _CELL + 11}" text-anchor="end"') for i, r in enumerate(down)),
        '<g transform="rotate(-90)">',
        *(_text(r, f'x="5" y="{i * _CELL + 11}"') for i, r in enumerate(across)),
        "</g>",
    ]
    font = ' font-family="Libertinus Serif"' if for_print else ""
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="matrix" role="img" font-size="11"{font}'
        f' aria-label="{escape(sheet.title)}" width="{size[0]}" height="{size[1]}"'
        f' viewBox="{-left} {-top} {size[0]} {size[1]}">'
        f'<path class="conflict" fill="#7d9cb5" d="{"".join(_filled(down, across))}"/>'
        f'<path class="cell" stroke="#c9d1d8" stroke-width=".5" d="{_rules(width, height, 1)}"/>'
        f'<path class="rule" stroke="#56616b" stroke-width=".8"'
        f' d="{_rules(width, height, _RULE_EVERY)}{struck}"/>'
        f"{''.join(labels)}</svg>"
    )


def _label(route: RouteRow) -> str:
    too_long = len(route.name) > _LONGEST_LABEL
    return f"{route.number}. {route.name[: _LONGEST_LABEL - 1] + '…' if too_long else route.name}"


def _text(route: RouteRow, place: str) -> str:
    return f"<text {place}>{escape(_label(route))}</text>"


def _filled(down: list[RouteRow], across: list[RouteRow]) -> Iterator[str]:
    """A rectangle for each run of conflicts in a row."""
    for index, route in enumerate(down):
        x = 0
        for is_conflict, run in groupby(other.name in route.conflicts for other in across):
            length = len(list(run)) * _CELL
            if is_conflict:
                yield f"M{x} {index * _CELL}h{length}v{_CELL}h-{length}z"
            x += length


def _rules(width: int, height: int, every: int) -> str:
    step = every * _CELL
    lines = [f"M{x} 0v{height}" for x in (*range(0, width, step), width)]
    return "".join(lines + [f"M0 {y}h{width}" for y in (*range(0, height, step), height)])
