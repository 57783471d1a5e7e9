"""The base of each element's logic."""

from typing import TYPE_CHECKING, Any, Literal

from msgspec import Struct

from interlocking.logic.messages import LogicEvent, Order
from interlocking.logic.units import StateT, Unit

if TYPE_CHECKING:
    from interlocking.logic.core import Core

Severity = Literal["fault", "disturbance"]
Health = Literal["healthy", "disturbance", "fault"]

COUNTERS = (
    *("route_release", "signal_stop", "call_on", "throw_occupied", "throw_trailed"),
    *("consent_withdrawn", "arrival_confirmed", "section_reset"),
    *("crossing_close", "crossing_open", "crossing_reset", "signal_freed"),
    *("crossing_disturbance", "crossing_fault"),
)


class ElementStatus(Struct):
    """What the core keeps for every element alike."""

    blocked: bool = False
    faults: dict[str, Severity] = {}
    ordered: dict[str, Any] = {}
    shown: dict[str, Any] | None = None


class NoState(Struct):
    """For a unit that only takes commands."""


class Equipment(Unit[StateT]):
    """The logic of one element.

    Commands arrive at methods named `do_<verb>`, which may raise Refusal.
    """

    # State events of one step go out in this order, so that a cause stands before its effect.
    rank = 1

    def __init__(self, core: "Core", name: str, state: StateT) -> None:
        super().__init__(core, name, state)
        self.core = core
        self.settings = core.layout.settings
        self.status = ElementStatus()

    def restart(self) -> None:
        """Called when the computer starts again with its saved state."""

    def on_indication(self, what: str, value: Any, part: str | None) -> None:
        pass

    def visible_state(self) -> dict[str, Any] | None:
        """The element's whole visible state: a new dict, of values that are never changed."""
        return None

    def safe_orders(self) -> list[Order]:
        return []

    @property
    def blocked(self) -> bool:
        return self.status.blocked

    def do_block(self) -> None:
        self.status.blocked = True
        self.changed()

    def do_unblock(self) -> None:
        self.status.blocked = False
        self.changed()

    def emit(self, type: str, /, **data: Any) -> None:
        self.core.events.append(LogicEvent(self.core.now_ms, type, self.name or None, data))

    def order(
        self, what: str, value: Any, *, permissive: bool = False, part: str | None = None
    ) -> None:
        """Sends an order to the field, unless it is the one that stands."""
        key = what if part is None else f"{what}/{part}"
        ordered = self.status.ordered
        if key not in ordered or ordered[key] != value:
            ordered[key] = value
            self.core.orders.append(Order(self.name, what, value, part, permissive))

    @property
    def health(self) -> Health:
        severities = self.status.faults.values()
        return "fault" if "fault" in severities else "disturbance" if severities else "healthy"

    def has_fault(self, code: str, ref: str | None = None) -> bool:
        return _fault_key(code, ref) in self.status.faults

    def raise_fault(
        self,
        code: str,
        severity: Severity,
        text: str | None = None,
        ref: str | None = None,
        **details: Any,
    ) -> None:
        if self.status.faults.get(_fault_key(code, ref)) == severity:
            return
        # A raise of an open fault is the same fault, so a new severity needs a clear first.
        self.clear_fault(code, ref)
        self.status.faults[_fault_key(code, ref)] = severity
        details |= _given(text=text, ref=ref)
        self.emit("fault.raised", code=code, severity=severity, **details)
        self.changed()

    def clear_fault(self, code: str, ref: str | None = None) -> None:
        if self.status.faults.pop(_fault_key(code, ref), None):
            self.emit("fault.cleared", code=code, **_given(ref=ref))
            self.changed()

    def set_fault(
        self,
        code: str,
        severity: Severity,
        present: bool,
        text: str | None = None,
        ref: str | None = None,
    ) -> None:
        if present:
            self.raise_fault(code, severity, text, ref)
        else:
            self.clear_fault(code, ref)

    def count(self, counter: str) -> int:
        """Adds one to a counter of this element, and returns its new value (S19)."""
        counters = self.core.counters.setdefault(self.name, {})
        value = counters[counter] = counters.get(counter, 0) + 1
        self.emit("counter.incremented", counter=counter, value=value)
        return value

    def measure(self, quantity: str, value: float, unit: str, part: str | None = None) -> None:
        self.emit(
            "measurement.taken", quantity=quantity, value=value, unit=unit, **_given(part=part)
        )


def _fault_key(code: str, ref: str | None) -> str:
    return code if ref is None else f"{code}/{ref}"


def _given(**fields: str | None) -> dict[str, str]:
    return {name: value for name, value in fields.items() if value is not None}
