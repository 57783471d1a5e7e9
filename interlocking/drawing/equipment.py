"""Where signals, derailers and roads stand on the placed track."""

from dataclasses import dataclass

from interlocking.drawing.geometry import (
    UNIT_PX,
    PieceShape,
    Polyline,
    Pose,
    Spot,
    length,
    nearest_pose,
    pose_at,
    pose_at_end,
)
from interlocking.drawing.placement import by_hand
from interlocking.drawing.sizes import SIGNAL_GAP_PX, signal_room_px, signals_room_px
from interlocking.layout.crossing import CrossingTrack
from interlocking.layout.model import Layout
from interlocking.layout.pieces import End


@dataclass(frozen=True)
class Positions:
    """The places of a layout's signals, derailers and roads on the diagram."""

    # On the track, level with the signal's head, and facing the way that its trains go.
    signals: dict[str, Pose]
    derailers: dict[str, Pose]
    # Where the road meets each of its tracks.
    roads: dict[str, list[Pose]]


def position_equipment(layout: Layout, shape: PieceShape) -> Positions:
    signals: dict[str, Pose] = {}
    for end, names in layout.track.signals_at.items():
        signals |= _signals_before(layout, end, names, shape.ways[end])
    derailers = {
        name: pose_at_end(way := shape.ways[derailer.at], min(16, length(way) / 2))
        for name, derailer in layout.derailers.items()
    }
    roads = {name: _road(layout, shape, name) for name in layout.crossings}
    return Positions(signals, derailers, roads)


def longest_way(layout: Layout, shape: PieceShape, section: str) -> Polyline:
    """The stretch of a section with most room beside it: level track counts before slanting."""

    def room(way: Polyline) -> float:
        run = way[-1] - way[0]
        return abs(run.real) - abs(run.imag) + length(way) / 10

    pieces = layout.track.pieces_of[section]
    ends = (End(name, port) for name in pieces for port in sorted(layout.pieces[name].ends))
    return max((shape.ways[end] for end in ends), key=room)


def middle_of(layout: Layout, shape: PieceShape, section: str) -> Spot:
    way = longest_way(layout, shape, section)
    return pose_at(way, length(way) / 2).spot


def _signals_before(layout: Layout, end: End, names: list[str], way: Polyline) -> dict[str, Pose]:
    """The poses of the signals at one end.

    Each stands as far back as its setback says, and never on top of the one ahead of it.
    """
    poses = {}
    piece_m = max(layout.pieces[end.piece].length_m, 1)
    least_px, room_px = 3.0, signals_room_px(names)
    for name in reversed(names):
        wanted_px = layout.signals[name].setback_m / piece_m * length(way)
        back_px = max(least_px, min(wanted_px, length(way) - room_px))
        poses[name] = pose_at_end(way, back_px)
        least_px = back_px + signal_room_px(name) + SIGNAL_GAP_PX
        room_px -= signal_room_px(name) + SIGNAL_GAP_PX
    return poses


def _road(layout: Layout, shape: PieceShape, crossing: str) -> list[Pose]:
    tracks = [track for _, track in sorted(layout.crossings[crossing].tracks.items())]
    given = layout.drawing.get(f"{crossing}/road", ())
    if len(given) != len(tracks) or not by_hand.is_complete(layout):
        return [_road_over(layout, shape, track) for track in tracks]
    poses = []
    for track, (x, y) in zip(tracks, given, strict=True):
        pieces = (name for each in track.road_sections for name in layout.track.pieces_of[each])
        ends = (End(name, port) for name in pieces for port in sorted(layout.pieces[name].ends))
        poses.append(nearest_pose((shape.ways[end] for end in ends), complex(x, y) * UNIT_PX))
    return poses


def _road_over(layout: Layout, shape: PieceShape, track: CrossingTrack) -> Pose:
    first, *others = track.road_sections
    for end in layout.track.ends_of(first):
        if layout.track.section_beyond(end) in others:
            return pose_at_end(shape.ways[end])
    way = longest_way(layout, shape, first)
    return pose_at(way, length(way) / 2)
