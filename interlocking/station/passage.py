"""S12: follows a train through a route, and says when a section is behind it."""

from collections.abc import Sequence

from msgspec import Struct


class Passage(Struct):
    """Place 0 is the section before the signal; the route's sections follow."""

    occupied: list[bool] = []
    # Whether the next place became occupied while this one was, and still is.
    passed_on: list[bool] = []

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

    def note_clear(self, place: int) -> None:
        self.occupied[place] = False
        if place > 0:
            self.passed_on[place - 1] = False


def left_in_sequence(passage: Passage, place: int, shunting: bool) -> bool:
    """For a place that has just cleared: occupied, next occupied, then clear."""
    if passage.passed_on[place]:
        return True
    # Shunting onto an occupied track shows no arrival, so the section behind must be clear too.
    onto_occupied = shunting and place == len(passage.occupied) - 2 and passage.occupied[-1]
    return onto_occupied and not (place > 0 and passage.occupied[place - 1])
