"""A sketch: a layout as the editor's page holds it, with every position and without fixed names.

Parts refer to each other by id, so that names can be changed, swapped or wrong for a while.
The id of a part that came from a layout is the name that it had there. A new part's id begins
with a space, which no name can.
"""

from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import asdict, replace

from interlocking.drawing.equipment import position_equipment
from interlocking.drawing.geometry import UNIT_PX, Spot, simplified
from interlocking.drawing.placement import place
from interlocking.layout.crossing import Crossing
from interlocking.layout.model import Layout
from interlocking.layout.parts import (
    Coordinate,
    DetectionKind,
    Metres,
    OverlapLength,
    ReleaseTime,
    SectionUse,
    SignalKind,
    Speed,
)
from interlocking.layout.pieces import Boundary, End, PieceKind, Worked

Position = tuple[Coordinate, Coordinate]


class Part(Struct, frozen=True, kw_only=True):
    id: str
    name: str = ""

    @property
    def is_new(self) -> bool:
        return self.id.startswith(" ")


class SketchPiece(Part, frozen=True, kw_only=True):
    """A piece of track. Only points and slips are named by the user."""

    kind: PieceKind
    section: str
    ends: dict[str, End | Boundary]
    # The line to each port: from a junction's centre, or from the other end of plain track.
    ways: dict[str, Annotated[list[Position], Meta(min_length=2)]]
    length_m: Metres | None = None
    # What stood in the layout for a length that is not known.
    assumed_m: Metres | None = None
    speed_kmh: Speed | None = None
    diverging: tuple[str, ...] = ("reverse",)
    fouling: tuple[str, ...] = ()
    worked: Worked = "machine"


class SketchSection(Part, frozen=True, kw_only=True):
    # The layout's section that a new joint has cut this one from.
    origin: str | None = None
    station: str = ""
    use: SectionUse = "running"
    detection: DetectionKind = "axle_counter"
    detected: bool = True


class SketchSignal(Part, frozen=True, kw_only=True):
    kind: SignalKind
    at: End
    setback_m: Metres = 0.0
    shunts: bool = False
    passable: bool = False
    starts_train_routes: bool = True
    overlap_m: OverlapLength | None = None
    overlap_release_s: ReleaseTime | None = None
    release_delay_s: ReleaseTime | None = None


class SketchDerailer(Part, frozen=True, kw_only=True):
    at: End
    worked: Worked = "machine"


class SketchCrossing(Part, frozen=True, kw_only=True):
    entry: Crossing
    road: dict[str, Position]  # by the name of each track


class Sketch(Struct, frozen=True, kw_only=True):
    # All that the editor cannot draw, such as settings and the timetable. It has no track.
    rest: Layout
    # The lengths are not to be trusted, even if every piece has one.
    approximate: bool = False
    pieces: list[SketchPiece] = []
    sections: list[SketchSection] = []
    signals: list[SketchSignal] = []
    derailers: list[SketchDerailer] = []
    crossings: list[SketchCrossing] = []


def empty_sketch(name: str, title: str, timezone: str) -> Sketch:
    return Sketch(rest=Layout(name=name, title=title, timezone=timezone, pieces={}, sections={}))


def sketch_of(layout: Layout) -> Sketch:
    """A layout as it is drawn on a screen, but not folded."""
    shape = place(layout)
    roads = position_equipment(layout, shape).roads
    measured = set(layout.pieces if layout.lengths_known else layout.measured or ())
    pieces = []
    for name, piece in sorted(layout.pieces.items()):
        lines = {port: simplified(shape.ways[End(name, port)]) for port in piece.ends}
        ways = {port: [*map(_position, line)] for port, line in lines.items()}
        drawn = SketchPiece(**_members(name, piece), ways=ways)
        unknown = replace(drawn, length_m=None, assumed_m=piece.length_m)
        pieces.append(drawn if name in measured else unknown)
    stations = {each: name for name, own in layout.stations.items() for each in own.sections}
    bare = replace(layout, pieces={}, sections={}, signals={}, derailers={}, crossings={})
    return Sketch(
        rest=replace(bare, drawing={}, measured=msgspec.UNSET),
        approximate=not layout.lengths_known and measured >= layout.pieces.keys(),
        pieces=pieces,
        sections=[
            SketchSection(**_members(name, each), origin=name, station=stations.get(name, ""))
            for name, each in layout.sections.items()
        ],
        signals=[SketchSignal(**_members(*each)) for each in layout.signals.items()],
        derailers=[SketchDerailer(**_members(*each)) for each in layout.derailers.items()],
        crossings=[
            SketchCrossing(
                id=name,
                name=name,
                entry=crossing,
                road={
                    track: _position(pose.spot)
                    for track, pose in zip(sorted(crossing.tracks), roads[name], strict=True)
                },
            )
            for name, crossing in layout.crossings.items()
        ],
    )


def _members(name: str, part: Struct) -> dict[str, Any]:
    return {"id": name, "name": name, **asdict(part)}


def _position(spot: Spot) -> tuple[float, float]:
    return round(spot.real / UNIT_PX, 3) + 0.0, round(spot.imag / UNIT_PX, 3) + 0.0
