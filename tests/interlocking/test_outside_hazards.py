"""Runs the hazard scenarios that lie beside the outside data. Line 1 of each names its layout."""

import pytest

from interlocking.loader import load_layout
from tests.interlocking.sites import play


def test_each_hazard_ends_safely(outside_data):
    paths = sorted((outside_data.parent / "scenarios" / "hazards").glob("*.scenario"))
    if not paths:
        pytest.skip("there are no hazard scenarios beside the outside data")
    missed = {}
    for path in paths:
        text = path.read_text(encoding="utf-8")
        name = text.splitlines()[0].removeprefix("# layout: ")
        try:
            play(load_layout(path.with_name(name) if name.endswith(".yaml") else name), text)
        except AssertionError as error:
            missed[path.stem] = str(error)
    assert missed == {}
