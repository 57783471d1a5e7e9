"""A railway as a reader finds it: tracks, what joins them, and what stands on them."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from interlocking.layout.importing.document import Element
from interlocking.layout.parts import SignalKind
from interlocking.layout.pieces import PieceKind
from interlocking.layout.problems import Problem
from interlocking.layout.railjson.schema import TrackEnd, TrackMark

_LONGEST_TRACK_M = 1_000_000


class Place(NamedTuple):
    track: str
    at_m: float


class Origin(NamedTuple):
    """The element that a thing was read from, and the names that it offers, best first."""

    id: str
    line: int
    names: tuple[str, ...] = ()


class Junction(NamedTuple):
    origin: Origin
    kind: PieceKind
    ends: tuple[TrackEnd, ...]  # in the order of the kind's ports
    diverging: tuple[str, ...] = ("reverse",)


class FoundSignal(NamedTuple):
    origin: Origin
    kind: SignalKind
    place: Place
    forward: bool
    shunts: bool = False


class FoundRoute(NamedTuple):
    """A route of the file, by the ids of its two ends and of its points."""

    name: str
    start: str
    end: str
    points: dict[str, str]


@dataclass
class Network:
    format: str
    lengths_m: dict[str, float] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)  # what a track's sections are named after
    sidings: set[str] = field(default_factory=set)
    links: list[tuple[TrackEnd, TrackEnd]] = field(default_factory=list)
    junctions: list[Junction] = field(default_factory=list)
    detectors: list[TrackMark] = field(default_factory=list)
    buffers: list[TrackMark] = field(default_factory=list)
    signals: list[FoundSignal] = field(default_factory=list)
    speeds: list[tuple[str, float, float, float]] = field(default_factory=list)  # from, to, km/h
    # The file's own sections, each with the ids of the detectors and buffer stops around it.
    sections: list[tuple[Origin, set[str]]] = field(default_factory=list)
    routes: list[FoundRoute] = field(default_factory=list)
    signals_listed: int = 0
    lengths_known: bool = True
    # False where the format seldom lists every detector.
    lists_detectors: bool = True
    _assumed: dict[str, list[Origin]] = field(default_factory=dict)

    def add_track(self, track: str, length_m: float, label: str, source: Element) -> None:
        if track in self.lengths_m:
            raise source.error("its id is used twice; give each its own")
        if not 0 <= length_m <= _LONGEST_TRACK_M:
            raise source.error(f"it is {length_m:g} m long; give 0 to {_LONGEST_TRACK_M:,} m")
        self.lengths_m[track] = length_m
        self.labels[track] = label

    def add_stub(self) -> tuple[TrackEnd, TrackEnd]:
        """The two ends of a new track without length, to join two things in one place."""
        track = f" stub {len(self.lengths_m)}"
        self.lengths_m[track] = 0.0
        return begin(track), end(track)

    def add_point(self, origin: Origin, tip: TrackEnd, legs: list[TrackEnd]) -> None:
        """A point whose first leg is normal. With more than two legs it is points in a row."""
        if len(legs) > 2:
            self.assume("a three-way point is read as two points, one behind the other", origin)
        for number, leg in enumerate(legs[1:], 1):
            normal, onward = (legs[0], tip) if number == len(legs) - 1 else self.add_stub()
            suffix = f".{number}" if number > 1 else ""
            names = tuple(name + suffix for name in origin.names if name)
            part = Origin(origin.id + suffix, origin.line, names)
            self.junctions.append(Junction(part, "point", (tip, normal, leg)))
            tip = onward

    def assume(self, what: str, *about: Origin | Element) -> None:
        self._assumed.setdefault(what, []).extend(Origin(each.id, each.line) for each in about)

    def leave_out(self, what: str, found: list[Element]) -> None:
        if found:
            self.assume(f"{what} are left out; add them to the layout file", *found)

    def assumptions(self, names: dict[str, str]) -> list[Problem]:
        """A warning for each kind of assumption, with all that it concerns."""
        found = []
        for what, about in self._assumed.items():
            listed = ", ".join(dict.fromkeys(names.get(each.id, each.id) for each in about))
            line = about[0].line if about else None
            found.append(Problem((), f"{what}: {listed}" if about else what, True, line=line))
        return found


def begin(track: str) -> TrackEnd:
    return TrackEnd(track, "BEGIN")


def end(track: str) -> TrackEnd:
    return TrackEnd(track, "END")


def side(at_end: bool) -> Literal["BEGIN", "END"]:
    return "END" if at_end else "BEGIN"


# What all the readers may have to say.
BOARDS = "boards, repeaters and other signals that give no authority to move are left out"
NO_DIRECTION = "signals without one direction are left out"
MAIN_ASSUMED = "signals of no stated kind are taken as main signals"
SLIP_SIDE = "the file does not say on which side a single slip turns; check a1 to b2 of"
