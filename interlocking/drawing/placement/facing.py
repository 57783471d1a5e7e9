"""Turns every piece so that the whole track reads from west to east."""

from collections import deque
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from interlocking.layout.model import Layout
from interlocking.layout.pieces import End

_FIRST_SIDE = ("a", "tip", "a1", "a2")


def same_side(port: str, other: str) -> bool:
    return (port in _FIRST_SIDE) == (other in _FIRST_SIDE)


class Facing:
    """A reversing loop or a ring cannot run one way throughout, so one of its links is `broken`."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._turned: dict[str, bool] = {}
        self.broken: set[End] = set()
        for name in sorted(layout.pieces):
            if name not in self._turned:
                self._turn_all_joined_to(name)
        while self._break_a_ring():
            pass

    def is_east(self, end: End) -> bool:
        return (end.port in _FIRST_SIDE) == self._turned[end.piece]

    def ends(self, piece: str, *, east: bool) -> list[End]:
        ends = (End(piece, port) for port in sorted(self._layout.pieces[piece].ends))
        return [end for end in ends if self.is_east(end) == east]

    def beyond(self, end: End) -> End | None:
        other = self._layout.track.beyond(end)
        return other if isinstance(other, End) and end not in self.broken else None

    def _turn_all_joined_to(self, first: str) -> None:
        self._turned[first] = False
        joined, waiting = [first], deque([first])
        while waiting:
            name = waiting.popleft()
            for end in (*self.ends(name, east=False), *self.ends(name, east=True)):
                if (other := self.beyond(end)) is None:
                    continue
                if other.piece not in self._turned:
                    self._turned[other.piece] = (other.port in _FIRST_SIDE) != self.is_east(end)
                    joined.append(other.piece)
                    waiting.append(other.piece)
                elif self.is_east(other) == self.is_east(end):
                    self.broken |= {end, other}
        # People list the ends of plain track from left to right.
        plain = [name for name in joined if self._layout.pieces[name].kind == "plain"]
        if 2 * sum(self._turned[name] for name in plain) > len(plain):
            self._turned.update({name: not self._turned[name] for name in joined})

    def _break_a_ring(self) -> bool:
        links = {
            end: other
            for name in sorted(self._layout.pieces)
            for end in self.ends(name, east=True)
            if (other := self.beyond(end))
        }
        order: TopologicalSorter[str] = TopologicalSorter()
        for end, other in links.items():
            order.add(other.piece, end.piece)
        try:
            order.prepare()
        except CycleError as error:
            ring = error.args[1]
            steps = set(pairwise(ring))
            on_ring = [end for end, other in links.items() if (end.piece, other.piece) in steps]
            end = max(on_ring, key=lambda end: self._layout.pieces[end.piece].length_m)
            self.broken |= {end, links[end]}
            return True
        return False
