"""What makes a diagram readable, checked on the examples, on awkward track and on random track."""

from itertools import combinations

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interlocking.drawing import render_diagram
from interlocking.drawing.geometry import UNIT_PX, length, segments
from interlocking.drawing.placement import place
from interlocking.layout.model import Layout, Section
from interlocking.layout.pieces import PORTS, Boundary, End, Piece
from interlocking.loader import example_names, load_layout
from tests.interlocking.drawing.layouts import AWKWARD, BALLOON, RING, track


def unplaced(name):
    return msgspec.structs.replace(load_layout(name), drawing={})


LAYOUTS = {
    **{name: lambda name=name: load_layout(name) for name in example_names()},
    **{f"{name} unplaced": lambda name=name: unplaced(name) for name in ("lipa", "vrba")},
    **{name: lambda text=text: track(text) for name, text in AWKWARD.items()},
}


def assert_joined_up(layout, shape):
    for name, piece in layout.pieces.items():
        for port, other in piece.ends.items():
            way = shape.ways[End(name, port)]
            assert length(way) > 1, f"{name} {port} cannot be seen"
            if isinstance(other, End) and other not in shape.broken:
                assert way[-1] == pytest.approx(shape.ways[other][-1]), f"gap at {name} {port}"


def strokes(layout, shape):
    ways = ((end, way) for end, way in shape.ways.items() if end.port != "a")
    return [(end.piece, stroke) for end, way in ways for stroke in segments(way)]


def overlaps(layout, shape):
    """Pairs of pieces whose level track lies on top of each other."""
    level = [
        (piece, round(a.imag), *sorted((a.real, b.real)))
        for piece, (a, b) in strokes(layout, shape)
        if abs((a - b).imag) < 0.01
    ]
    return [
        (one[0], other[0])
        for one, other in combinations(level, 2)
        if one[1] == other[1] and min(one[3], other[3]) - max(one[2], other[2]) > 0.5
    ]


def crossings(layout, shape):
    def sides(a, b, *spots):
        turns = [((spot - a) / (b - a)).imag * abs(b - a) for spot in spots]
        return min(turns) < -0.5 and max(turns) > 0.5

    return [
        (one, other)
        for (one, (a, b)), (other, (c, d)) in combinations(strokes(layout, shape), 2)
        if sides(a, b, c, d) and sides(c, d, a, b)
    ]


@pytest.mark.parametrize("name", LAYOUTS)
def test_track_is_joined_up_and_neither_overlaps_nor_crosses_itself(name):
    layout = LAYOUTS[name]()
    shape = place(layout)
    assert_joined_up(layout, shape)
    assert overlaps(layout, shape) == []
    assert crossings(layout, shape) == []


@pytest.mark.parametrize(("file", "breaks"), [("tiny_infra", 0), ("small_infra", 1)])
def test_railjson_networks_are_drawn_without_crossings(outside_data, file, breaks):
    layout = load_layout(outside_data / "osrd" / f"{file}.json")
    shape = place(layout)
    assert_joined_up(layout, shape)
    assert overlaps(layout, shape) == crossings(layout, shape) == []
    assert len(shape.broken) == 2 * breaks


def test_given_positions_are_kept_and_branches_leave_at_45_degrees():
    ways = place(load_layout("lipa")).ways
    assert [spot / UNIT_PX for spot in segments(ways[End("T1", "b")])[0]] == [12, 18]
    branch = segments([spot / UNIT_PX for spot in ways[End("4", "reverse")]])
    assert branch == [(9 + 2j, 11 + 4j), (11 + 4j, 12 + 4j)]


def test_positions_for_only_some_pieces_give_way_to_automatic_placement():
    lipa = load_layout("lipa")
    some = {name: spots for name, spots in lipa.drawing.items() if name != "T2"}
    assert place(msgspec.structs.replace(lipa, drawing=some)) == place(unplaced("lipa"))


def test_the_main_line_is_straight_and_reads_from_the_left():
    ways = place(unplaced("lipa")).ways
    ends = [ways[End(name, "b")][-1] for name in ("LW", "SA", "T1", "SD", "LE")]
    assert len({spot.imag for spot in ends}) == 1
    assert [spot.real for spot in ends] == sorted(spot.real for spot in ends)


def test_tracks_that_share_only_a_road_are_lined_up_under_it():
    ways = place(unplaced("vrba")).ways
    assert ways[End("B2", "b")][-1] - ways[End("B1", "b")][-1] == 2j * UNIT_PX


@pytest.mark.parametrize("text", [BALLOON, RING])
def test_a_loop_is_broken_in_one_place(text):
    assert len(place(track(text)).broken) == 2


@st.composite
def random_track(draw):
    kinds = st.sampled_from(["plain", "plain", "point", "point", "diamond", "double_slip"])
    kind_of = {
        f"P{n}": kind for n, kind in enumerate(draw(st.lists(kinds, min_size=1, max_size=9)))
    }
    ends = draw(st.permutations([End(p, port) for p in kind_of for port in PORTS[kind_of[p]]]))
    joined = ends[: 2 * draw(st.integers(0, len(ends) // 2))]
    partner = dict(zip(joined, reversed(joined), strict=True))
    pieces = {
        name: Piece(
            kind=kind,
            section=f"S{name}",
            length_m=100,
            ends={port: partner.get(End(name, port), Boundary("buffer")) for port in PORTS[kind]},
        )
        for name, kind in kind_of.items()
    }
    return Layout(name="any", pieces=pieces, sections={f"S{name}": Section() for name in pieces})


@settings(max_examples=150)
@given(random_track())
def test_any_track_at_all_is_drawn_joined_up(layout):
    assert_joined_up(layout, place(layout))
    assert render_diagram(layout).count("data-element=") == len(layout.elements)
