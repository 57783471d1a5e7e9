"""Decides where the track lies on the diagram."""

from interlocking.drawing.geometry import PieceShape
from interlocking.drawing.placement import automatic, by_hand
from interlocking.layout.model import Layout


def place(layout: Layout) -> PieceShape:
    return by_hand.place(layout) if by_hand.is_complete(layout) else automatic.place(layout)
