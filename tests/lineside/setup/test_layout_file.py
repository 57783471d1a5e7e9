"""A layout in force is written out as a file that reads back as the same layout."""

import pytest

from interlocking.layout.importing.writer import layout_text
from interlocking.loader import example_names, load_layout, parse_layout
from tests.interlocking.checking.explorer import stations


@pytest.mark.parametrize("name", [*example_names(), 0, 1, 2])
def test_nothing_is_lost_in_writing(name):
    layout = load_layout(name) if isinstance(name, str) else stations.invented_station(name)
    assert parse_layout(layout_text(layout, []).encode(), "written")[0] == layout
