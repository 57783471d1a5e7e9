import json
import re
from itertools import combinations
from xml.etree import ElementTree

import msgspec
import pytest

from interlocking.drawing import render_diagram, render_sheets, symbols
from interlocking.layout.model import Layout
from interlocking.loader import example_names, load_layout
from tests.interlocking.drawing.layouts import SCISSORS, track, yard

SVG = "{http://www.w3.org/2000/svg}"


def elements(layout):
    root = ElementTree.fromstring(render_diagram(layout))
    return {node.get("data-element"): node for node in root if node.get("data-element")}


def place_of(node):
    x, y = re.match(r"translate\((\S+) (\S+)\)", node.get("transform")).groups()
    return complex(float(x), float(y))


def name_box(element):
    field = element.find(f"{SVG}g[@class='name']")
    half = complex(*(float(field[0].get(side)) for side in ("width", "height"))) / 2
    return place_of(field) - half, place_of(field) + half


def long_line(sections):
    names = ["open", *(f"L{n}" for n in range(sections)), "open"]
    pieces = (
        f"  {name}: {{length_m: 1000, ends: [{before}, {after}]}}\n"
        for before, name, after in zip(names, names[1:], names[2:], strict=False)
    )
    signals = (
        f"  P{n}: {{kind: block, from: L{n}, into: L{n + 1}}}\n" for n in range(sections - 1)
    )
    return track("".join(["track:\n", *pieces, "signals:\n", *signals]))


@pytest.mark.parametrize("layout", [*map(load_layout, example_names()), track(yard(6))])
def test_H2_every_element_has_a_name_field_that_covers_no_other(layout):
    drawn = elements(layout)
    assert {name: node.get("data-kind") for name, node in drawn.items()} == layout.elements
    boxes = {name: name_box(node) for name, node in drawn.items()}
    for (one, (a, b)), (other, (c, d)) in combinations(boxes.items(), 2):
        apart = b.real <= c.real or d.real <= a.real or b.imag <= c.imag or d.imag <= a.imag
        assert apart, f"{one} covers {other}"


def test_H2_signals_stand_on_the_right_of_their_track_in_the_direction_of_travel():
    drawn = elements(load_layout("lipa"))
    main_line = drawn["T1"].find(f".//{SVG}path[@class='rail']").get("d")
    main_y = float(main_line.split()[-1])
    eastward, westward = (drawn[name].find(f"{SVG}g") for name in ("C1", "B1"))
    # Down the page is on the right of a train that runs toward the right.
    assert place_of(eastward).imag > main_y > place_of(westward).imag
    assert "rotate" not in eastward.get("transform")
    assert westward.get("transform").endswith("rotate(180)")


def test_a_stroke_says_how_the_points_of_its_section_must_lie():
    layout = track(SCISSORS.replace("section: S3", "section: S1").replace("into: S3", "into: 3"))
    strokes = elements(layout)["S1"].findall(f"{SVG}g[@data-needs]")
    needs = {json.dumps(sorted(json.loads(stroke.get("data-needs")))) for stroke in strokes}
    assert '[["1", "normal"], ["3", "normal"]]' in needs
    assert '[["1", "reverse"]]' in needs


def test_names_stay_text():
    name = "<script>&\"'\x01"
    document = json.dumps(load_layout("lipa").to_document()).replace('"C1"', json.dumps(name))
    drawn = elements(Layout.from_document(json.loads(document)))
    assert drawn["<script>&\"'\ufffd"].find(f".//{SVG}text").text == "<script>&\"'\ufffd"


def test_a_page_diagram_carries_no_style_and_paper_carries_its_own():
    lipa = load_layout("lipa")
    assert "style" not in render_diagram(lipa)
    [sheet] = render_sheets(lipa)
    assert ElementTree.fromstring(sheet).find(f"{SVG}style") is not None


def test_the_order_of_a_stored_layout_changes_nothing():
    dolina = load_layout("dolina")
    mappings = ("pieces", "sections", "signals", "crossings", "stations", "lines")
    backward = {key: dict(reversed(getattr(dolina, key).items())) for key in mappings}
    assert render_diagram(msgspec.structs.replace(dolina, **backward)) == render_diagram(dolina)


def test_a_long_line_is_folded_into_rows_and_its_sheets_leave_nothing_out():
    layout = long_line(150)
    _, top, width, height = view_box(render_diagram(layout))
    assert width < 2000
    sheets = [view_box(sheet) for sheet in render_sheets(layout)]
    assert len(sheets) > 1
    assert sheets[0][1] == top
    assert sum(sheet[3] for sheet in sheets) == pytest.approx(height, abs=0.5)


def test_a_large_station_stays_in_one_piece_on_screen():
    layout = track(yard(25))
    drawn = elements(layout)
    west, east = (name_box(drawn[name])[0] for name in "WE")
    assert east.real - west.real > 3000
    assert abs(east.imag - west.imag) < 50
    assert symbols.CONTINUATION not in render_diagram(layout)


def test_what_somebody_drew_is_folded_only_on_paper():
    line = long_line(30)
    drawing = {f"L{n}": ((4 * n, 0), (4 * n + 4, 0)) for n in range(30)}
    drawn = msgspec.structs.replace(line, drawing=drawing)
    assert symbols.CONTINUATION not in render_diagram(drawn)
    assert symbols.CONTINUATION in render_sheets(drawn)[0]


def view_box(svg):
    return [float(number) for number in ElementTree.fromstring(svg).get("viewBox").split()]
