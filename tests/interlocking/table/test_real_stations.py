"""Coupled, hand-worked and key-locked points, undetected sidings, and special routes."""

from pathlib import Path

import pytest

from interlocking.checking.monitor.monitor import Monitor
from interlocking.layout.problems import LayoutError
from interlocking.table.document import table_document
from tests.interlocking.sites import from_text, play, site

FOLDER = Path(__file__).parents[1] / "scenarios" / "topola"


def test_the_table_has_just_the_routes_that_the_equipment_allows():
    rows = {row["name"]: row for row in table_document(site("topola"))["routes"]}

    assert rows.keys() == {"A-C", "A-E", "A-S", "B-E", "C-S", "E-Y", "M-S2", "S-U3"}
    assert (rows["A-S"]["passes"], rows["S-U3"]["kind"]) == (["C"], "shunt")
    assert rows["B-E"]["flank"]["points"] == {"1": "normal"}
    assert [overlap["sections"] for overlap in rows["A-C"]["overlaps"]] == [["S3"]]


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.scenario")), ids=lambda path: path.stem)
def test_the_monitor_accepts_how_they_are_worked(path):
    monitor = Monitor(site("topola"), 0)
    events = [event for record in play("topola", path.read_text()) for event in record.events]
    found = [f for e in events for f in monitor.observe(e.at_ms, e.type, e.element, e.data)]
    assert found + monitor.advance(10**9) == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[[1, 2]]", "[[1, 9]]", "there is no point '9'"),
        ("[[1, 2]]", "[[1, 3]]", "must be worked alike"),
        ("[M-S1]", "[M-S9]", "there is no route 'M-S9'"),
        ("points: [3, K]", "points: [3]", "that group is its key"),
        ("Y2, worked: hand", "Y2", "the machine of '5' needs detection"),
        ("Y: {use: siding, ", "Y: {", "only a siding or a stub"),
        ("shunts: true", "ends_train_routes: true", "is for a shunting signal"),
        ("normal: U2, reverse: G", "normal: G, reverse: U2", "swap its legs"),
    ],
)
def test_a_mistake_is_named(old, new, words):
    text = (FOLDER / "layout.yaml").read_text()
    assert old in text
    with pytest.raises(LayoutError, match=words):
        from_text(text.replace(old, new))
