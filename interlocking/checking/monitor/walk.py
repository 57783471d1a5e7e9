"""Follows the track through the points as they lie."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from interlocking.checking.monitor.picture import TrackedPicture
from interlocking.checking.monitor.ways import ways_from
from interlocking.layout.model import ROUTE_SIGNALS, Layout
from interlocking.layout.pieces import Boundary, End, Passage

MAIN_SIGNALS = (*ROUTE_SIGNALS, "block")


@dataclass
class WalkedPath:
    """The track that a walk has covered.

    It ends at a signal, at a boundary, or short of an `obstacle`: a point that leads nowhere.
    """

    left: End
    passages: list[Passage] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    length_m: float = 0.0
    signal: str | None = None
    boundary: Boundary | None = None
    obstacle: str | None = None


class TrackWalker:
    """Walks from an end through the points as they are reported to lie."""

    def __init__(self, layout: Layout, view: TrackedPicture) -> None:
        self._layout = layout
        self._track = layout.track
        self._view = view

    def signal_at(self, left: End, kinds: tuple[str, ...]) -> str | None:
        for name in self._track.signals_at.get(left, ()):
            if self._layout.signals[name].kind in kinds:
                return name
        return None

    def to_signal(self, left: End, kinds: tuple[str, ...] = MAIN_SIGNALS) -> WalkedPath:
        way = self._walk(left, lambda way: self.signal_at(way.left, kinds) is not None)
        if way.passages and not way.obstacle:
            way.signal = self.signal_at(way.left, kinds)
        return way

    def shunting(self, left: End) -> WalkedPath:
        """A shunting movement's path: up to any signal, or to where the station, its
        detection or its locked points end."""

        def arrived(way: WalkedPath) -> bool:
            beyond = self._track.beyond(way.left)
            at_limit = isinstance(beyond, End) and self.signal_at(beyond, ("entry",))
            by_hand = isinstance(beyond, End) and self._is_worked_by_hand(beyond)
            section = self._layout.sections[way.sections[-1]]
            unseen = not section.detected and self._track.is_joint(way.left)
            return bool(
                at_limit
                or by_hand
                or unseen
                or self.signal_at(way.left, (*MAIN_SIGNALS, "shunting"))
            )

        return self._walk(left, arrived)

    def _is_worked_by_hand(self, entered: End) -> bool:
        """Whether a piece has a point or derailer with no lock, which the shunters answer for."""
        ways = ways_from(self._layout, entered)
        names = (name for way in ways for name, _ in self.machines(way))
        return any(self._layout.hand_worked.get(name) == "hand" for name in names)

    def whole_sections(self, left: End, length_m: float) -> WalkedPath:
        if length_m <= 0:
            return WalkedPath(left)
        way = self._walk(
            left, lambda way: way.length_m >= length_m and self._track.is_joint(way.left)
        )
        # Round a loop within one section, a point that was passed lies against the way back.
        if any(name == way.obstacle for passage in way.passages for name, _ in passage.needs):
            way.obstacle = None
        return way

    def machines(self, passage: Passage) -> Iterator[tuple[str, str]]:
        """The points and derailers that a movement runs over, and how each must lie."""
        yield from passage.needs
        for end in (passage.entered, passage.left):
            if derailer := self._track.derailers_at.get(end):
                yield derailer, "off"

    def _walk(self, left: End, arrived: Callable[[WalkedPath], bool]) -> WalkedPath:
        way = WalkedPath(left)
        while isinstance(entered := self._track.beyond(way.left), End):
            piece = self._layout.pieces[entered.piece]
            if piece.section not in way.sections[-1:]:
                way.sections.append(piece.section)
            choices = ways_from(self._layout, entered)
            passage = min(choices, key=lambda choice: len(self._in_the_way(choice)))
            if blocking := self._in_the_way(passage):
                way.obstacle = blocking[0]
                return way
            if passage in way.passages:  # round a ring
                return way
            way.passages.append(passage)
            way.length_m += piece.length_m
            way.left = passage.left
            if arrived(way):
                return way
        way.boundary = entered
        return way

    def _in_the_way(self, passage: Passage) -> list[str]:
        return [name for name, lie in passage.needs if self._view[name].state != lie]
