"""A level crossing's sequence: when it is on, and what it shows (X1 to X6, X10)."""

from typing import TYPE_CHECKING, Any

from interlocking.layout.crossing_parts import CIRCUIT_CLEAR_S
from interlocking.logic.crossing import outputs
from interlocking.logic.crossing.barriers import BarrierPair
from interlocking.logic.crossing.direction import Movement
from interlocking.logic.crossing.state import CrossingState, PairState, Phase, SideState, TrackState
from interlocking.logic.crossing.supervision import Supervision
from interlocking.logic.crossing.tracks import CrossingTrackLogic
from interlocking.logic.equipment import Equipment
from interlocking.logic.messages import Order
from interlocking.logic.units import milliseconds

if TYPE_CHECKING:
    from interlocking.logic.core import Core


class CrossingController(Equipment[CrossingState]):
    """The logic of one level crossing."""

    kind = "crossing"

    def __init__(self, core: "Core", name: str) -> None:
        self.spec = spec = core.layout.crossings[name]
        tracks = {
            track: TrackState(Movement(), [SideState() for _ in spec.tracks[track].sides])
            for track in sorted(spec.tracks)
        }
        pairs = [PairState() for _ in range(spec.barriers.pairs)]
        super().__init__(core, name, CrossingState(tracks, pairs))
        self.supervision = Supervision(self)
        self.tracks = {track: CrossingTrackLogic(self, track) for track in tracks}
        self.pairs = [BarrierPair(self, index) for index in range(len(pairs))]
        self._sides = {n: s for t in self.tracks.values() for s in t.sides for n in s.sections}
        on_circuit = any(track.lost_trains.on_track_circuit for track in self.tracks.values())
        self.opening_delay_s = max(spec.opening_delay_s, CIRCUIT_CLEAR_S if on_circuit else 0)

    def connect(self) -> None:
        for track in self.tracks.values():
            for name in track.sections:
                self.watch(self.core.sections[name], self.core.unit("detection", name))

    def start(self) -> None:
        self.state.proving = True

    def restart(self) -> None:
        self.state.proving = True
        self.state.positions = {}
        for pair in self.pairs:
            pair.time_afresh()

    @property
    def protected(self) -> bool:
        """Whether a signal may lead over the crossing (S8)."""
        return self.state.protected

    @property
    def faulty(self) -> bool:
        return self.health == "fault"

    def unguarded(self, track: str) -> bool:
        """Whether a train on this track may find the road open (X6, X13)."""
        return self.faulty or self.tracks[track].any_barred

    def hold(self, holder: str) -> None:
        if holder not in self.state.held_by:
            self.state.held_by.append(holder)
            self.schedule_update()

    def release(self, holder: str) -> None:
        if holder in self.state.held_by:
            self.state.held_by.remove(holder)
            self.schedule_update()

    def train_arrived(self, ends_command: bool) -> None:
        state = self.state
        warned_ms = 0 if state.phase == "open" else self.now_ms - state.on_since_ms
        self.measure("warning_time", warned_ms / 1000, "s")
        state.commanded &= not ends_command

    def on_indication(self, what: str, value: Any, part: str | None) -> None:
        state = self.state
        if what == "barriers":
            state.positions = dict(sorted(value.items()))
        elif what == "axle" and part in self._sides:
            self._sides[part].axle_toward_road(part, float(value))
        elif what == "repeater" and part in self._sides:
            self._sides[part].repeater_passed()
        elif what == "obstacle":
            state.obstacle = bool(value) and self.spec.barriers.obstacle_detector != "none"
        elif what == "weather":
            state.temperature_c, state.month = float(value[0]), int(value[1])
        elif what == "day":
            state.day = int(value)
        else:
            self.supervision.read(what, value, part)

    def on_timer(self, timer: str) -> None:
        if timer == "opening":
            self.state.wanted = False
        elif timer == "disagreement":
            self.supervision.note_disagreement()
        elif timer.startswith("travel/"):
            next(pair for pair in self.pairs if pair.timer == timer).time_out()
        elif timer.startswith("switch-off/"):
            self._sides[timer.removeprefix("switch-off/")].time_out()

    def update(self) -> None:
        state = self.state
        for track in self.tracks.values():
            track.observe(trust_sequence=not state.proving)
        if state.proving:
            self._adopt_barrier_positions()
        needed = self.supervision.vote(self.is_needed())
        if needed:
            state.wanted = True
            self.stop_timer("opening")
        elif state.wanted and not self.timer_runs("opening"):
            self.start_timer("opening", milliseconds(self.opening_delay_s))
        for pair in self.pairs:
            pair.note_arrival()
        while (phase := self._next_phase(needed)) is not None:
            self._enter(phase)
        self._watch_obstacle(needed)
        self._drive()
        self.supervision.count_entries()
        protected = state.phase == "closed" and not self.faulty and not state.obstacle
        if protected != state.protected:
            state.protected = protected
            self.changed()

    def _watch_obstacle(self, needed: bool) -> None:
        """Makes a fault of an obstacle that is there once the pre-ring is over (X5)."""
        state = self.state
        closing = needed and state.phase not in ("open", "raising")
        if not state.obstacle:
            self.supervision.note("obstacle_remains", False)
        elif closing and not self.timer_runs("pre-ring"):
            self.supervision.note("obstacle_remains", True)

    def is_needed(self) -> bool:
        state, tracks = self.state, self.tracks.values()
        if state.commanded or state.keeper_closed or self.supervision.switches_on:
            return True
        if self.spec.kind == "manual" and not state.wanted:
            return any(track.state.on_road for track in tracks)
        return bool(state.held_by) or any(track.needs_crossing for track in tracks)

    def _adopt_barrier_positions(self) -> None:
        """Takes up the sequence from where the barriers are found.

        After a start the barriers may be anywhere. Those that are down stay down for now.
        """
        state = self.state
        state.proving = False
        if state.phase == "raising" and not self._all("down"):
            return
        if not self._all("up"):
            state.wanted = True
            if state.phase == "open":
                self._enter("warning")
            self._enter("lowering")
        elif self.pairs and state.phase in ("lowering", "closed"):
            self._enter("warning")

    def _all(self, end: str) -> bool:
        return all(pair.proved(end) for pair in self.pairs)

    def _next_phase(self, needed: bool) -> Phase | None:
        phase, wanted = self.state.phase, self.state.wanted
        if phase == "open":
            return "warning" if needed else None
        if phase == "raising":
            # X4: they reach the top whatever comes, unless they have failed to.
            if self._all("up"):
                return "warning" if wanted else "open"
            return "warning" if wanted and any(pair.overdue for pair in self.pairs) else None
        if not wanted:
            return "raising"
        if phase == "warning":
            ready = needed and not self.timer_runs("pre-ring")
            return "lowering" if ready and not self._held_up(0) else None
        proved: Phase = "closed" if self._all("down") else "lowering"
        return None if proved == phase else proved

    def _enter(self, phase: Phase) -> None:
        state, spec = self.state, self.spec
        before, state.phase = state.phase, phase
        lights = outputs.LIGHTS[spec.road_signals.kind]
        if before == "open":
            state.on_since_ms = self.now_ms
            self._change_lights(lights.before_stop, spec.road_signals.yellow_s)
        if phase == "warning" and not (before == "raising" and spec.second_train == "at_once"):
            self.start_timer("pre-ring", milliseconds(spec.pre_ring_s))
        elif phase == "lowering" and before == "warning" and spec.barriers.second_pair_delay_s:
            self.start_timer("second-pair", milliseconds(spec.barriers.second_pair_delay_s))
        elif phase == "raising":
            self.stop_timer("pre-ring")
        elif phase == "open":
            self.measure("road_closed_time", (self.now_ms - state.on_since_ms) / 1000, "s")
            self._change_lights(lights.before_resting, spec.road_signals.red_yellow_s)

    def _change_lights(self, passing_light: str | None, length_s: float) -> None:
        # Lights that have not yet released the road go straight back to red.
        if passing_light is None or self.timer_runs("lights"):
            self.stop_timer("lights")
        else:
            self.start_timer("lights", milliseconds(length_s))

    def _held_up(self, pair: int) -> bool:
        """Whether a pair must wait before it falls (X5).

        A barrier that is already down stays down.
        """
        if pair >= len(self.pairs) or self.pairs[pair].proved("down"):
            return False
        if pair == 1 and self.timer_runs("second-pair"):
            return True
        holds_all = self.spec.barriers.obstacle_detector == "holds_all"
        return self.state.obstacle and (holds_all or pair == 1)

    @property
    def _lights(self) -> str:
        on, changing = self.state.phase != "open", self.timer_runs("lights")
        return outputs.road_lights(self.spec.road_signals.kind, on, changing, self.faulty)

    @property
    def _control_signal(self) -> str:
        """The aspect that tells drivers whether the road is protected (X10)."""
        state = self.state
        on = state.wanted and state.phase != "open"
        return "protected" if on and not self.faulty and not state.obstacle else "unprotected"

    def _drive(self) -> None:
        state = self.state
        self.order("lights", self._lights, permissive=state.phase == "open")
        falling = state.phase in ("lowering", "closed")
        for index, pair in enumerate(self.pairs):
            pair.drive("down" if falling and not self._held_up(index) else "up")
        if self.spec.kind == "control_signals":
            aspect = self._control_signal
            self.order("control_signal", aspect, permissive=aspect == "protected")
        if self.spec.heater is not None:
            self.order("heater", outputs.heater_runs(self.spec.heater, state))
        # X6: the tracks on which trains must stop before the road. This is an order, and not
        # left to those who read events, since it must also hold while the logic is halted.
        unwatched = [
            name
            for name in self.tracks
            if self.unguarded(name)
            or self.has_fault("switched_off_by_timer", name)
            or self.supervision.control_lamp_out(name)
        ]
        self.order("stop_before", unwatched, permissive=not unwatched)

    def visible_state(self) -> dict[str, Any]:
        state, spec = self.state, self.spec
        down = state.phase == "closed" and bool(self.pairs)
        quiet = down and spec.road_signals.bell_stops_when_down
        shown = {
            "state": state.phase,
            "lights": self._lights,
            "bell": state.phase not in ("open", "raising") and not quiet,
            "health": self.health,
            "locked": bool(state.held_by),
            "held_by": list(state.held_by),
            "barriers": [pair.shown for pair in self.pairs],
            **self.supervision.visible_state(),
        }
        unusual = {
            "commanded": state.commanded or state.keeper_closed,
            "barred": [name for name, track in state.tracks.items() if track.barred],
            "barred_approaches": [name for name, side in self._sides.items() if side.state.barred],
            "local": self.supervision.local,
            "obstacle": state.obstacle,
            "sounding": state.sounding,
            "testing": self.timer_runs("indication-test"),
            "heater": spec.heater is not None and outputs.heater_runs(spec.heater, state),
            "control_signal": spec.kind == "control_signals" and self._control_signal,
        }
        return shown | {key: value for key, value in unusual.items() if value}

    def safe_orders(self) -> list[Order]:
        """The orders that close the road and stop trains before it.

        The equipment keeps the pre-ring by itself, so both orders can go at once.
        """
        stop = outputs.LIGHTS[self.spec.road_signals.kind].stop
        return [
            Order(self.name, "lights", stop),
            *(Order(self.name, "barriers", "down", pair.name) for pair in self.pairs),
            Order(self.name, "control_signal", "unprotected"),
            Order(self.name, "stop_before", list(self.tracks)),
        ]


def build(core: "Core") -> list[Equipment[Any]]:
    return [CrossingController(core, name) for name in sorted(core.layout.crossings)]
