"""S12: follows a train through a route, and says when a section is behind it.

It works on places. Place 0 is the section before the signal, and the route's sections follow.
"""

from collections.abc import Sequence

from msgspec import Struct


def place_ends(sections: Sequence[str]) -> list[int]:
    """How many of a route's sections lie before the end of each place.

    Where a route comes back into a section, a long train never clears it in between, so all from
    the first visit to the last is one place.
    """
    ends = (n for n in range(len(sections) + 1) if set(sections[:n]).isdisjoint(sections[n:]))
    return list(ends)


class Passage(Struct):
    occupied: list[bool] = []
    # Whether the next place became occupied while this one was, and still is.
    passed_on: list[bool] = []
    released: int = 0  # the last place that the train has left in order
    is_complete: bool = False

    @classmethod
    def starting(cls, occupied: list[bool]) -> "Passage":
        return cls(occupied, [False] * len(occupied))

    def note_occupied(self, now: Sequence[bool]) -> list[int]:
        """The places that are newly occupied."""
        places = [place for place, was in enumerate(self.occupied) if now[place] and not was]
        for place in places:
            self.occupied[place] = True
            if place > 0:
                self.passed_on[place - 1] = self.occupied[place - 1]
        return places

    def note_clear(self, now: Sequence[bool], shunting: bool) -> bool:
        """Whether a place that is newly clear was released."""
        before, last = self.released, len(now) - 1
        for place in [place for place, was in enumerate(self.occupied) if was and not now[place]]:
            self.occupied[place] = False
            if place > 0:
                self.passed_on[place - 1] = False
            # A route of one place is passed when the train has left the one before its signal.
            in_turn = place == (self.released + 1 if last > 1 else 0) and place < last
            if in_turn and left_in_sequence(self, place, shunting):
                self.released, self.is_complete = place, place == last - 1
        return self.released > before


def left_in_sequence(passage: Passage, place: int, shunting: bool) -> bool:
    """For a place that has just cleared: occupied, next occupied, then clear."""
    if passage.passed_on[place]:
        return True
    # Shunting onto an occupied track shows no arrival, so the section behind must be clear too.
    onto_occupied = shunting and place == len(passage.occupied) - 2 and passage.occupied[-1]
    return onto_occupied and not (place > 0 and passage.occupied[place - 1])
