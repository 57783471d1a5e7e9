"""What the interlocking makes of a section's detector (D1, D4, D5)."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.logic.equipment import Equipment
from interlocking.logic.verbs import Refusal, Verb

if TYPE_CHECKING:
    from interlocking.logic.core import Core

COMMANDS = (Verb("reset-section", ("section",), counted=True, handler="detection"),)

# After these the count cannot be trusted, so they outlast their cause.
_UNTIL_RESET = ("miscount", "sensor_failed")
_WHILE_PRESENT = ("ballast_wet", "supply_low")


class DetectionState(Struct):
    proved_clear: bool = False
    defects: list[str] = []


class DetectionLogic(Equipment[DetectionState]):
    """Turns one detector's indications into its section's occupancy and faults."""

    kind = "detection"

    def restart(self) -> None:
        self.state.proved_clear = False
        self.core.sections[self.name].detect(True)

    def on_indication(self, what: str, value: Any, part: str | None) -> None:
        if what == "occupied":
            self.state.proved_clear = value is False
        elif what == "defects":
            self.state.defects = list(value)
            for code in (*_UNTIL_RESET, *_WHILE_PRESENT):
                if code in value or code in _WHILE_PRESENT:
                    self.set_fault(code, "fault", code in value)
        elif what == "voltage":
            self.measure("track_voltage", float(value), "V")
        elif what == "count":
            self.emit("axles.counted", count=value)
        elif what == "passage":
            self.emit("passage.recorded", **value)
        self._detect()

    def do_reset_section(self) -> None:
        if "sensor_failed" in self.state.defects:
            raise Refusal("not_repaired", self.name)
        resets = self.count("section_reset")
        self.core.sections[self.name].note_reset(failed=self.health == "fault")
        for code in _UNTIL_RESET:
            self.clear_fault(code)
        # The count makes each order a new one.
        self.order("reset", resets, permissive=True)
        self._detect()

    def _detect(self) -> None:
        failed = self.health == "fault"
        self.core.sections[self.name].detect(failed or not self.state.proved_clear, failed)


def build(core: "Core") -> list[Equipment[Any]]:
    return [DetectionLogic(core, name, DetectionState()) for name in sorted(core.layout.sections)]
