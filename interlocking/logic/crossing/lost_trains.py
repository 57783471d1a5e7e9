"""Tells a train that has left a section from one that a track circuit has lost (X3)."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from interlocking.layout.crossing import CrossingTrack
from interlocking.logic.crossing.state import TrackState
from interlocking.logic.units import milliseconds

if TYPE_CHECKING:
    from interlocking.logic.crossing.controller import CrossingController


class LostTrains:
    """Keeps a section occupied for a time if it clears without its train having gone on.

    On rusty rail a light vehicle may fail to shunt, and that looks the same as backing out.
    """

    def __init__(
        self, crossing: "CrossingController", track: CrossingTrack, state: Callable[[], TrackState]
    ) -> None:
        self._crossing, self._track, self._state = crossing, track, state
        layout = crossing.core.layout
        self._circuits = {
            name for name in track.sections if layout.sections[name].detection != "axle_counter"
        }
        # For each section, those that a train which is not departing goes on to.
        self._onward: dict[str, list[str]] = {}
        for index, side in enumerate(track.sides):
            beyond = track.island or track.sides[1 - index].sections[-1]
            for name, ahead in zip(side.sections, (*side.sections[1:], beyond), strict=True):
                if {name, ahead} & self._circuits:
                    self._onward[name] = [ahead]
        if track.island in self._circuits:
            ends = layout.track.ends_of(track.island)
            self._onward[track.island] = list(filter(None, map(layout.track.section_beyond, ends)))

    @property
    def on_track_circuit(self) -> bool:
        """Whether a track circuit covers the road itself."""
        return not self._circuits.isdisjoint(self._track.road_sections)

    def occupied(self) -> list[str]:
        """The sections that count as occupied, in the track's order."""
        crossing, state = self._crossing, self._state()
        detected = [name for name in self._track.sections if crossing.core.sections[name].occupied]
        for name in state.movement.occupied:
            if name not in detected and name not in state.lost and self._may_be_lost(name):
                state.lost.append(name)
                # The opening delay follows, and is part of the time.
                delay_s = max(crossing.spec.lost_train_s - crossing.opening_delay_s, 0)
                crossing.start_timer(f"lost/{name}", milliseconds(delay_s))
        for name in detected:
            crossing.stop_timer(f"lost/{name}")
        state.lost = [name for name in state.lost if crossing.timer_runs(f"lost/{name}")]
        return [name for name in self._track.sections if name in detected or name in state.lost]

    def _may_be_lost(self, section: str) -> bool:
        movement, sections = self._state().movement, self._crossing.core.sections
        # What enters behind a train that is still on the road may be that train, or another.
        behind = (
            () if movement.came_from is None else self._track.sides[movement.came_from].sections
        )
        if section not in self._onward or (section in movement.departing and section not in behind):
            return False
        # What was there before this train came is no proof of where it went.
        earlier = movement.occupied[: movement.occupied.index(section)]
        return not any(
            sections[name].occupied and name not in earlier for name in self._onward[section]
        )
