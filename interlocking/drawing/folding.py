"""Folds a long line into rows, as a control centre's screen does."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import ceil, inf

from interlocking.drawing.equipment import Positions
from interlocking.drawing.geometry import UNIT_PX, Box, Line, Pose, Shape, Spot, clip, segments
from interlocking.drawing.sizes import signal_room_px
from interlocking.layout.model import Layout

_ROW_PX = 46 * UNIT_PX
# Above and below each row's track, for signals, roads and names.
_MARGIN_PX = 2 * UNIT_PX


class Folding:
    """Rows are cut at joints that only level, plain track passes, and outside stations if it can."""

    def __init__(self, layout: Layout, shape: Shape, positions: Positions) -> None:
        ways = list(shape.ways.values())
        self.cuts = _choose_cuts(layout, shape, positions)
        self._spans = list(pairwise([-inf, *self.cuts, inf]))
        self._shifts: list[Spot] = []
        # The y at which each row but the last ends.
        self.borders: list[float] = []
        top = 0.0
        for span in self._spans:
            box = Box.around(spot for way in ways for part in clip(way, *span) for spot in part)
            self._shifts.append(complex(-box.left, top + _MARGIN_PX - box.top))
            top += box.height + 2 * _MARGIN_PX
            self.borders.append(top)
        self.borders.pop()

    def row_of(self, spot: Spot) -> int:
        return bisect_right(self.cuts, spot.real)

    def spot(self, spot: Spot) -> Spot:
        return spot + self._shifts[self.row_of(spot)]

    def pose(self, pose: Pose) -> Pose:
        """A pose on a cut belongs to the row that it comes from."""
        return Pose(pose.spot + self._shifts[self.row_of(pose.step(-0.01))], pose.heading)

    def line(self, line: Line) -> list[Line]:
        rows = [self.row_of(spot) for spot in line]
        return [
            [spot + self._shifts[row] for spot in part]
            for row in range(min(rows), max(rows) + 1)
            for part in clip(line, *self._spans[row])
        ]


def _choose_cuts(layout: Layout, shape: Shape, positions: Positions) -> list[float]:
    whole = Box.around(spot for way in shape.ways.values() for spot in way)
    if whole.width <= _ROW_PX:
        return []
    taken = list(_uncuttable(layout, shape, positions))
    stations: dict[str, Line] = defaultdict(list)
    for end, way in shape.ways.items():
        if station := layout.station_of.get(layout.track.section_at(end)):
            stations[station] += way
    # An entry signal stands outside its station, and belongs in the same row.
    dear = [Box.around(spots, margin=2 * UNIT_PX) for spots in stations.values()]
    joints = sorted({round(way[-1].real, 6) for way in shape.ways.values()})
    free = [x for x in joints if not any(left < x < right for left, right in taken)]

    cuts, start = [], whole.left
    while (rest := whole.right - start) > _ROW_PX:
        ideal = start + rest / ceil(rest / _ROW_PX)
        costs = [
            (
                abs(x - ideal)
                + 3 * max(x - start - _ROW_PX, 0)
                + _ROW_PX / 2 * sum(box.left < x < box.right for box in dear),
                x,
            )
            for x in free
            if start + _ROW_PX / 4 < x < whole.right - _ROW_PX / 8
        ]
        if not costs:
            break
        start = min(costs)[1]
        cuts.append(start)
    return cuts


def _uncuttable(
    layout: Layout, shape: Shape, positions: Positions
) -> Iterator[tuple[float, float]]:
    stretches = [[pose.spot for pose in poses] for poses in positions.roads.values()]
    stretches += [[pose.spot] for pose in positions.derailers.values()]
    for end, way in shape.ways.items():
        stretches += [[a, b] for a, b in segments(way) if abs((b - a).imag) > 0.5]
        if layout.pieces[end.piece].kind != "plain":
            stretches.append(way[:1])
    boxes = [Box.around(spots, margin=1.2 * UNIT_PX) for spots in stretches]
    for name, pose in positions.signals.items():
        boxes.append(Box.around([pose.spot, pose.step(6 - signal_room_px(name))]))
    return ((box.left, box.right) for box in boxes)
