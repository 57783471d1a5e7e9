"""Tells what kind of piece a RailJSON switch is, from the ways that lead through it."""

from itertools import permutations
from typing import NamedTuple

from interlocking.layout.pieces import PORTS, Piece, PieceKind, passages
from interlocking.layout.railjson.schema import Infrastructure


class SwitchShape(NamedTuple):
    """The kind of piece that a switch type is.

    A link has the kind `plain`. `ports` gives our name for each of the file's.
    """

    kind: PieceKind
    ports: dict[str, str]


_CROSSED = {"A1": "a1", "A2": "a2", "B1": "b1", "B2": "b2"}
BUILT_IN = {
    "link": SwitchShape("plain", {"A": "a", "B": "b"}),
    "point_switch": SwitchShape("point", {"A": "tip", "B1": "normal", "B2": "reverse"}),
    "crossing": SwitchShape("diamond", _CROSSED),
    "single_slip_switch": SwitchShape("single_slip", _CROSSED),
    "double_slip_switch": SwitchShape("double_slip", _CROSSED),
}


def shapes(infrastructure: Infrastructure) -> dict[str, SwitchShape]:
    """The shape of each switch type that has one, the file's own types included."""
    found = {}
    for own in (*infrastructure.switch_types, *infrastructure.extended_switch_types):
        ways = [(way.src, way.dst) for group in own.groups.values() for way in group]
        if shape := _recognise(ways):
            found[own.id] = shape
    # Before there were built-in types, a file could use one of their names for its own.
    built_in = {
        name: shape
        for name, shape in BUILT_IN.items()
        if name not in found or found[name].ports.keys() == shape.ports.keys()
    }
    return found | built_in


def _recognise(ways: list[tuple[str, str]]) -> SwitchShape | None:
    """The shape that has these ways, if any.

    Ports are tried in the order of their mention, so that the first group is `normal`.
    """
    theirs = list(dict.fromkeys(port for way in ways for port in way))
    for kind, ours in PORTS.items():
        if len(ours) != len(theirs):
            continue
        piece = Piece(kind=kind, section="", length_m=0, ends={})
        wanted = {frozenset((way.entry, way.exit)) for way in passages("", piece)}
        for order in permutations(theirs):
            ports = dict(zip(order, ours, strict=True))
            if {frozenset((ports[src], ports[dst])) for src, dst in ways} == wanted:
                return SwitchShape(kind, ports)
    return None
