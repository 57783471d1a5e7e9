"""Writes SVG tags, and remembers what is covered so that each name finds a free place."""

import re
from cmath import phase
from collections.abc import Iterable, Iterator
from html import escape
from itertools import groupby
from math import degrees

from interlocking.drawing.geometry import Box, Polyline, Pose, Spot, segments
from interlocking.drawing.sizes import NAME_HEIGHT_PX, name_width_px, shortened

_CELL_PX = 4
# Shown at a name's upper corners: for a fault, a disturbance, and local control.
_CROSS = "M-1 -6L7 2M-1 2L7 -6"
_TRIANGLE = "M3 -8L9 3H-3Z"
_LETTER_L = "M-3 -5V4H3"
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def text(content: str) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", content))


def number(value: float) -> str:
    return f"{round(value, 1) + 0.0:.1f}".removesuffix(".0")


def tag(name: str, classes: str = "", /, *children: str, **attributes: str | float | None) -> str:
    """One SVG element as text.

    Children are markup already. An underscore in an attribute's name stands for a hyphen.
    """
    written = "".join(
        f' {key.replace("_", "-")}="{text(value) if isinstance(value, str) else number(value)}"'
        for key, value in {"class": classes or None, **attributes}.items()
        if value is not None
    )
    return f"<{name}{written}>{''.join(children)}</{name}>"


def path_data(lines: Iterable[Polyline]) -> str:
    written = ([f"{number(spot.real)} {number(spot.imag)}" for spot in line] for line in lines)
    return "".join("M" + "L".join(spot for spot, _ in groupby(spots)) for spots in written)


def at(place: Pose | Spot, *children: str, classes: str = "") -> str:
    """Moves children, drawn around the origin and heading east, to their place."""
    spot, heading = place if isinstance(place, Pose) else (place, 1)
    transform = f"translate({number(spot.real)} {number(spot.imag)})"
    if angle := round(degrees(phase(heading))):
        transform += f" rotate({angle})"
    return tag("g", classes, *children, transform=transform)


def element(kind: str, name: str, *children: str) -> str:
    title = tag("title", "", text(name))
    return tag("g", f"element {kind}", title, *children, data_element=name, data_kind=kind)


class Canvas:
    """The area of a diagram, and which parts of it are covered."""

    def __init__(self) -> None:
        self._covered: set[tuple[int, int]] = set()
        self._corners: list[Spot] = []

    @property
    def bounds(self) -> Box:
        return Box.around(self._corners, margin=14)

    def cover(self, box: Box) -> None:
        self._covered.update(_cells(box))
        self._corners += box.corners

    def cover_line(self, line: Polyline, half_width: float = 4) -> None:
        for start, end in segments(line):
            count = 1 if start.imag == end.imag else int(abs(end - start) / _CELL_PX) + 1
            for step in range(count):
                spots = [start + (end - start) * share / count for share in (step, step + 1)]
                self.cover(Box.around(spots, margin=half_width))

    def find_room(self, width: float, height: float, choices: Iterable[Spot]) -> Spot:
        """Takes the first choice of centre that is free, or else the least covered."""
        half = complex(width, height) / 2
        best: tuple[int, Spot] | None = None
        for centre in choices:
            cells = _cells(Box.around([centre - half, centre + half]))
            covered = sum(cell in self._covered for cell in cells)
            if best is None or covered < best[0]:
                best = covered, centre
            if not covered:
                break
        assert best is not None
        self.cover(Box.around([best[1] - half, best[1] + half], margin=1))
        return best[1]

    def is_free(self, box: Box) -> bool:
        return self._covered.isdisjoint(_cells(box))

    def name(self, name: str, choices: Iterable[Spot]) -> str:
        return name_field(name, self.find_room(name_width_px(name), NAME_HEIGHT_PX, choices))


def name_field(name: str, centre: Spot) -> str:
    width, height = name_width_px(name), NAME_HEIGHT_PX
    field = tag("rect", x=-width / 2, y=-height / 2, width=width, height=height, rx=2)
    label = tag("text", "", text(shortened(name)), y=4.5)
    corner = complex(width / 2 + 4, -height / 2)
    health = at(corner, tag("path", "cross", d=_CROSS), tag("path", "triangle", d=_TRIANGLE))
    local = at(-corner.conjugate(), tag("path", "letter-l", d=_LETTER_L))
    return at(centre, field, label, health, local, classes="name")


def around(spot: Spot, width: float, near: float = 18) -> Iterator[Spot]:
    """Places for a name of this width: above and below a spot, then ever further from it."""
    for rise in (near, near + 18, near + 36):
        for shift in (0, -0.5, 0.5, -1, 1):
            for side in (-1, 1):
                yield spot + complex(shift * (width / 2 + 14), side * rise)


def _cells(box: Box) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = (int(edge // _CELL_PX) for edge in box)
    return ((x, y) for x in range(left, right + 1) for y in range(top, bottom + 1))
