"""The keys of a layout file, format 1. See docs/reference/layout-file.md."""

from typing import Annotated, Literal

from msgspec import UNSET, Meta, UnsetType, field

from interlocking.layout.crossing import Crossing
from interlocking.layout.parts import (
    DetectionKind,
    Drawing,
    LayoutPart,
    Line,
    LocalGroup,
    Metres,
    OverlapLength,
    ReleaseTime,
    RollingStock,
    SectionUse,
    Settings,
    SignalKind,
    Speed,
    Station,
    TimetableService,
)
from interlocking.layout.pieces import PieceKind, Worked

# A piece, a section, `open` or `buffer`; or [piece, port] where two pieces meet twice.
Neighbour = str | tuple[str, str]


class PieceEntry(LayoutPart, frozen=True, kw_only=True):
    length_m: Metres
    kind: PieceKind | None = None
    section: str | None = None
    ends: Annotated[tuple[Neighbour, ...], Meta(min_length=2, max_length=2)] | None = None
    tip: Neighbour | None = None
    normal: Neighbour | None = None
    reverse: Neighbour | None = None
    a1: Neighbour | None = None
    a2: Neighbour | None = None
    b1: Neighbour | None = None
    b2: Neighbour | None = None
    speed_kmh: Speed | None = None
    diverging: tuple[Literal["normal", "reverse"], ...] = ("reverse",)
    fouling: tuple[str, ...] = ()
    worked: Worked = "machine"


class SectionEntry(LayoutPart, frozen=True, kw_only=True):
    use: SectionUse = "running"
    detection: DetectionKind | None = None
    detected: bool = True


class TrackPlace(LayoutPart, frozen=True, kw_only=True):
    """Where one piece or section meets another, seen in one direction."""

    from_: Neighbour = field(name="from")
    into: str


class SignalEntry(TrackPlace, frozen=True, kw_only=True):
    kind: SignalKind
    setback_m: Metres | None = None
    shunts: bool = False
    passable: bool = False
    ends_train_routes: bool = False
    overlap_m: OverlapLength | None = None
    overlap_release_s: ReleaseTime | None = None
    release_delay_s: ReleaseTime | None = None


class DerailerEntry(TrackPlace, frozen=True, kw_only=True):
    worked: Worked = "machine"


class LayoutFile(LayoutPart, frozen=True, kw_only=True):
    format: Literal[1]
    name: str
    title: str = ""
    timezone: str = "UTC"
    lengths_known: bool = True
    measured: tuple[str, ...] | UnsetType = UNSET
    settings: Settings = field(default_factory=Settings)
    track: Annotated[dict[str, PieceEntry], Meta(min_length=1)]
    sections: dict[str, SectionEntry] = {}
    signals: dict[str, SignalEntry] = {}
    derailers: dict[str, DerailerEntry] = {}
    crossings: dict[str, Crossing] = {}
    stations: dict[str, Station] = {}
    lines: dict[str, Line] = {}
    local_groups: dict[str, LocalGroup] = {}
    coupled_points: tuple[tuple[str, ...], ...] = ()
    forbidden_routes: tuple[str, ...] = ()
    stock: dict[str, RollingStock] = {}
    timetable: dict[str, TimetableService] = {}
    drawing: Drawing = {}
