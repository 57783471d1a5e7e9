"""The monitor does not take the ways through a piece from the code that the interlocking uses."""

import pytest

from interlocking.checking.explorer.rounds import replay
from interlocking.checking.monitor import ways
from interlocking.layout import pieces, track
from interlocking.layout.model import Layout, Section
from interlocking.layout.pieces import OPPOSITE, PORTS, Boundary, End, Piece
from interlocking.loader import load_layout
from interlocking.simulator.scenario.steps import parse_scenario


def no_way_diverges(passage):
    return passage._replace(diverges=False)


def point_1_is_wired_crosswise(passage):
    needs = tuple((name, OPPOSITE[lie] if name == "1" else lie) for name, lie in passage.needs)
    return passage._replace(needs=needs)


def point_1_is_forgotten(passage):
    return passage._replace(needs=tuple(need for need in passage.needs if need[0] != "1"))


@pytest.mark.parametrize(
    ("mistake", "destination", "code"),
    [
        (no_way_diverges, "C2", "aspect_too_permissive"),
        (point_1_is_wired_crosswise, "C1", "aspect_too_permissive"),
        (point_1_is_forgotten, "C1", "point_unsafe_ahead"),
    ],
)
def test_a_mistake_in_the_interlockings_ways_is_found(mistake, destination, code, monkeypatch):
    steps = parse_scenario(f"1 set-route A {destination}\n44 wait")
    sound = load_layout("lipa")
    assert replay(sound, steps) is None

    def mistaken(name, piece):
        return [mistake(passage) for passage in pieces.passages(name, piece)]

    monkeypatch.setattr(track, "passages", mistaken)
    failure = replay(Layout.from_document(sound.to_document()), steps)
    assert failure is not None
    assert failure.violation[:2] == (code, "A")


@pytest.mark.parametrize("diverging", [(), ("normal",), ("reverse",), ("normal", "reverse")])
@pytest.mark.parametrize("kind", PORTS)
def test_the_two_tables_agree(kind, diverging):
    ends = dict.fromkeys(PORTS[kind], Boundary("open"))
    piece = Piece(kind=kind, section="S", length_m=30, ends=ends, diverging=diverging)
    layout = Layout(name="one piece", pieces={"P": piece}, sections={"S": Section()})
    for port in ends:
        end = End("P", port)
        assert ways.ways_from(layout, end) == layout.track.passages(end)
        assert ways.position_toward(layout, end) == pieces.lie_toward("P", piece, port)
