"""A simulated point machine, which also drives derailers."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.logic.units import milliseconds
from interlocking.simulator.field.arguments import seconds_argument
from interlocking.simulator.field.device import Device
from interlocking.simulator.field.motor_curve import motor_curve
from interlocking.table.survey import TrackSurvey

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

_SLOW_FACTOR = 2


class MachineState(Struct):
    lies: str | None
    throw_ms: int
    target: str | None = None
    driven: bool = False
    powered: bool = True
    defects: list[str] = []


class PointMachine(Device[MachineState]):
    kind = "point"
    failures = ("stuck", "detection", "trailed", "slow")

    def __init__(self, field: "Field", name: str, lies: str) -> None:
        throw_ms = milliseconds(field.layout.settings.throw_s)
        super().__init__(field, name, MachineState(lies, throw_ms))
        field.points[name] = self
        # Not in the state: a recorder that restarts during a throw has no curve of it.
        self._started_ms: int | None = None

    @property
    def lies(self) -> str | None:
        """Where the blades truly are, whatever the detection says; None in between."""
        return self.state.lies

    def report(self) -> None:
        state = self.state
        self.indicate("trailed", "trailed" in state.defects)
        undetected = "detection" in state.defects or "trailed" in state.defects
        self.indicate("position", None if undetected else state.lies)

    def on_order(self, what: str, value: Any, part: str | None) -> None:
        """Takes the order `drive`, which runs the motor toward a position, or with None cuts it
        off."""
        if what != "drive":
            return
        state = self.state
        state.driven = value is not None
        self.stop_timer("travel")
        if not state.driven:
            self._record_curve(arrived=False)
        if state.driven and (value != state.lies or "trailed" in state.defects):
            state.target, state.lies = value, None
            self._started_ms = self.now_ms if state.powered else None
            self.changed()
        if state.driven:
            self.report()

    def update(self) -> None:
        state = self.state
        can_move = state.driven and state.powered and "stuck" not in state.defects
        if state.target is None or not can_move:
            self.stop_timer("travel")
        elif not self.timer_runs("travel"):
            self.start_timer("travel", state.throw_ms)

    def on_timer(self, timer: str) -> None:
        self._record_curve(arrived=True)
        # A full throw brings trailed blades and their drive together again.
        self._arrive(repaired_defect="trailed")

    def on_power(self, on: bool) -> None:
        self.state.powered = on
        if not on:
            self._started_ms = None

    def fail(self, what: str, *args: str) -> None:
        state = self.state
        if what == "slow":
            slow_s = seconds_argument(args[0]) if args else self.settings.throw_s * _SLOW_FACTOR
            state.throw_ms = milliseconds(slow_s)
        elif what not in state.defects:
            state.defects.append(what)
            self.report()

    def repair(self, what: str, *args: str) -> None:
        state = self.state
        if what == "slow":
            state.throw_ms = milliseconds(self.settings.throw_s)
        if what != "detection" and state.target is not None and not state.driven:
            # The maintainer leaves the blades at an end, by finishing the throw by hand.
            self._arrive(repaired_defect=what)
        elif what in state.defects:
            state.defects.remove(what)
            self.report()

    def _record_curve(self, arrived: bool) -> None:
        """Gives the curve of the throw that has just ended, while traffic runs."""
        started_ms, self._started_ms = self._started_ms, None
        record, target = self.field.record_curve, self.state.target
        if record and target and started_ms is not None and self.field.unit("traffic", "").running:
            slowness = self.state.throw_ms / milliseconds(self.settings.throw_s)
            ran_ms = self.now_ms - started_ms
            # Only one machine has its phases recorded, which keeps the making of history quick.
            with_phases = self.name == min(self.field.points)
            curve = motor_curve(
                self.name,
                self.now_ms,
                target,
                ran_ms,
                slowness,
                arrived=arrived,
                with_phases=with_phases,
            )
            record(self.name, curve)

    def _arrive(self, repaired_defect: str) -> None:
        state = self.state
        state.lies, state.target = state.target, None
        state.defects = [defect for defect in state.defects if defect != repaired_defect]
        self.changed()
        self.report()


def build(field: "Field") -> list[Device[Any]]:
    """The layout's point machines.

    Derailers start on, and points normal unless that leads toward a derailer (S4).
    """
    layout = field.layout
    lies = dict.fromkeys(sorted(layout.derailers), "on")
    lies = dict.fromkeys(layout.track.machines, "normal") | (
        TrackSurvey(layout).with_couplings(lies) or lies
    )
    return [PointMachine(field, name, position) for name, position in lies.items()]
