"""Draws the track itself: each section's strokes, and what stands at its ends."""

import json
from collections.abc import Iterator

from interlocking.drawing import symbols
from interlocking.drawing.canvas import Canvas, at, path_data
from interlocking.drawing.folding import Folding
from interlocking.drawing.geometry import (
    Box,
    PieceShape,
    Polyline,
    Pose,
    length,
    pose_at,
    pose_at_end,
    split,
)
from interlocking.layout.model import Layout
from interlocking.layout.pieces import Boundary, End, lie_toward

_BLADE_PX = 20


class Rails:
    def __init__(self, layout: Layout, shape: PieceShape, folding: Folding, canvas: Canvas) -> None:
        self._layout = layout
        self._shape = shape
        self._folding = folding
        self._canvas = canvas

    def strokes(self, section: str) -> Iterator[str]:
        for name in self._layout.track.pieces_of[section]:
            piece = self._layout.pieces[name]
            for port in ["b"] if piece.kind == "plain" else sorted(piece.ends):
                end = End(name, port)
                way, needs = self._shape.ways[end], self._needs(end)
                if lie := lie_toward(name, piece, port):
                    blade, way = split(way, min(_BLADE_PX, 0.6 * length(way)))
                    yield self._stroke(f"blade {lie[1]}", blade, needs, lie)
                yield self._stroke("", way, needs)

    def marks(self) -> Iterator[str]:
        """Joints, buffer stops, open ends, and the places where track goes on elsewhere."""
        track = self._layout.track
        for end, way in sorted(self._shape.ways.items()):
            beyond, pose = track.beyond(end), self._folding.pose(pose_at_end(way))
            if isinstance(beyond, Boundary):
                buffer = beyond.kind == "buffer"
                yield self._mark(pose, symbols.BUFFER_STOP if buffer else symbols.OPEN_END)
            elif end in self._shape.broken:
                yield self._mark(pose, symbols.CONTINUATION)
            elif end < beyond and track.is_joint(end):
                yield at(pose, symbols.JOINT)
        for spot in self._folding.cut_tracks:
            for heading in (1, -1):
                yield self._mark(self._folding.pose(Pose(spot, heading)), symbols.CONTINUATION)

    def _mark(self, pose: Pose, symbol: str) -> str:
        self._canvas.cover(Box.around([pose.spot, pose.step(10)], margin=7))
        return at(pose, symbol)

    def _stroke(
        self,
        classes: str,
        line: Polyline,
        needs: list[tuple[str, str]],
        blade: tuple[str, str] | None = None,
    ) -> str:
        parts = self._folding.line(line)
        for part in parts:
            self._canvas.cover_line(part)
        return symbols.stroke(
            path_data(map(_overlapping, parts)),
            classes,
            data_needs=json.dumps(needs, ensure_ascii=False) if needs else None,
            data_blade=json.dumps(blade, ensure_ascii=False) if blade else None,
        )

    def _needs(self, end: End) -> list[tuple[str, str]]:
        """How the points of its own section must lie for a train to run over this stroke."""
        track = self._layout.track
        outward = track.beyond(end) if not track.is_joint(end) else None
        needs: dict[tuple[str, str], None] = {}
        for entered in (end, outward):
            seen = set()
            while isinstance(entered, End) and entered not in seen:
                seen.add(entered)
                piece = self._layout.pieces[entered.piece]
                if lie := lie_toward(entered.piece, piece, entered.port):
                    needs[lie] = None
                first, *others = track.passages(entered)
                if others or track.is_joint(first.left):
                    break
                entered = track.beyond(first.left)
        return list(needs)


def _overlapping(line: Polyline) -> Polyline:
    """A line made slightly longer at both ends.

    Strokes that only touch show a hairline between them once they are scaled.
    """
    return [pose_at(line, -0.4).spot, *line, pose_at_end(line, -0.4).spot]
