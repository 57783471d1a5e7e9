"""The site's power supply (S22) and the brightness of its signals (S23)."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.logic.equipment import Equipment
from interlocking.logic.units import milliseconds
from interlocking.logic.verbs import Refusal

if TYPE_CHECKING:
    from interlocking.logic.core import Core


class SupplyState(Struct):
    on: bool = True
    failed: bool = False  # off for longer than can be bridged
    brightness: str = "day"


class SupplyLogic(Equipment[SupplyState]):
    kind = "supply"

    @property
    def failed(self) -> bool:
        return self.state.failed

    def require(self) -> None:
        if self.state.failed:
            raise Refusal("no_power")

    def on_indication(self, what: str, value: Any, part: str | None) -> None:
        if what != "power" or bool(value) == self.state.on:
            return
        self.state.on = bool(value)
        if self.state.on:
            self.stop_timer("bridge")
            self._set_failed(False)
        else:
            self.start_timer("bridge", milliseconds(self.settings.power_bridge_s))
        self.emit("power.switched", on=self.state.on)
        self.core.set_power(self.state.on)

    def on_timer(self, timer: str) -> None:
        self._set_failed(True)

    def _set_failed(self, failed: bool) -> None:
        self.state.failed = failed
        self.set_fault("power_cut", "fault", failed)

    def do_brightness(self, level: str) -> None:
        if level != self.state.brightness:
            self.state.brightness = level
            self.emit("brightness.switched", level=level)
            self.changed()


def build(core: "Core") -> list[Equipment[Any]]:
    core.supply = SupplyLogic(core, "", SupplyState())
    return [core.supply]
