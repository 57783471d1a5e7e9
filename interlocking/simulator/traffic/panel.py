"""What the simulated staff can see and do. They live in the field, so its snapshot holds them."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.logic.messages import CommandInput, LogicEvent
from interlocking.logic.units import StateT
from interlocking.simulator.field.device import Device
from interlocking.table.derive import derive_table
from interlocking.table.plan import RoutePlan

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field
    from interlocking.simulator.traffic.control import Traffic
    from interlocking.simulator.trains.railway import Railway

ROUND_MS = 10_000  # between one look at the panel and the next
MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS


class LampState(Struct):
    stage: str = "free"
    since_ms: int = 0


class RouteLamp(Device[LampState]):
    """A route's lamp on the signaller's panel."""

    kind = "route-lamp"

    def __init__(self, field: "Field", plan: RoutePlan) -> None:
        super().__init__(field, plan.name, LampState())
        self.plan = plan
        self.crossings = plan.crossings

    def is_changed_by(self, event: LogicEvent) -> bool:
        return event.type == "route.changed" and event.data["state"] != self.state.stage

    def on_event(self, event: LogicEvent) -> None:
        self.state.stage, self.state.since_ms = event.data["state"], self.now_ms
        self.changed()


class LineLampState(Struct):
    needs_confirming: bool = False


class LineLamp(Device[LineLampState]):
    """A line's lamp: whether the line is clear and still waits for its train to arrive (L6)."""

    kind = "line-lamp"

    def is_changed_by(self, event: LogicEvent) -> bool:
        return self._needs_confirming(event) != self.state.needs_confirming

    def on_event(self, event: LogicEvent) -> None:
        self.state.needs_confirming = self._needs_confirming(event)
        self.changed()

    def _needs_confirming(self, event: LogicEvent) -> bool:
        data = event.data
        if event.type == "line.changed":
            return bool(data["state"] == "clear" and data["consent"] == "used")
        # A standing request hides the consent, so then only the answers to commands show it.
        if event.type == "command.refused" and data["reason"] == "not_arrived":
            return True
        if event.type == "counter.incremented" and data["counter"] == "arrival_confirmed":
            return False
        return self.state.needs_confirming


class Staff(Device[StateT]):
    """A simulated member of staff, who acts only while traffic runs."""

    def connect(self) -> None:
        self.traffic: Traffic = self.field.unit("traffic", "")
        self.railway: Railway = self.field.unit("railway", "")
        self.table = derive_table(self.field.layout)
        self.lamps: dict[str, RouteLamp] = {
            name: self.field.unit("route-lamp", name) for name in self.table.routes
        }

    def begin(self) -> None:
        """Called whenever traffic is switched on or changes pace."""

    def command(self, verb: str, *args: str) -> None:
        self.field.indications.append(CommandInput(verb, args))

    def random_between(self, least: float, most: float) -> int:
        return round(least + (most - least) * self.field.random())

    def pick(self, choices: list[Any]) -> Any:
        return choices[int(self.field.random() * len(choices))]

    def sections_with_trains(self) -> set[str]:
        return {name for train in self.railway.state.trains.values() for name in train.inside}
