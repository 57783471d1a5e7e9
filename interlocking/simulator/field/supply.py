"""The simulated power supply of a site."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.logic.units import milliseconds
from interlocking.logic.verbs import Arg, Verb
from interlocking.simulator.field.arguments import seconds_argument
from interlocking.simulator.field.device import Device

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

STEPS = (Verb("power-cut", args=(Arg("seconds"),), handler="supply"),)


class PowerSupplyState(Struct):
    on: bool = True


class PowerSupply(Device[PowerSupplyState]):
    kind = "supply"

    def report(self) -> None:
        self.indicate("power", self.state.on)

    def do_power_cut(self, seconds: str) -> None:
        length_ms = milliseconds(seconds_argument(seconds))
        left_ms = (self.timer_due_ms("cut") or 0) - self.now_ms
        self.start_timer("cut", max(length_ms, left_ms))
        self._switch(False)

    def on_timer(self, timer: str) -> None:
        self._switch(True)

    def _switch(self, on: bool) -> None:
        if on != self.state.on:
            self.state.on = on
            self.report()
            self.field.set_power(on)


def build(field: "Field") -> list[Device[Any]]:
    return [PowerSupply(field, "", PowerSupplyState())]
