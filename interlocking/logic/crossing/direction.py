"""Telling a departing train from an approaching one by the order of occupation (X3).

Every occupied section needs the crossing on, unless the sequence proves that what is in it has
come from the road. Any doubt withdraws that proof.
"""

from collections.abc import Callable, Collection

from msgspec import Struct

from interlocking.layout.crossing import CrossingTrack


class Movement(Struct):
    """The occupied sections of one track, and which of them hold a departing train."""

    occupied: list[str] = []
    departing: list[str] = []
    inbound: list[str] = []  # not yet occupied, but an axle has been counted toward the road
    came_from: int | None = None  # the side from which the island was entered


class Direction:
    """Follows the direction of trains on one track.

    Its owner keeps the state, so that a snapshot holds it.
    """

    def __init__(self, track: CrossingTrack, state: Callable[[], Movement]) -> None:
        self._state = state
        self._island = track.island
        self._sides = [side.sections for side in track.sides]

    @property
    def state(self) -> Movement:
        return self._state()

    def approaching(self, side: int) -> list[str]:
        """The sections of one side whose occupation is not known to be leaving."""
        return [name for name in self._sides[side] if self._approaches(name)]

    def occupy(self, section: str, faulty: Collection[str]) -> None:
        if section == self._island:
            self._enter_island()
        elif section in self.state.inbound:
            self.state.inbound.remove(section)
        elif self._comes_from_road(section, faulty):
            self.state.departing.append(section)
        self.state.occupied.append(section)

    def clear(self, section: str) -> None:
        self.state.occupied.remove(section)
        if section in self.state.departing:
            self.state.departing.remove(section)
        if section == self._island:
            self._leave_island()

    def axle_toward_road(self, section: str) -> None:
        """Notes an axle that moves toward the road. It is counted before its section reads
        occupied."""
        self.doubt(section)
        if section not in (*self.state.occupied, *self.state.inbound):
            self.state.inbound.append(section)

    def doubt(self, section: str) -> None:
        """Withdraws the proof that a section's train is departing.

        Something in it may be moving toward the road, or its detection has failed.
        """
        if section == self._island:
            self.state.came_from = None
            self.state.departing.clear()
        elif section in self.state.departing:
            self.state.departing.remove(section)

    def _approaches(self, section: str) -> bool:
        return section in self.state.occupied and section not in self.state.departing

    def _comes_from_road(self, section: str, faulty: Collection[str]) -> bool:
        side = next(i for i, names in enumerate(self._sides) if section in names)
        names = self._sides[side]
        place = names.index(section)
        if place > 0 and self._approaches(names[place - 1]):
            return False
        if place + 1 < len(names):
            return names[place + 1] in self.state.departing
        if self._island is not None:
            return self.state.came_from is not None
        opposite = self._sides[1 - side][-1]
        return self._approaches(opposite) and opposite not in faulty

    def _enter_island(self) -> None:
        waiting = [i for i, names in enumerate(self._sides) if self._approaches(names[-1])]
        if waiting:
            self.state.came_from = waiting[0] if len(waiting) == 1 else None
            return
        # Only a train that was leaving can have done this: it has turned back.
        for side, names in enumerate(self._sides):
            if names[-1] in self.state.departing:
                self.state.came_from = side
                self._doubt_side(side)

    def _leave_island(self) -> None:
        side, self.state.came_from = self.state.came_from, None
        if side is None or len(self._sides) < 2:
            return
        # The train went on, so whatever has entered behind it is another one.
        if self._sides[1 - side][-1] in self.state.occupied:
            self._doubt_side(side)

    def _doubt_side(self, side: int) -> None:
        for section in self._sides[side]:
            self.doubt(section)
