"""A site's layout as immutable plain data. Its JSON document is stored format 1."""

from functools import cached_property
from typing import Any, Literal

import msgspec
from msgspec import UNSET, UnsetType, field

from interlocking.layout.crossing import Crossing
from interlocking.layout.parts import (
    DetectionKind,
    Drawing,
    LayoutPart,
    Line,
    LocalGroup,
    RollingStock,
    SectionUse,
    Settings,
    SignalKind,
    Station,
    TimetableService,
)
from interlocking.layout.pieces import End, Piece, Worked
from interlocking.layout.track import Track

# The signals at which train routes start and end.
ROUTE_SIGNALS = ("entry", "exit", "main")


class Section(LayoutPart, frozen=True, kw_only=True):
    use: SectionUse = "running"
    detection: DetectionKind = "axle_counter"
    detected: bool = True


class Signal(LayoutPart, frozen=True, kw_only=True):
    """A signal.

    It governs movements that leave a piece by the end `at`, and stands `setback_m` before it.
    """

    kind: SignalKind
    at: End
    setback_m: float = 0.0
    # A main signal that can show `shunt`, so that shunting routes start at it.
    shunts: bool = False
    # Train routes may also run past it, and then clear it.
    passable: bool = False
    # False for a shunting signal at which train routes end: to a train it is a main signal at Stop.
    starts_train_routes: bool = True
    # In place of the site's settings: of the overlap beyond it, and of the routes from it.
    overlap_m: float | None = None
    overlap_release_s: float | None = None
    release_delay_s: float | None = None


class Derailer(LayoutPart, frozen=True, kw_only=True):
    """A derailer. It lies just inside the end `at`, and derails vehicles that come in by it."""

    at: End
    worked: Worked = "machine"


class Layout(LayoutPart, frozen=True, kw_only=True, dict=True, weakref=True):
    """A site's track, equipment and timetable.

    Nothing may depend on the order of its mappings: a database does not keep it.
    """

    format: Literal[1] = 1
    name: str
    title: str = ""
    timezone: str = "UTC"
    # False where the lengths are only there to draw it, as in a layout learnt from a log.
    lengths_known: bool = True
    # The pieces whose lengths are real all the same. Unset, it is no part of the document.
    measured: tuple[str, ...] | UnsetType = UNSET
    settings: Settings = field(default_factory=Settings)
    pieces: dict[str, Piece]
    sections: dict[str, Section]
    signals: dict[str, Signal] = {}
    derailers: dict[str, Derailer] = {}
    crossings: dict[str, Crossing] = {}
    stations: dict[str, Station] = {}
    lines: dict[str, Line] = {}
    local_groups: dict[str, LocalGroup] = {}
    coupled_points: tuple[tuple[str, ...], ...] = ()
    forbidden_routes: tuple[str, ...] = ()
    stock: dict[str, RollingStock] = {}
    timetable: dict[str, TimetableService] = {}
    drawing: Drawing = {}

    @cached_property
    def track(self) -> Track:
        return Track(self)

    @cached_property
    def elements(self) -> dict[str, str]:
        """The kind of each named element. Routes are derived, so they are not among them."""
        kinds = {
            "section": self.sections.keys(),
            "point": self.track.machines.keys(),
            "derailer": self.derailers.keys(),
            "signal": self.signals.keys(),
            "crossing": self.crossings.keys(),
            "line": self.lines.keys(),
            "group": self.local_groups.keys(),
        }
        return {name: kind for kind, names in kinds.items() for name in sorted(names)}

    @cached_property
    def hand_worked(self) -> dict[str, Worked]:
        """How each point and derailer is worked that has no machine."""
        points = {name: self.pieces[piece].worked for name, piece in self.track.machines.items()}
        worked = points | {name: self.derailers[name].worked for name in sorted(self.derailers)}
        return {name: how for name, how in worked.items() if how != "machine"}

    @cached_property
    def coupled_with(self) -> dict[str, tuple[str, ...]]:
        """For each coupled point, the others that always lie as it does."""
        groups = self.coupled_points
        return {name: tuple(n for n in group if n != name) for group in groups for name in group}

    @cached_property
    def station_of(self) -> dict[str, str]:
        """The station of each element that lies in one."""
        home = {s: name for name, station in self.stations.items() for s in station.sections}
        track = self.track
        places = [
            *((name, self.pieces[piece].section) for name, piece in track.machines.items()),
            *((name, track.section_at(d.at)) for name, d in self.derailers.items()),
            *((name, track.section_at(s.at)) for name, s in self.signals.items()),
            *((name, track.section_beyond(s.at)) for name, s in self.signals.items()),
            *((name, s) for name, x in self.crossings.items() for s in x.road_sections),
        ]
        return home | {name: home[section] for name, section in places if section in home}

    def to_document(self) -> dict[str, Any]:
        """The layout as JSON data, with every default filled in."""
        document: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(self))
        return document

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "Layout":
        return msgspec.convert(document, cls)
