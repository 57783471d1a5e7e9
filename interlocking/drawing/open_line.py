"""Tells stations from the line between them, also in a layout that lists no stations."""

from heapq import heappop, heappush

from interlocking.layout.model import Layout
from interlocking.layout.pieces import End

# Track that comes this near to a point holds its station's entry signals and platforms.
_STATION_REACH_M = 1000


def station_pieces(layout: Layout) -> set[str]:
    """The pieces that lie in a listed station, or near a junction and on no listed line."""
    pieces = layout.pieces
    waiting = sorted((0.0, name) for name, piece in pieces.items() if piece.kind != "plain")
    near: set[str] = set()
    while waiting:
        distance_m, name = heappop(waiting)
        if name in near or distance_m >= _STATION_REACH_M:
            continue
        near.add(name)
        piece = pieces[name]
        onward_m = distance_m + (piece.length_m if piece.kind == "plain" else 0)
        for end in piece.ends.values():
            if isinstance(end, End):
                heappush(waiting, (onward_m, end.piece))
    on_lines = {section for line in layout.lines.values() for section in line.sections}
    return {
        name
        for name, piece in pieces.items()
        if piece.section in layout.station_of or (name in near and piece.section not in on_lines)
    }
