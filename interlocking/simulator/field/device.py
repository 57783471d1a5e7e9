"""The base of each simulated piece of equipment."""

from typing import TYPE_CHECKING, Any

from interlocking.logic.messages import Indication, LogicEvent
from interlocking.logic.units import StateT, Unit

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field


class Device(Unit[StateT]):
    """One simulated piece of equipment.

    Field steps arrive at methods named `do_<verb>`, which may raise Refusal.
    """

    failures: tuple[str, ...] = ()  # what `fail` and `repair` take

    def __init__(self, field: "Field", name: str, state: StateT) -> None:
        super().__init__(field, name, state)
        self.field = field
        self.settings = field.layout.settings

    def report(self) -> None:
        """Indicates everything afresh, for a core that is starting."""

    def on_order(self, what: str, value: Any, part: str | None) -> None:
        pass

    def is_changed_by(self, event: LogicEvent) -> bool:
        """Whether an event of this element is news to it. Only the panel's lamps read events."""
        return False

    def on_event(self, event: LogicEvent) -> None:
        """Called with each event that `is_changed_by` accepts."""

    def fail(self, what: str, *args: str) -> None:
        pass

    def repair(self, what: str, *args: str) -> None:
        pass

    def indicate(self, what: str, value: Any, part: str | None = None) -> None:
        self.field.indications.append(Indication(self.name, what, value, part))
