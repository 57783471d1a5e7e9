"""A simulated section: its axle counter or track circuit, and what stands in it."""

from typing import TYPE_CHECKING, Any

import msgspec
from msgspec import Struct

from interlocking.layout.track_circuit import (
    DRY_BALLAST_OHM_KM,
    PICK_UP_V,
    TrackCircuit,
    track_circuit,
)
from interlocking.logic.units import milliseconds
from interlocking.logic.verbs import Arg, Refusal, Verb
from interlocking.simulator.field.arguments import number_argument, seconds_argument
from interlocking.simulator.field.axle_counter import (
    Axle,
    AxleCount,
    CountingPoint,
    Miscount,
    wheel_edges,
)
from interlocking.simulator.field.axle_record import AxleRecord, AxleRecordState
from interlocking.simulator.field.device import Device

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

STEPS = (
    Verb("occupy", ("section",), handler="detection"),
    Verb("clear", ("section",), handler="detection"),
    Verb("wheel", ("section",), (Arg("movement", ("in", "out", "rock")),), handler="detection"),
    Verb("lose-shunt", ("section",), (Arg("seconds"),), handler="detection"),
    Verb("rust", ("section",), (Arg("ohms"),), handler="detection"),
)
_FLOODED_OHM_KM = 0.001  # drops the relay of even the shortest circuit
_TROLLEY_MS = 1.0
_LOW_SUPPLY = 0.05
_HIGHEST_SUPPLY = 1.2
_RESIDUAL_EVERY_MS, _RESIDUAL_READINGS = 2500, 6


class DetectorState(Struct):
    count: AxleCount
    placed: bool = False  # by an `occupy` step, which has no wheels to count
    axles: int = 0  # how many are truly in the section
    points: dict[str, CountingPoint] = {}
    dead_channel: bool = False
    blame_sensor: bool = False  # so that its repair does not raise a second fault, a miscount
    ballast_ohm_km: float = DRY_BALLAST_OHM_KM
    supply: float = 1.0
    relay_up: bool = True  # as it would be with the section empty
    occupied: bool = False
    defects: list[str] = []
    shunt_ohm: float | None = None  # of a train's wheels at their worst, once `rust` has set it
    residuals_left: int = 0
    record: AxleRecordState = msgspec.field(default_factory=AxleRecordState)


class Detector(Device[DetectorState]):
    """One section's axle counter or track circuit.

    Every failure works on either kind, so a scenario need not know which a section has.
    """

    kind = "detection"
    failures = ("miscount", "sensor", "ballast", "supply")

    def __init__(self, field: "Field", name: str) -> None:
        super().__init__(field, name, DetectorState(AxleCount()))
        self.circuit: TrackCircuit | None = track_circuit(field.layout, name)
        self._spacing_m = self.settings.detection.channel_spacing_mm / 1000
        self._record = AxleRecord(self)

    def report(self) -> None:
        self.indicate("defects", list(self.state.defects))
        self.indicate("occupied", self.state.occupied)
        self.report_voltage()

    def report_voltage(self) -> None:
        """Indicates a track circuit's voltage.

        The receiver's level tells of the ballast only while no train shunts it.
        """
        state = self.state
        if self.circuit is not None and not (state.placed or state.axles):
            level_v = self.circuit.receiver_v(state.ballast_ohm_km, state.supply)
            self.indicate("voltage", round(level_v, 3))

    def do_occupy(self) -> None:
        self.state.placed = True

    def do_clear(self) -> None:
        self.state.placed = False

    def do_lose_shunt(self, seconds: str) -> None:
        """Makes a track circuit blind to wheels for a time, as rust or leaves do."""
        if self.circuit is None:
            text = f"'{self.name}' counts axles; use `wheel {self.name} out` to lose one"
            raise Refusal("wrong_kind", text=text)
        self.start_timer("blind", milliseconds(seconds_argument(seconds)))

    def do_rust(self, ohms: str) -> None:
        """Sets how poorly wheels shunt a track circuit, and has its level read under trains."""
        if self.circuit is None:
            raise Refusal(
                "wrong_kind", text=f"'{self.name}' counts axles, which rust does not harm"
            )
        self.state.shunt_ohm = min(max(number_argument(ohms, "Ω"), 0.001), 1000)
        self.report_voltage()

    def _report_residual(self) -> None:
        """The contact comes and goes as the wheels roll. Only `lose-shunt` lets the relay up."""
        state = self.state
        if self.circuit is None or state.shunt_ohm is None or not (state.placed or state.axles):
            return
        shunt_ohm = state.shunt_ohm * (0.3 + 0.7 * self.field.random())
        level_v = self.circuit.receiver_v(state.ballast_ohm_km, state.supply, shunt_ohm)
        self.indicate("voltage", round(min(level_v, 0.99 * PICK_UP_V), 3))
        state.residuals_left -= 1
        if state.residuals_left > 0:
            self.start_timer("residual", _RESIDUAL_EVERY_MS)

    def do_wheel(self, movement: str) -> None:
        """Moves a lone wheel, such as a trolley's, at one counting point."""
        if self.circuit is not None:
            raise Refusal("wrong_kind", text=f"'{self.name}' has a track circuit; use `occupy`")
        edges = wheel_edges(0.0, movement != "out", _TROLLEY_MS, self._spacing_m)
        for at_s, channel, damped in edges:
            backs_off = movement == "rock" and not damped
            self._pulse("trolley", at_s, 1 - channel if backs_off else channel, damped)

    def wheel(self, point: str, inward: bool, speed_ms: float) -> Axle | None:
        """Passes a wheel over one of the section's ends, and returns what its counting point
        saw."""
        self.state.axles += 1 if inward else -1
        self.schedule_update()
        if self.circuit is not None:
            return None
        seen = None
        for at_s, channel, damped in wheel_edges(0.0, inward, speed_ms, self._spacing_m):
            if not (self.state.dead_channel and channel == 1):
                seen = self._pulse(point, at_s, channel, damped) or seen
        return seen

    def _pulse(self, point: str, at_s: float, channel: int, damped: bool) -> Axle | None:
        """One change of one channel. Channel 0 is the outer one, so forward is inward."""
        if (sensor := self.state.points.get(point)) is None:
            sensor = self.state.points[point] = CountingPoint.idle()
        result = sensor.edge(at_s, channel, damped, self._spacing_m)
        if isinstance(result, Miscount):
            self.state.count.error = True
            return None
        if result is not None:
            self.state.count.count(result.forward)
            self._record.note(point, result)
        return result

    def remove_axles(self, axles: int) -> None:
        """Takes axles off the track, or with a negative number sets them on it."""
        self.state.axles -= axles
        if self.circuit is None:
            self.state.count.axles -= axles
        self.schedule_update()

    def on_order(self, what: str, value: Any, part: str | None) -> None:
        if what == "reset":
            # Whoever resets has looked at the track, so what stands there is not lost.
            self.state.count = AxleCount(0 if self.circuit else self.state.axles)
            self.state.count.error = self.state.blame_sensor = self.state.dead_channel
            self.state.points = {}
            self._record.forget_passage()

    def on_timer(self, timer: str) -> None:
        if timer == "residual":
            self._report_residual()
        else:
            self._record.report_if_steady()

    def fail(self, what: str, *args: str) -> None:
        if what == "ballast":
            self.set_ballast(number_argument(args[0], "Ω·km") if args else _FLOODED_OHM_KM)
        elif what == "supply":
            self.set_supply(number_argument(args[0], "percent") / 100 if args else _LOW_SUPPLY)
        else:
            self.state.count.error = True
            if what == "sensor":
                self.state.dead_channel = self.state.blame_sensor = True

    def repair(self, what: str, *args: str) -> None:
        if what == "ballast":
            self.set_ballast(DRY_BALLAST_OHM_KM)
        elif what == "supply":
            self.set_supply(1.0)
        elif what == "sensor":
            self.state.dead_channel = False

    def set_ballast(self, ohm_km: float) -> None:
        self.state.ballast_ohm_km = max(ohm_km, _FLOODED_OHM_KM)
        self._settle_relay()
        self.report_voltage()

    def set_supply(self, share: float) -> None:
        self.state.supply = min(share, _HIGHEST_SUPPLY)
        self._settle_relay()
        self.report_voltage()

    def _settle_relay(self) -> None:
        state = self.state
        if self.circuit is None:
            state.relay_up = state.ballast_ohm_km > _FLOODED_OHM_KM and state.supply > _LOW_SUPPLY
        else:
            level_v = self.circuit.receiver_v(state.ballast_ohm_km, state.supply)
            state.relay_up = self.circuit.relay_up(level_v, state.relay_up)
        self.schedule_update()

    def update(self) -> None:
        state = self.state
        # Layout checks have shown that every circuit drops under a train's shunt.
        shunted = self.circuit is not None and state.axles > 0 and not self.timer_runs("blind")
        occupied = state.placed or shunted or not state.count.clear or not state.relay_up
        if state.occupied and not occupied and self.circuit is not None:
            state.relay_up = False  # it has dropped, and now needs its pick-up level
            self._settle_relay()
            occupied = not state.relay_up
        if (defects := self._defects()) != state.defects:
            state.defects = defects
            self.indicate("defects", list(defects))
        if occupied != state.occupied:
            state.occupied = occupied
            self.indicate("occupied", occupied)
            if state.shunt_ohm is not None:
                state.residuals_left = _RESIDUAL_READINGS
                self.start_timer("residual", _RESIDUAL_EVERY_MS)
                self.report_voltage()
            self.changed()
        self._record.update()

    def _defects(self) -> list[str]:
        state = self.state
        defects = []
        if state.dead_channel:
            defects.append("sensor_failed")
        elif state.count.error and not state.blame_sensor:
            defects.append("miscount")
        if not state.relay_up:
            wet = state.ballast_ohm_km < DRY_BALLAST_OHM_KM
            defects.append("ballast_wet" if wet else "supply_low")
        return defects


def build(field: "Field") -> list[Device[Any]]:
    return [Detector(field, name) for name in sorted(field.layout.sections)]
