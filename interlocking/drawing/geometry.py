"""Plane geometry. A spot is a complex number, x + yj with y downward, so turning is multiplying."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from interlocking.layout.pieces import End

Spot = complex
Polyline = list[Spot]

# One unit of a layout's drawing positions. Neighbouring tracks lie two apart.
UNIT_PX = 36
# Multiplying a heading by this gives the direction to its right.
RIGHT = 1j


class PieceShape(NamedTuple):
    """Where the track lies, in pixels.

    `ways` holds the line that leads to each end: all of a plain piece, or a junction's leg from
    its centre. `broken` holds the ends whose neighbour is drawn somewhere else.
    """

    ways: dict[End, Polyline]
    broken: frozenset[End] = frozenset()


class Pose(NamedTuple):
    spot: Spot
    heading: Spot  # of length 1

    def step(self, ahead: float, right: float = 0) -> Spot:
        return self.spot + self.heading * (ahead + right * RIGHT)


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, spots: Iterable[Spot], margin: float = 0) -> "Box":
        xs, ys = zip(*((spot.real, spot.imag) for spot in spots), strict=True)
        return cls(min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin)

    @property
    def corners(self) -> tuple[Spot, Spot]:
        return complex(self.left, self.top), complex(self.right, self.bottom)

    @property
    def centre(self) -> Spot:
        return sum(self.corners) / 2

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top


def segments(line: Polyline) -> list[tuple[Spot, Spot]]:
    return [(start, end) for start, end in pairwise(line) if abs(end - start) > 1e-6]


def length(line: Polyline) -> float:
    return sum(abs(end - start) for start, end in pairwise(line))


def pose_at(line: Polyline, distance: float) -> Pose:
    """The place that far along a line. Beyond either end, the line goes straight on."""
    pose = Pose(line[0], 1)
    for start, end in segments(line):
        heading = (end - start) / abs(end - start)
        pose = Pose(start + heading * distance, heading)
        distance -= abs(end - start)
        if distance <= 0:
            break
    return pose


def pose_at_end(line: Polyline, back: float = 0) -> Pose:
    return pose_at(line, length(line) - back)


def split(line: Polyline, distance: float) -> tuple[Polyline, Polyline]:
    middle = pose_at(line, distance).spot
    count = next((n for n in range(1, len(line)) if length(line[: n + 1]) >= distance), len(line))
    return [*line[:count], middle], [middle, *line[count:]]


def clip(line: Polyline, left: float, right: float) -> list[Polyline]:
    """The parts of a line between two values of x."""
    parts: list[Polyline] = []
    for start, end in segments(line):
        if run := end.real - start.real:
            low, high = sorted(((left - start.real) / run, (right - start.real) / run))
        else:
            low, high = (0, 1) if left <= start.real < right else (0, 0)
        low, high = max(low, 0), min(high, 1)
        if high - low < 1e-9:
            continue
        first, last = (start + (end - start) * share for share in (low, high))
        if parts and abs(parts[-1][-1] - first) < 1e-6:
            parts[-1].append(last)
        else:
            parts.append([first, last])
    return parts


def nearest_pose(lines: Iterable[Polyline], spot: Spot) -> Pose:
    """The place on some lines that is nearest to a spot."""
    poses = []
    for start, end in (segment for line in lines for segment in segments(line)):
        heading = (end - start) / abs(end - start)
        along = min(max(((spot - start) / heading).real, 0), abs(end - start))
        poses.append(Pose(start + heading * along, heading))
    return min(poses, key=lambda pose: abs(pose.spot - spot), default=Pose(spot, 1))


def simplified(line: Polyline) -> Polyline:
    """A line with only its two ends and its corners."""
    kept = [line[0]]
    for spot, after in pairwise(line[1:]):
        detour = abs(spot - kept[-1]) + abs(after - spot) - abs(after - kept[-1])
        if detour > 1e-4:
            kept.append(spot)
    return [*kept, line[-1]]
