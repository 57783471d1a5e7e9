"""Whether the trains on one track need a crossing on (X3, X13 to X15)."""

from typing import TYPE_CHECKING

from interlocking.design.constant_warning import wait_curve
from interlocking.logic.crossing.direction import Direction
from interlocking.logic.crossing.state import SideState, TrackState
from interlocking.logic.units import milliseconds

if TYPE_CHECKING:
    from interlocking.logic.crossing.controller import CrossingController


class CrossingTrackLogic:
    """One track over the road, with its approaches."""

    def __init__(self, crossing: "CrossingController", name: str) -> None:
        self.name = name
        self.spec = crossing.spec.tracks[name]
        self.sections = self.spec.sections
        self.direction = Direction(self.spec, lambda: self.state.movement)
        self.sides = [ApproachLogic(crossing, self, index) for index in range(len(self.spec.sides))]
        self._crossing = crossing
        self._road = self.spec.road_sections

    @property
    def state(self) -> TrackState:
        return self._crossing.state.tracks[self.name]

    @property
    def needs_crossing(self) -> bool:
        """Whether a train on this track needs the crossing on.

        A barred track's approaches are ignored, but never a vehicle on the road.
        """
        if self.state.on_road:
            return True
        return not self.state.barred and any(side.needs_crossing for side in self.sides)

    def in_the_way(self) -> list[str]:
        """The sections whose trains forbid opening by command (X13)."""
        road = self._road if self.state.on_road else ()
        sides = () if self.state.barred else self.sides
        coming = (s for side in sides if not side.state.timed_out for s in side.approaching)
        return [*road, *coming]

    def observe(self, trust_sequence: bool) -> None:
        core, movement = self._crossing.core, self.state.movement
        occupied = [name for name in self.sections if core.sections[name].occupied]
        if not occupied and not movement.occupied:
            return
        faulty = [name for name in occupied if core.unit("detection", name).health == "fault"]
        for name in self.sections:
            if name in occupied and name not in movement.occupied:
                self.direction.occupy(name, faulty)
                self._entered(name)
            elif name not in occupied and name in movement.occupied:
                self.direction.clear(name)
        for name in faulty if trust_sequence else occupied:
            self.direction.doubt(name)
        self._watch_road(
            all(name in occupied for name in self._road), trust_sequence and not faulty
        )
        for side in self.sides:
            side.observe(doubtful=not trust_sequence or any(s in faulty for s in side.sections))
        if not occupied:
            self._crossing.clear_fault("switched_off_by_timer", self.name)

    def _entered(self, section: str) -> None:
        for side in self.sides:
            if section in side.approaching and side.state.timed_out:
                side.train_seen()

    def _watch_road(self, on_road: bool, trusted: bool) -> None:
        if on_road == self.state.on_road:
            return
        self.state.on_road = on_road
        arriving = [side for side in self.sides if side.state.active]
        if on_road and trusted and (self.spec.island or arriving):
            self._crossing.train_arrived(any(side.spec.by_command for side in arriving))
        for side in arriving:
            side.at_road(on_road)


class ApproachLogic:
    """One approach, with its constant-warning wait and its timed switch-off."""

    def __init__(
        self, crossing: "CrossingController", track: CrossingTrackLogic, index: int
    ) -> None:
        self.spec = track.spec.sides[index]
        self.sections = self.spec.sections
        self.switch_off_timer = f"switch-off/{self.sections[0]}"
        self._wait_timer = f"wait/{self.sections[0]}"
        self._crossing, self._track, self._index = crossing, track, index
        self._curve = wait_curve(crossing.core.layout, crossing.spec, track.spec, index)

    @property
    def state(self) -> SideState:
        return self._track.state.sides[self._index]

    @property
    def approaching(self) -> list[str]:
        return self._track.direction.approaching(self._index)

    @property
    def needs_crossing(self) -> bool:
        state = self.state
        if not state.active or state.timed_out:
            return False
        return not self._crossing.timer_runs(self._wait_timer)

    def axle_toward_road(self, section: str, measured_kmh: float) -> None:
        """Takes an axle's speed, and sets the constant-warning wait from it.

        An axle is counted before its section reads occupied, so a wait starts in time.
        """
        crossing, state = self._crossing, self.state
        self._track.direction.doubt(section)
        self.train_seen()
        if self._curve is None or section != self.sections[0]:
            return
        if not any(name in self._track.state.movement.occupied for name in self.sections):
            state.struck_in_ms = crossing.now_ms
        elif not crossing.timer_runs(self._wait_timer) or measured_kmh <= state.highest_kmh:
            return
        state.highest_kmh = measured_kmh
        # Rounded down, since the field's clock may have lost part of a millisecond already.
        due_ms = state.struck_in_ms + int(self._curve.wait_s(measured_kmh) * 1000) - 1
        if due_ms > crossing.now_ms:
            crossing.start_timer(self._wait_timer, due_ms - crossing.now_ms)
        else:
            crossing.stop_timer(self._wait_timer)

    def repeater_passed(self) -> None:
        self._crossing.stop_timer(self._wait_timer)
        for section in self.sections:
            self._track.direction.doubt(section)
        self.train_seen()

    def train_seen(self) -> None:
        """Cancels a timed switch-off.

        A train that moves on toward the road switches on again, for the whole time.
        """
        self.state.timed_out = False
        self._restart_switch_off()

    def at_road(self, on_road: bool) -> None:
        # Once the road is clear again, what is left in the approach is another train.
        self.state.reached_road = on_road
        self._crossing.stop_timer(self._wait_timer)
        self.train_seen()

    def time_out(self) -> None:
        self.state.timed_out = True
        self._crossing.supervision.note("switched_off_by_timer", True, self._track.name)

    def observe(self, doubtful: bool) -> None:
        state = self.state
        was_active, state.active = state.active, bool(self.approaching)
        if doubtful or (was_active and not state.active):
            self._crossing.stop_timer(self._wait_timer)
            state.reached_road &= state.active
            self.train_seen()
        limit_s = self._crossing.spec.switch_off_s
        if limit_s is not None and not doubtful:
            self._run_switch_off(milliseconds(limit_s))

    def _run_switch_off(self, limit_ms: int) -> None:
        crossing, state = self._crossing, self.state
        due_ms = crossing.timer_due_ms(self.switch_off_timer)
        if not self.needs_crossing or state.reached_road or self._track.state.barred:
            self._restart_switch_off()
        elif self.spec.halt in self.approaching:
            if due_ms is not None:
                state.switch_off_left_ms = due_ms - crossing.now_ms
                crossing.stop_timer(self.switch_off_timer)
        elif due_ms is None:
            crossing.start_timer(self.switch_off_timer, state.switch_off_left_ms or limit_ms)

    def _restart_switch_off(self) -> None:
        self.state.switch_off_left_ms = None
        self._crossing.stop_timer(self.switch_off_timer)
