"""Follows a train through a route, and says when a section is behind it (S12).

It works on places. Place 0 is the section before the signal, and the route's sections follow.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from msgspec import Struct

if TYPE_CHECKING:
    from interlocking.logic.station.section import SectionLogic


class Places:
    """A route's sections, grouped into the places that are released in turn.

    Where a route comes back into a section, a long train never clears it in between, so all from
    the first visit to the last is one place.
    """

    def __init__(self, before: "SectionLogic", sections: Sequence["SectionLogic"]) -> None:
        cuts = range(len(sections) + 1)
        # How many of the route's sections lie before the end of each place.
        self.ends = [n for n in cuts if set(sections[:n]).isdisjoint(sections[n:])]
        self._places = [[before], *(sections[first:end] for first, end in pairwise(self.ends))]
        self._merged = [place for place in self._places if len(place) > 1]

    def occupancy(self) -> list[bool]:
        """Whether each place is occupied.

        Only a place's ends count, since only they follow on from its neighbours.
        """
        now = [place[0].state.occupied or place[-1].state.occupied for place in self._places]
        now[0] &= self._places[0][0].is_detected  # a siding without detection holds nothing up
        return now

    def is_clear(self, place: int) -> bool:
        return not any(section.occupied for section in self._places[place])

    def may_hold_train(self, place: int) -> bool:
        return any(section.may_hold_train for section in self._places[place])

    def is_doubted(self, place: int) -> bool:
        """Whether a place's last occupation is no evidence of a train."""
        sections = self._places[place]
        occupied = [section for section in sections if section.occupied]
        return any(section.state.doubted for section in occupied or sections[-1:])

    def note_visits(self, progress: "TrainProgress") -> None:
        """Records the sections that the train has visited in places that have several.

        An occupation is a visit only if it follows on from one of the section before it.
        """
        visited = progress.visited
        for place in self._merged:
            for behind, section in zip([None, *place], place, strict=False):
                if behind and behind.name not in visited:
                    break
                follows_on = behind is None or behind.occupied
                if follows_on and section.occupied and section.name not in visited:
                    visited.append(section.name)

    def was_run_through(self, progress: "TrainProgress", place: int) -> bool:
        sections = self._places[place]
        return len(sections) == 1 or all(section.name in progress.visited for section in sections)

    def has_arrived(self, progress: "TrainProgress") -> bool:
        """Whether the train has left all before the route's last section behind it."""
        if not progress.is_complete or not self.was_run_through(progress, -1):
            return False
        *inner, last = self._places[-1]
        behind = [section for section in inner if section is not last]
        return not behind or (last.occupied and not any(s.may_hold_train for s in behind))


class TrainProgress(Struct):
    """How far a train has got through a route's places."""

    occupied: list[bool] = []
    # Whether the next place became occupied while this one was, and still is.
    passed_on: list[bool] = []
    left: list[bool] = []  # whether each cleared in order, which counts once the clear has lasted
    head: int = 0  # the last place that the train has reached in order
    released: int = 0  # the last place that the train has left in order
    is_complete: bool = False  # it has left every place but the last
    visited: list[str] = []  # of the sections in places that have several

    @classmethod
    def starting(cls, places: Places) -> "TrainProgress":
        occupied = places.occupancy()
        return cls(occupied, [False] * len(occupied), [False] * len(occupied))

    @classmethod
    def resumed(cls, places: Places, released: int) -> "TrainProgress":
        """The progress of a train that is under way, of which only the releases are known."""
        progress = cls.starting(places)
        progress.released = released
        return progress

    @property
    def next_to_release(self) -> int:
        # A route of one place is passed when the train has left the one before its signal.
        return self.released + 1 if len(self.occupied) > 2 else 0

    def follow(self, places: Places, onto_occupied: bool) -> list[int]:
        """Takes in how the places read now, and returns those that are newly occupied.

        With `onto_occupied`, the movement may end on a track that was occupied before it came.
        """
        now = places.occupancy()
        places.note_visits(self)
        entered = [place for place, was in enumerate(self.occupied) if now[place] and not was]
        for place in entered:
            self._note_occupied(place, places)
        for place in range(len(now) - 1):
            if self.passed_on[place] and (places.is_doubted(place) or places.is_doubted(place + 1)):
                self.passed_on[place] = False
        if self.head + 1 in entered and (self.head == 0 or self.passed_on[self.head]):
            self.head += not places.is_doubted(self.head + 1)
        for place in [place for place, was in enumerate(self.occupied) if was and not now[place]]:
            self._note_clear(place, places, onto_occupied and not places.is_doubted(-1))
        while not self.is_complete and self.left[place := self.next_to_release]:
            if places.may_hold_train(place):
                break
            self.released, self.is_complete = place, place == len(now) - 2
        return entered

    def _note_occupied(self, place: int, places: Places) -> None:
        self.occupied[place] = True
        if place >= self.next_to_release:  # if it had cleared, that was only a flicker
            self.left[place:] = [False] * (len(self.left) - place)
        if place > 0:
            self.passed_on[place - 1] = self.occupied[place - 1] or places.may_hold_train(place - 1)

    def _note_clear(self, place: int, places: Places, onto_occupied: bool) -> None:
        self.occupied[place] = False
        if place > 0:
            self.passed_on[place - 1] = False
        first = self.next_to_release
        in_turn = first <= place < len(self.occupied) - 1 and all(self.left[first:place])
        if in_turn and places.was_run_through(self, place) and places.is_clear(place):
            trusted = not places.is_doubted(place)
            self.left[place] = trusted and left_in_sequence(self, place, onto_occupied)


def left_in_sequence(progress: TrainProgress, place: int, shunting: bool) -> bool:
    """Whether a place that has just cleared was left in order: occupied, next occupied, then
    clear."""
    if progress.passed_on[place]:
        return True
    # Shunting onto an occupied track shows no arrival, so the section behind must be clear too.
    onto_occupied = shunting and place == len(progress.occupied) - 2 and progress.occupied[-1]
    return onto_occupied and not (place > 0 and progress.occupied[place - 1])
