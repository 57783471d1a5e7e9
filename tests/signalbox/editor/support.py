import re
from pathlib import Path

from msgspec.structs import replace

from interlocking.drawing.geometry import simplified
from interlocking.drawing.placement import place
from interlocking.loader import parse_layout

ROOT = Path(__file__).parents[3]


def mala():
    """The manual's station."""
    page = (ROOT / "docs/engineers/layouts.md").read_text()
    return parse_layout(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1].encode(), "mala")[0]


def undrawn(layout):
    return replace(layout, drawing={})


def lines(layout):
    """The corners of the line to each end, in whole pixels, and the ends that are drawn apart."""
    shape = place(layout)
    corners = {
        end: [(round(spot.real + 0.123), round(spot.imag + 0.123)) for spot in simplified(way)]
        for end, way in shape.ways.items()
    }
    return corners, shape.broken
