"""Drives a crossing's barriers, proves their positions and times their travel (X5, X7)."""

from typing import TYPE_CHECKING, Literal

from interlocking.layout.crossing_parts import PAIRS
from interlocking.logic.crossing.state import PairState
from interlocking.logic.units import milliseconds

if TYPE_CHECKING:
    from interlocking.logic.crossing.controller import CrossingController

_STUCK_FACTOR = 2  # times its limit: beyond this a barrier was stuck, and has no travel time


class BarrierPair:
    """The entry or the exit barriers of a crossing, driven together."""

    def __init__(self, crossing: "CrossingController", index: int) -> None:
        self.name, self._barriers = PAIRS[index]
        self.timer = f"travel/{self.name}"
        self._crossing, self._index = crossing, index
        self._travel = crossing.spec.barriers.travel(self.name)

    @property
    def state(self) -> PairState:
        return self._crossing.state.pairs[self._index]

    @property
    def overdue(self) -> bool:
        travelling = self.state.travelling_since_ms is not None
        return travelling and not self._crossing.timer_runs(self.timer)

    def proved(self, end: str) -> bool:
        positions = self._crossing.state.positions
        return all(positions.get(barrier) == end for barrier in self._barriers)

    @property
    def shown(self) -> str:
        target = self.state.target
        return target if self.proved(target) else "lowering" if target == "down" else "raising"

    def time_out(self) -> None:
        late = self._drives(other_than=self.state.target)
        self._crossing.supervision.note_once("barrier_timeout", f"{self.name} pair", late)

    def _drives(self, other_than: str = "") -> list[str]:
        positions = self._crossing.state.positions
        return [f"drive {name}" for name in self._barriers if positions.get(name) != other_than]

    def drive(self, target: Literal["up", "down"]) -> None:
        state = self.state
        self._crossing.order("barriers", target, part=self.name, permissive=target == "up")
        if target != state.target:
            whole_travel = self.proved(state.target)
            state.target = target
            self.time_afresh(whole_travel)
        elif not self.proved(target) and state.travelling_since_ms is None:
            self.time_afresh()

    def time_afresh(self, whole_travel: bool = False) -> None:
        state = self.state
        state.travelling_since_ms, state.whole_travel = self._crossing.now_ms, whole_travel
        self._crossing.start_timer(self.timer, milliseconds(self._limits_s[1]) + 1)

    def note_arrival(self) -> None:
        crossing, state = self._crossing, self.state
        if state.travelling_since_ms is None or not self.proved(state.target):
            return
        travel_s = (crossing.now_ms - state.travelling_since_ms) / 1000
        state.travelling_since_ms = None
        crossing.stop_timer(self.timer)
        least_s, most_s = self._limits_s
        if state.whole_travel and travel_s < most_s * _STUCK_FACTOR:
            quantity = "lowering_time" if state.target == "down" else "raising_time"
            part = self.name if crossing.spec.barriers.pairs > 1 else None
            crossing.measure(quantity, travel_s, "s", part)
            ref = f"{self.name} pair {state.target}"
            crossing.supervision.note("barrier_too_fast", travel_s < least_s, ref, self._drives())

    @property
    def _limits_s(self) -> tuple[float, float]:
        if self.state.target == "down":
            return self._travel.min_lowering_s, self._travel.max_lowering_s
        return self._travel.min_raising_s, self._travel.max_raising_s
