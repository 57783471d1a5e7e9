import re
from pathlib import Path

import pytest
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


def assert_drawn_alike(layout, other):
    shape, other_shape = place(layout), place(other)
    assert shape.broken == other_shape.broken
    for end, way in shape.ways.items():
        assert simplified(way) == pytest.approx(simplified(other_shape.ways[end]), abs=0.1), end
