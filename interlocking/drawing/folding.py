"""Folds a long line into rows, as a control centre's screen does."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import ceil, inf
from typing import NamedTuple

from interlocking.drawing.equipment import Positions
from interlocking.drawing.geometry import (
    UNIT_PX,
    Box,
    PieceShape,
    Polyline,
    Pose,
    Spot,
    clip,
    segments,
)
from interlocking.drawing.open_line import station_pieces
from interlocking.drawing.placement import by_hand
from interlocking.drawing.sizes import signal_room_px
from interlocking.layout.model import Layout

_ROW_PX = 46 * UNIT_PX
# Above and below each row's track, for signals, roads and names.
_MARGIN_PX = 2 * UNIT_PX
# What it costs to cut through a track or a station, as so many pixels off the ideal width.
_TRACK_COST_PX = _ROW_PX / 10
_STATION_COST_PX = _ROW_PX / 2


class _Cut(NamedTuple):
    """Where a row ends. On a track with a signal in the way, it moves to that signal's head."""

    x: float
    moved: dict[int, float]

    def at(self, y: float) -> float:
        return self.moved.get(round(y), self.x)


class Folding:
    """Maps places on the unfolded track to their rows.

    Rows are cut where only level, plain track passes. Paper cuts through a station if it must.
    A screen can be panned, so there a station stays whole, as does all that somebody has drawn.
    """

    def __init__(
        self, layout: Layout, shape: PieceShape, positions: Positions, on_paper: bool
    ) -> None:
        is_whole = by_hand.is_complete(layout) and not on_paper
        self._cuts = [] if is_whole else _choose_cuts(layout, shape, positions, on_paper)
        self.cut_tracks = [
            complex(cut.at(y), y)
            for cut in self._cuts
            for y in sorted(_levels_beside(shape, cut, -1) & _levels_beside(shape, cut, 1))
        ]
        rows: dict[int, Polyline] = defaultdict(list)
        for way in shape.ways.values():
            for row, part in self._parts(way):
                rows[row] += part
        self._shifts: list[Spot] = []
        # The y at which each row but the last ends.
        self.borders: list[float] = []
        top = 0.0
        for row in range(len(self._cuts) + 1):
            box = Box.around(rows[row] or [0])
            self._shifts.append(complex(-box.left, top + _MARGIN_PX - box.top))
            top += box.height + 2 * _MARGIN_PX
            self.borders.append(top)
        self.borders.pop()

    def row_of(self, spot: Spot) -> int:
        return sum(cut.at(spot.imag) <= spot.real for cut in self._cuts)

    def spot(self, spot: Spot) -> Spot:
        return spot + self._shifts[self.row_of(spot)]

    def pose(self, pose: Pose) -> Pose:
        """A pose moved to its row. A pose on a cut belongs to the row that it comes from."""
        return Pose(pose.spot + self._shifts[self.row_of(pose.step(-0.1))], pose.heading)

    def line(self, line: Polyline) -> list[Polyline]:
        return [[spot + self._shifts[row] for spot in part] for row, part in self._parts(line)]

    def _parts(self, line: Polyline) -> list[tuple[int, Polyline]]:
        parts: list[tuple[int, Polyline]] = []
        for start, end in segments(line):
            spans = list(pairwise([-inf, *(cut.at(start.imag) for cut in self._cuts), inf]))
            for row, span in sorted(enumerate(spans), reverse=end.real < start.real):
                for part in clip([start, end], *span):
                    if parts and parts[-1][0] == row:
                        parts[-1][1].extend(part)
                    elif abs(part[-1] - part[0]) > 0.01:
                        parts.append((row, part))
        return parts


def _levels_beside(shape: PieceShape, cut: _Cut, side: int) -> set[int]:
    return {
        round(start.imag)
        for way in shape.ways.values()
        for start, end in pairwise(way)
        if min(start.real, end.real) <= cut.at(start.imag) + side <= max(start.real, end.real)
    }


def _choose_cuts(
    layout: Layout, shape: PieceShape, positions: Positions, on_paper: bool
) -> list[_Cut]:
    whole = Box.around(spot for way in shape.ways.values() for spot in way)
    if whole.width <= _ROW_PX:
        return []
    possible = list(_possible_cuts(layout, shape, positions))
    row_px: float = _ROW_PX
    if not on_paper:
        spans = _station_spans(layout, shape)
        possible = [c for c in possible if not any(west < c.x < east for west, east in spans)]
        # The widest station has to be panned anyway, so the other rows may be as wide.
        row_px = max([row_px, *(1.25 * (east - west) for west, east in spans)])
    stations: dict[str, Polyline] = defaultdict(list)
    for end, way in shape.ways.items():
        if station := layout.station_of.get(layout.track.section_at(end)):
            stations[station] += way
    # An entry signal stands outside its station, and belongs in the same row.
    station_boxes = [Box.around(spots, margin=2 * UNIT_PX) for spots in stations.values()]

    reaches = [Box.around(way) for end, way in shape.ways.items() if end.port != "a"]
    lefts, rights = sorted(box.left for box in reaches), sorted(box.right for box in reaches)

    def cut_cost(x: float) -> float:
        tracks = bisect_right(lefts, x + 1) - bisect_right(rights, x + 1)
        cut_stations = sum(box.left < x < box.right for box in station_boxes)
        return _TRACK_COST_PX * tracks + _STATION_COST_PX * cut_stations

    cuts, start = [], whole.left
    while (rest := whole.right - start) > row_px:
        ideal = start + rest / ceil(rest / row_px)
        costs = {
            index: abs(cut.x - ideal) + 3 * max(cut.x - start - row_px, 0) + cut_cost(cut.x)
            for index, cut in enumerate(possible)
            if start + row_px / 4 < cut.x < min(whole.right - row_px / 8, start + 4 * row_px)
        }
        if not costs:
            break
        cuts.append(possible[min(costs, key=costs.__getitem__)])
        start = cuts[-1].x
    return cuts


def _station_spans(layout: Layout, shape: PieceShape) -> list[tuple[float, float]]:
    """The west and east edge of each station. Stations that are drawn level count as one."""
    inside = station_pieces(layout)
    boxes = (Box.around(way, margin=1) for end, way in shape.ways.items() if end.piece in inside)
    spans: list[tuple[float, float]] = []
    for box in sorted(boxes):
        if spans and box.left <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], box.right)
        else:
            spans.append((box.left, box.right))
    return spans


def _possible_cuts(layout: Layout, shape: PieceShape, positions: Positions) -> Iterator[_Cut]:
    solid = [[pose.spot for pose in poses] for poses in positions.roads.values()]
    solid += [[pose.spot] for pose in positions.derailers.values()]
    ways = shape.ways
    solid += [way[:1] for end, way in ways.items() if layout.pieces[end.piece].kind != "plain"]
    slants = [s for way in ways.values() for s in segments(way) if abs((s[1] - s[0]).imag) > 0.5]
    obstacles = [Box.around(spots, margin=UNIT_PX) for spots in solid]
    obstacles += [Box.around(slant, margin=UNIT_PX / 3) for slant in slants]
    signals = [
        (pose.step(3), Box.around([pose.spot, pose.step(6 - signal_room_px(name))]))
        for name, pose in sorted(positions.signals.items())
    ]
    for x in sorted({way[-1].real for way in ways.values()}):
        moved = {round(head.imag): head.real for head, box in signals if box.left < x < box.right}
        if not any(box.left < x < box.right for box in obstacles) and not any(
            box.top < y < box.bottom and box.left < max(x, to) and min(x, to) < box.right
            for y, to in moved.items()
            for box in obstacles
        ):
            yield _Cut(x, moved)
