"""A simulated signal head."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.logic.aspects import with_working_lamps
from interlocking.logic.verbs import Verb
from interlocking.simulator.field.device import Device

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

STEPS = (Verb("pass-contact", ("signal",)),)

_LAMPS = ("red", "aux-red", "green", "yellow", "white")


class HeadState(Struct):
    ordered: str = "stop"
    lit: str = "stop"
    brightness: str = "day"
    failed: list[str] = []


class SignalHead(Device[HeadState]):
    """The lamps of one signal.

    Every lamp's circuit is watched, lit or not. `output` is a drive that lights no proceed.
    """

    kind = "signal"
    failures = (*_LAMPS, "output")

    def __init__(self, field: "Field", name: str) -> None:
        super().__init__(field, name, HeadState())
        field.signals[name] = self

    @property
    def aspect(self) -> str:
        """What a driver sees."""
        return self.state.lit

    def report(self) -> None:
        for lamp in _LAMPS:
            self.indicate("lamp", lamp not in self.state.failed, lamp)
        self.indicate("lit", self.state.lit)

    def on_order(self, what: str, value: Any, part: str | None) -> None:
        if what == "aspect":
            self.state.ordered = value
        elif what == "brightness":
            self.state.brightness = value

    def update(self) -> None:
        state = self.state
        driven = "stop" if "output" in state.failed and state.ordered != "dark" else state.ordered
        lit = with_working_lamps(driven, state.failed)
        if lit != state.lit:
            state.lit = lit
            self.indicate("lit", lit)
            self.changed()

    def do_pass_contact(self) -> None:
        """Indicates a train running over the contact before the signal (S24)."""
        self.indicate("contact", True)

    def fail(self, what: str, *args: str) -> None:
        if what not in self.state.failed:
            self.state.failed.append(what)
            if what in _LAMPS:  # a dead output shows only when an aspect is not proved
                self.indicate("lamp", False, what)

    def repair(self, what: str, *args: str) -> None:
        if what in self.state.failed:
            self.state.failed.remove(what)
            self.indicate("lamp", True, what)


def build(field: "Field") -> list[Device[Any]]:
    return [SignalHead(field, name) for name in sorted(field.layout.signals)]
