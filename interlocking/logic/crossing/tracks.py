"""Whether the trains on one track need a crossing on (X3, X13 to X15)."""

from typing import TYPE_CHECKING

from interlocking.design.approach import may_switch_off, safe_wait_curve, sections_past_last_chance
from interlocking.logic.crossing.direction import Direction
from interlocking.logic.crossing.lost_trains import LostTrains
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
        self.lost_trains = LostTrains(crossing, self.spec, lambda: self.state)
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
        return self.state.on_road or any(side.needs_crossing for side in self.sides)

    @property
    def any_barred(self) -> bool:
        return self.state.barred or any(side.state.barred for side in self.sides)

    def in_the_way(self) -> list[str]:
        """The sections whose trains forbid opening by command (X13)."""
        road = self._road if self.state.on_road else ()
        return [*road, *(name for side in self.sides for name in side.in_the_way())]

    def observe(self, trust_sequence: bool) -> None:
        core, movement = self._crossing.core, self.state.movement
        lost_before = list(self.state.lost)
        occupied = self.lost_trains.occupied()
        if not occupied and not movement.occupied:
            return
        faulty = [name for name in occupied if core.unit("detection", name).health == "fault"]
        for name in self.sections:
            if name in occupied and name not in movement.occupied:
                self.direction.occupy(name, faulty)
                self._entered(name)
            elif name not in occupied and name in movement.occupied:
                self.direction.clear(name)
            elif name in lost_before and name not in self.state.lost:
                self._found(name)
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
            if section in side.approaching:
                side.entered(section)

    def _found(self, section: str) -> None:
        """Takes a lost section's new occupation, which may be another train's."""
        for side in self.sides:
            if section in side.sections:
                side.train_seen()

    def _watch_road(self, on_road: bool, trusted: bool) -> None:
        if on_road == self.state.on_road:
            return
        self.state.on_road = on_road
        arriving = [side for side in self.sides if side.state.active]
        if on_road and trusted and (self.spec.island or arriving):
            self._crossing.train_arrived(any(side.spec.by_command for side in arriving))
        for side in arriving:
            side.keep_on()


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
        layout, spec = crossing.core.layout, crossing.spec
        self._curve = safe_wait_curve(layout, spec, track.spec, index)
        timed = spec.switch_off_s is not None and may_switch_off(layout, spec, track.spec, index)
        self._switch_off_s = spec.switch_off_s if timed else None
        self._past_last_chance = sections_past_last_chance(layout, track.spec, index)

    @property
    def state(self) -> SideState:
        return self._track.state.sides[self._index]

    @property
    def approaching(self) -> list[str]:
        return self._track.direction.approaching(self._index)

    @property
    def _ignored(self) -> bool:
        return self.state.timed_out or self.state.barred or self._track.state.barred

    @property
    def needs_crossing(self) -> bool:
        if not self.state.active or self._ignored:
            return False
        return not self._crossing.timer_runs(self._wait_timer)

    def in_the_way(self) -> list[str]:
        return [] if self._ignored else self.approaching

    def entered(self, section: str) -> None:
        place = self.sections.index(section)
        from_the_side = place > 0 and self.sections[place - 1] not in self.approaching
        if from_the_side or section in self._past_last_chance:
            self.keep_on()
        elif self.state.timed_out:
            self.train_seen()

    def keep_on(self) -> None:
        """Switches on now, and for as long as this approach is occupied."""
        self.state.past_last_chance = True
        self._crossing.stop_timer(self._wait_timer)
        self.train_seen()

    def axle_toward_road(self, section: str, measured_kmh: float) -> None:
        """Takes an axle's speed, and sets the constant-warning wait from it.

        An axle is counted before its section reads occupied, so a wait starts in time.
        """
        crossing, state = self._crossing, self.state
        if section in self._track.state.movement.departing:
            self.keep_on()  # the train that was leaving may be the one that has turned back
        self._track.direction.axle_toward_road(section)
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
        for section in self.sections:
            self._track.direction.doubt(section)
        self.keep_on()

    def train_seen(self) -> None:
        """Cancels a timed switch-off.

        A train that moves on toward the road switches on again, for the whole time.
        """
        self.state.timed_out = False
        self._restart_switch_off()

    def time_out(self) -> None:
        self.state.timed_out = True
        self._crossing.supervision.note("switched_off_by_timer", True, self._track.name)

    def observe(self, doubtful: bool) -> None:
        state = self.state
        was_active, state.active = state.active, bool(self.approaching)
        if doubtful or (was_active and not state.active):
            self.keep_on()
        if not state.active:
            # A train that came from the road is past every repeater if it turns back.
            occupied = self._track.state.movement.occupied
            state.past_last_chance = any(name in occupied for name in self.sections)
        if self._switch_off_s is not None:
            self._run_switch_off(milliseconds(self._switch_off_s))

    def _run_switch_off(self, limit_ms: int) -> None:
        crossing, state = self._crossing, self.state
        due_ms = crossing.timer_due_ms(self.switch_off_timer)
        if not self.needs_crossing or state.past_last_chance:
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
