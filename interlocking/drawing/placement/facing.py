"""Turns every piece so that the whole track reads from west to east."""

from collections import deque
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from interlocking.layout.model import Layout
from interlocking.layout.pieces import End

_FIRST_SIDE = ("a", "tip", "a1", "a2")
_TRIES = 12


def same_side(port: str, other: str) -> bool:
    return (port in _FIRST_SIDE) == (other in _FIRST_SIDE)


class Facing:
    """Which ends of each piece face east.

    A reversing loop or a ring cannot run one way throughout, so one of its links is `broken`.
    """

    def __init__(self, layout: Layout, start: str) -> None:
        self._layout = layout
        self._turned: dict[str, bool] = {}
        self.broken: set[End] = set()
        for name in (start, *sorted(layout.pieces)):
            if name not in self._turned:
                self._turn_all_joined_to(name)
        while self._break_a_ring():
            pass

    @classmethod
    def best(cls, layout: Layout) -> "Facing":
        """The facing with the fewest broken links, of several tried.

        Where a loop breaks depends on the piece that turning starts from.
        """
        first = cls(layout, min(layout.pieces))
        if not first.broken:
            return first
        starts = sorted(layout.pieces)[:: len(layout.pieces) // _TRIES + 1]
        return min((cls(layout, start) for start in starts), key=cls._cost)

    def _cost(self) -> tuple[int, int]:
        pieces = self._layout.pieces
        turned = sum(self._turned[name] for name in pieces if pieces[name].kind == "plain")
        return len(self.broken), turned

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
            pieces = self._layout.pieces
            end = min(on_ring, key=lambda end: (self._bypasses(end), -pieces[end.piece].length_m))
            self.broken |= {end, links[end]}
            return True
        return False

    def _bypasses(self, link: End) -> int:
        """How many separate ways lead round a link. With one, breaking it leaves a loose branch."""
        other = self.beyond(link)
        assert other is not None
        start, goal = self._junction_behind(link), self._junction_behind(other)
        used, count = {link, other}, 0
        while True:
            came_by: dict[str, tuple[End, End] | None] = {start: None}
            reached = [start]
            for name in reached:
                for end in (End(name, port) for port in sorted(self._layout.pieces[name].ends)):
                    other = None if end in used else self.beyond(end)
                    if other and other.piece not in came_by:
                        came_by[other.piece] = end, other
                        reached.append(other.piece)
            step = came_by.get(goal)
            if step is None:
                return count
            count += 1
            while step:
                used.update(step)
                step = came_by[step[0].piece]

    def _junction_behind(self, end: End) -> str:
        passed = set()
        while self._layout.pieces[end.piece].kind == "plain" and end not in passed:
            passed.add(end)
            end = self.beyond(End(end.piece, "b" if end.port == "a" else "a")) or end
        return end.piece
