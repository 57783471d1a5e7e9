"""A layout whose lengths are only there to draw it."""

import pytest

from interlocking.layout.importing.writer import layout_text
from interlocking.layout.problems import LayoutError
from interlocking.loader import load_layout, parse_layout

SHORT_OVERLAP = """
format: 1
name: short
track:
  W: {length_m: 500, ends: [open, T]}
  T: {length_m: 500, ends: [W, E]}
  E: {length_m: 20, ends: [T, buffer]}
signals:
  A: {kind: entry, from: W, into: T}
  C: {kind: exit, from: T, into: E}
"""


def test_a_length_that_is_not_known_refuses_nothing():
    with pytest.raises(LayoutError, match="no room for an overlap"):
        parse_layout(SHORT_OVERLAP.encode(), "x")
    text = f"{SHORT_OVERLAP}lengths_known: false\nmeasured: [T]\n"
    layout, warnings = parse_layout(text.encode(), "x")
    assert "if the lengths are real, route A-C has no room" in warnings[0].message
    assert parse_layout(layout_text(layout, []).encode(), "x")[0].measured == ("T",)


def test_a_layout_that_does_not_say_what_is_measured_keeps_its_document():
    assert "measured" not in load_layout("lipa").to_document()
