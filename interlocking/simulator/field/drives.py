"""A crossing's simulated barrier drives, lights and control signals."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.layout import crossing_parts
from interlocking.logic.crossing import outputs
from interlocking.logic.units import milliseconds
from interlocking.simulator.field.arguments import choice_argument, seconds_argument
from interlocking.simulator.field.device import Device

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

_SLOW_FACTOR = 1.15


class Boom(Struct):
    target: str = "up"
    fallen: float = 0.0  # 0 upright, 1 across the road, as it was at `since_ms`
    since_ms: int = 0
    per_ms: float = 0.0
    stuck: bool = False
    failed: bool = False  # its drive has been seen to fail


class DrivesState(Struct):
    booms: dict[str, Boom]
    lowering_ms: int
    raising_ms: int
    lights: str = "dark"
    warning: bool = False
    control_signal: str = "unprotected"
    stop_before: list[str] = []
    positions: dict[str, str] = {}


class Drives(Device[DrivesState]):
    kind = "crossing"

    def __init__(self, field: "Field", name: str) -> None:
        self.spec = field.layout.crossings[name]
        booms = {barrier: Boom() for barrier in crossing_parts.barrier_names(self.spec)}
        super().__init__(field, name, DrivesState(booms, 0, 0))
        self._travel = {
            barrier: self.spec.barriers.travel(pair)
            for pair, barriers in crossing_parts.PAIRS
            for barrier in barriers
        }
        self.failures = ("barrier", "slow") if booms else ()
        self.set_travel(self.spec.barriers.lowering_s)

    @property
    def closed(self) -> bool:
        """Whether the crossing is closed, as a driver sees it."""
        return self.state.warning and all(p == "down" for p in self.state.positions.values())

    def report(self) -> None:
        self.indicate("barriers", dict(self.state.positions))

    def on_order(self, what: str, value: Any, part: str | None) -> None:
        state = self.state
        if what == "lights":
            lights = outputs.LIGHTS[self.spec.road_signals.kind]
            warning = value in (lights.stop, lights.before_stop)
            if warning and not state.warning:
                self.start_timer("pre-ring", milliseconds(self.spec.pre_ring_s))
            state.lights, state.warning = value, warning
        elif what == "barriers":
            for barrier in dict(crossing_parts.PAIRS)[part or ""]:
                state.booms[barrier].target = value
            return
        elif what == "control_signal":
            state.control_signal = value
        elif what == "stop_before":
            state.stop_before = list(value)
        self.changed()

    def fail(self, what: str, *args: str) -> None:
        if what == "slow":
            usual_s = self.spec.barriers.lowering_s
            self.set_travel(seconds_argument(args[0]) if args else usual_s * _SLOW_FACTOR)
        else:
            self.state.booms[choice_argument(args, list(self.state.booms), "barrier")].stuck = True

    def repair(self, what: str, *args: str) -> None:
        if what == "slow":
            self.set_travel(self.spec.barriers.lowering_s)
        for name, boom in self.state.booms.items():
            if what == "barrier" and (not args or name in args):
                boom.stuck = False
            boom.failed &= boom.stuck
        self.changed()

    def set_travel(self, lowering_s: float, raising_s: float | None = None) -> None:
        self.state.lowering_ms = max(1, milliseconds(lowering_s))
        self.state.raising_ms = max(1, milliseconds(raising_s or self.spec.barriers.raising_s))

    def on_timer(self, timer: str) -> None:
        if boom := self.state.booms.get(timer):
            boom.fallen, boom.per_ms = float(boom.per_ms > 0), 0.0

    def update(self) -> None:
        positions = {name: self._move(name, boom) for name, boom in self.state.booms.items()}
        arriving = any(self.timer_due_ms(name) == self.now_ms for name in positions)
        # Booms that arrive in the same instant share one indication.
        if positions != self.state.positions and not arriving:
            self.state.positions = positions
            self.report()
            self.changed()

    def _move(self, name: str, boom: Boom) -> str:
        state = self.state
        falling = boom.target == "down"
        usual, own = self.spec.barriers, self._travel[name]
        if falling:
            travel_ms = max(1, round(state.lowering_ms * own.lowering_s / usual.lowering_s))
        else:
            travel_ms = max(1, round(state.raising_ms * own.raising_s / usual.raising_s))
        waits = falling and boom.fallen == 0 and not boom.per_ms and self.timer_runs("pre-ring")
        there = not boom.per_ms and boom.fallen == float(falling)
        too_slow = falling and travel_ms > milliseconds(own.max_lowering_s)
        if (boom.stuck or too_slow) and not (there or waits or boom.failed):
            boom.failed = True
            self.changed()
        heading = 0 if boom.stuck or there or waits else 1 if falling else -1
        if heading != (boom.per_ms > 0) - (boom.per_ms < 0):
            moved = boom.per_ms * (self.now_ms - boom.since_ms)
            boom.fallen = min(1.0, max(0.0, boom.fallen + moved))
            boom.since_ms, boom.per_ms = self.now_ms, heading / travel_ms
            self.stop_timer(name)
            if heading:
                self.start_timer(name, round(abs(float(falling) - boom.fallen) * travel_ms))
        if boom.per_ms or 0 < boom.fallen < 1:
            return "between"
        return "down" if boom.fallen else "up"
