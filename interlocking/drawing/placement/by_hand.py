"""Joins up the drawing positions that a layout gives."""

from math import copysign

from interlocking.drawing.geometry import UNIT_PX, PieceShape, Polyline, Spot, length, split
from interlocking.drawing.placement.facing import same_side
from interlocking.layout.model import Layout
from interlocking.layout.pieces import End


def is_complete(layout: Layout) -> bool:
    return all(
        len(set(layout.drawing.get(name, ()))) >= (2 if piece.kind == "plain" else 1)
        for name, piece in layout.pieces.items()
    )


def place(layout: Layout) -> PieceShape:
    ways = {}
    for name, piece in layout.pieces.items():
        reach = {port: _reach(layout, End(name, port)) for port in piece.ends}
        if piece.kind == "plain":
            line = [*reversed(reach["a"]), *_positions(layout, name), *reach["b"]]
            reach = {"a": line[::-1], "b": line}
        ways.update({End(name, port): line for port, line in reach.items()})
    broken = frozenset(
        end
        for end in ways
        if isinstance(other := layout.track.beyond(end), End)
        and _given_leg(layout, end)
        and _given_leg(layout, other)
        and _spot(layout, end) != _spot(layout, other)
    )
    return PieceShape(ways, broken)


def _positions(layout: Layout, name: str) -> Polyline:
    return [complex(x, y) * UNIT_PX for x, y in layout.drawing[name]]


def _given_leg(layout: Layout, end: End) -> Polyline:
    """The positions that lead on from a piece's own to one of its ends, if the layout has any."""
    key = f"{end.piece}/{end.port}"
    return _positions(layout, key) if key in layout.drawing and key not in layout.pieces else []


def _is_plain(layout: Layout, end: End) -> bool:
    return layout.pieces[end.piece].kind == "plain"


def _own_spot(layout: Layout, end: End) -> Spot:
    return _positions(layout, end.piece)[-1 if end.port == "b" else 0]


def _spot(layout: Layout, end: End) -> Spot:
    """The last position that is given on the way to an end."""
    return [_own_spot(layout, end), *_given_leg(layout, end)][-1]


def _reach(layout: Layout, end: End) -> Polyline:
    """This piece's share of the gap to its neighbour. Next to plain track, a junction takes all."""
    other, start = layout.track.beyond(end), _own_spot(layout, end)
    if leg := _given_leg(layout, end):
        return [start, *leg]
    plain = _is_plain(layout, end)
    if not isinstance(other, End):
        return [start] if plain else _stub(layout, end)
    link = _link(start, _spot(layout, other), _turns(layout, end), _turns(layout, other))
    if _given_leg(layout, other):
        return link
    if plain == _is_plain(layout, other):
        return split(link, length(link) / 2)[0]
    return [start] if plain else link


def _turns(layout: Layout, end: End) -> bool:
    return not _is_plain(layout, end) and end.port != "tip"


def _link(start: Spot, end: Spot, start_turns: bool, end_turns: bool) -> Polyline:
    """The line between two positions.

    A change of level is made at 45°, next to the junction whose leg it is.
    """
    run, rise = (end - start).real, (end - start).imag
    if not rise or abs(run) <= abs(rise) or (start_turns and end_turns):
        return [start, end]
    slope = complex(copysign(rise, run), rise)
    level = run - slope.real
    before = 0 if start_turns else level if end_turns else level / 2
    return [start, start + before, start + before + slope, end]


def _stub(layout: Layout, end: End) -> Polyline:
    """The leg of a junction that leads straight to the edge of the site."""
    centre = _spot(layout, end)
    pull = sum(
        (_spot(layout, other) - centre).real * (1 if same_side(end.port, port) else -1)
        for port, other in layout.pieces[end.piece].ends.items()
        if isinstance(other, End)
    )
    ahead = copysign(UNIT_PX, pull or (-1 if same_side(end.port, "tip") else 1))
    rise = {"reverse": 1j, "a2": -1j, "b2": 1j}.get(end.port, 0) * UNIT_PX
    return [centre, centre + ahead + rise, centre + 2 * ahead + rise]
