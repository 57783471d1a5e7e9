"""The monitor's own table of the ways through each kind of piece.

It repeats what `layout.pieces` works out, on purpose: a mistake there would otherwise mislead
the interlocking and hide the result from the monitor too.
"""

from typing import NamedTuple

from interlocking.layout.model import Layout
from interlocking.layout.pieces import End, Passage, PieceKind


class _Way(NamedTuple):
    """Two ports that a movement can run between, in either direction."""

    one: str
    other: str
    curved: bool = False


# Straight ways come first. A point's curved leg is whichever its layout calls `diverging`.
_WAYS: dict[PieceKind, tuple[_Way, ...]] = {
    "plain": (_Way("a", "b"),),
    "point": (_Way("tip", "normal"), _Way("tip", "reverse")),
    "diamond": (_Way("a1", "b1"), _Way("a2", "b2")),
    "single_slip": (_Way("a1", "b1"), _Way("a2", "b2"), _Way("a1", "b2", curved=True)),
    "double_slip": (
        _Way("a1", "b1"),
        _Way("a2", "b2"),
        _Way("a1", "b2", curved=True),
        _Way("a2", "b1", curved=True),
    ),
}

# For each port: what its machine adds to the piece's name, and the position that leads there.
_SLIP_POSITIONS = {
    "a1": ("a", "normal"),
    "a2": ("a", "reverse"),
    "b1": ("b", "normal"),
    "b2": ("b", "reverse"),
}
_POSITIONS: dict[PieceKind, dict[str, tuple[str, str]]] = {
    "plain": {},
    "point": {"normal": ("", "normal"), "reverse": ("", "reverse")},
    "diamond": {},
    "single_slip": _SLIP_POSITIONS,
    "double_slip": _SLIP_POSITIONS,
}


def position_toward(layout: Layout, end: End) -> tuple[str, str] | None:
    """The point machine and the position that lead to an end; None if no machine does."""
    found = _POSITIONS[layout.pieces[end.piece].kind].get(end.port)
    if found is None:
        return None
    suffix, position = found
    return end.piece + suffix, position


def ways_from(layout: Layout, entered: End) -> list[Passage]:
    """The ways through a piece for a movement that comes in by this end."""
    name, piece = entered.piece, layout.pieces[entered.piece]
    found = []
    for one, other, curved in _WAYS[piece.kind]:
        if entered.port in (one, other):
            positions = (position_toward(layout, End(name, port)) for port in (one, other))
            diverges = curved or (piece.kind == "point" and other in piece.diverging)
            exit_port = other if entered.port == one else one
            needs = tuple(filter(None, positions))
            found.append(Passage(name, entered.port, exit_port, needs, diverges))
    return found
