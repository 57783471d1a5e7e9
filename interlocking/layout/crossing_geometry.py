"""Where a crossing lies on the track: its approaches, their lengths and speeds, its neighbours."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from interlocking.layout.crossing import Approach, Crossing, CrossingTrack
from interlocking.layout.model import Layout
from interlocking.layout.pieces import End, Passage


class ApproachPath(NamedTuple):
    """One path by which trains reach the road. Points in an approach make several."""

    passages: tuple[Passage, ...]  # from the strike-in point toward the road
    length_m: float  # as far as the island, or the start of the overlap


def road_ends(layout: Layout, track: CrossingTrack, side: int) -> list[End]:
    """The ends by which a train from one side leaves its approach for the road."""
    inner = track.sides[side].sections[-1]
    ahead = track.island or track.sides[1 - side].sections[-1]
    return [e for e in layout.track.ends_of(inner) if layout.track.section_beyond(e) == ahead]


def ways(layout: Layout, track: CrossingTrack, side: int) -> list[ApproachPath]:
    inside = set(track.sides[side].sections)
    overlap_m = 0.0 if track.island else track.overlap_m / 2

    def outward(end: End, behind: tuple[Passage, ...]) -> Iterator[tuple[Passage, ...]]:
        for out in layout.track.passages(end):
            if any(passage.piece == out.piece for passage in behind):
                continue
            path = (out._replace(entry=out.exit, exit=out.entry), *behind)
            beyond = layout.track.beyond(out.left)
            if isinstance(beyond, End) and layout.track.section_at(beyond) in inside:
                yield from outward(beyond, path)
            else:
                yield path

    return [
        ApproachPath(path, sum(layout.pieces[p.piece].length_m for p in path) - overlap_m)
        for end in road_ends(layout, track, side)
        for path in outward(end, ())
    ]


def strike_in_m(layout: Layout, track: CrossingTrack, side: int) -> float:
    """The least distance from the road at which a train from this side is first seen."""
    return min(way.length_m for way in ways(layout, track, side))


def track_speed_kmh(layout: Layout, sections: tuple[str, ...]) -> float:
    pieces = (layout.pieces[name] for s in sections for name in layout.track.pieces_of[s])
    return max(piece.speed_kmh or layout.settings.line_speed_kmh for piece in pieces)


def top_speed_kmh(
    layout: Layout, crossing: Crossing, track: CrossingTrack, side: Approach
) -> float:
    sections = (*side.sections, *track.road_sections)
    return crossing.speed_kmh or track_speed_kmh(layout, sections)


def nearest_neighbour(layout: Layout, name: str) -> tuple[str, float] | None:
    """The next crossing along the track, and the distance from road to road."""
    roads = {
        end: (other, distance_m)
        for other, crossing in sorted(layout.crossings.items())
        if other != name
        for end, distance_m in _exits(layout, crossing)
    }
    pending = sorted((to_m, end, "") for end, to_m in _exits(layout, layout.crossings[name]))
    seen = set()
    while pending:
        distance_m, left, reached = heapq.heappop(pending)
        if reached:
            return reached, distance_m
        entered = layout.track.beyond(left)
        if left in seen or not isinstance(entered, End):
            continue
        seen.add(left)
        if entered in roads:
            heapq.heappush(pending, (distance_m + roads[entered][1], left, roads[entered][0]))
        for passage in layout.track.passages(entered):
            length_m = layout.pieces[passage.piece].length_m
            heapq.heappush(pending, (distance_m + length_m, passage.left, ""))
    return None


def _exits(layout: Layout, crossing: Crossing) -> Iterator[tuple[End, float]]:
    """The ends that lead away from the road, each with its distance from the road."""
    for track in crossing.tracks.values():
        if track.island is None:
            yield from ((end, 0.0) for side in (0, 1) for end in road_ends(layout, track, side))
        else:
            half_m = layout.track.section_length_m(track.island) / 2
            yield from ((end, half_m) for end in layout.track.ends_of(track.island))
