"""The pieces that track is made of, and the ways through each."""

from typing import Literal, NamedTuple

from msgspec import Struct

PieceKind = Literal["plain", "point", "diamond", "double_slip", "single_slip"]
# By a point machine; by hand; or by hand, and locked by a key that the interlocking holds.
Worked = Literal["machine", "hand", "key"]

_CROSSED_PORTS = ("a1", "a2", "b1", "b2")
PORTS: dict[PieceKind, tuple[str, ...]] = {
    "plain": ("a", "b"),
    "point": ("tip", "normal", "reverse"),
    "diamond": _CROSSED_PORTS,
    "double_slip": _CROSSED_PORTS,
    "single_slip": _CROSSED_PORTS,
}
_WAYS: dict[PieceKind, tuple[tuple[str, str], ...]] = {
    "plain": (("a", "b"),),
    "point": (("tip", "normal"), ("tip", "reverse")),
    "diamond": (("a1", "b1"), ("a2", "b2")),
    "double_slip": (("a1", "b1"), ("a2", "b2"), ("a1", "b2"), ("a2", "b1")),
    "single_slip": (("a1", "b1"), ("a2", "b2"), ("a1", "b2")),
}
SLIPS = ("double_slip", "single_slip")
OPPOSITE = {"normal": "reverse", "reverse": "normal", "on": "off", "off": "on"}


class End(Struct, frozen=True, order=True, tag_field="to", tag="piece"):
    """One end of a piece."""

    piece: str
    port: str


class Boundary(Struct, frozen=True, tag_field="to", tag="boundary"):
    """Where the site's track stops. Without a name it goes by that of its section."""

    kind: Literal["buffer", "open"]
    name: str | None = None


class Piece(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A stretch of track within one section. Every way through it has the same length."""

    kind: PieceKind = "plain"
    section: str
    length_m: float
    ends: dict[str, End | Boundary]
    speed_kmh: float | None = None
    # Points only: the legs that limit speed.
    diverging: tuple[str, ...] = ("reverse",)
    # Ports whose joint lies short of the clearance mark.
    fouling: tuple[str, ...] = ()
    worked: Worked = "machine"


class Passage(NamedTuple):
    """One way through a piece in one direction, and how its point machines must lie for it."""

    piece: str
    entry: str
    exit: str
    needs: tuple[tuple[str, str], ...]
    diverges: bool

    @property
    def entered(self) -> End:
        return End(self.piece, self.entry)

    @property
    def left(self) -> End:
        return End(self.piece, self.exit)


def machines(name: str, piece: Piece) -> tuple[str, ...]:
    """A piece's point machines. A slip has one for each side, and works as two points."""
    if piece.kind in SLIPS:
        return (f"{name}a", f"{name}b")
    return (name,) if piece.kind == "point" else ()


def lie_toward(name: str, piece: Piece, port: str) -> tuple[str, str] | None:
    """The machine and position that lead to a port, if there is a choice."""
    if piece.kind in SLIPS:
        return f"{name}{port[0]}", "normal" if port[1] == "1" else "reverse"
    return (name, port) if piece.kind == "point" and port != "tip" else None


def passages(name: str, piece: Piece) -> list[Passage]:
    found = []
    for way in _WAYS[piece.kind]:
        needs = tuple(lie for port in way if (lie := lie_toward(name, piece, port)))
        if piece.kind in SLIPS:
            diverges = way[0][1] != way[1][1]
        else:
            diverges = piece.kind == "point" and way[1] in piece.diverging
        found.append(Passage(name, way[0], way[1], needs, diverges))
        found.append(Passage(name, way[1], way[0], needs, diverges))
    return found
