"""What relay contacts say about equipment. Relay logs and the Modbus collector share this."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, NamedTuple

import msgspec

from journal.validation import MAX_NAME_LENGTH, STATES

Name = Annotated[str, msgspec.Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
Kind = Literal["section", "point", "derailer", "signal", "route", "crossing"]
# A contact's name or `not NAME`; of a list, all must hold.
Condition = str | list[str]

_END_POSITIONS = {"point": ("normal", "reverse"), "derailer": ("on", "off")}
_OTHERWISE = {
    "section": "occupied",
    "point": "moving",
    "derailer": "moving",
    "signal": "stop",
    "route": "free",
    "crossing": "open",
}


class WiredElement(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    kind: Kind
    # The first state whose condition holds is the element's.
    states: Annotated[dict[str, Condition], msgspec.Meta(min_length=1)]
    otherwise: str = ""
    locked: Condition = ""
    # A crossing's sections on the road, by which its warning time is measured.
    island: str | list[str] = ""

    def __post_init__(self) -> None:
        allowed = STATES[f"{self.kind}.changed"]
        for state in [*self.states, self.fallback]:
            if state not in allowed:
                raise ValueError(f"a {self.kind} is never {state!r}: use {', '.join(allowed)}")
        if list(self.states) == [self.fallback]:
            raise ValueError(f"it would always be {self.fallback}: give `otherwise` another state")

    @property
    def fallback(self) -> str:
        if self.otherwise:
            return self.otherwise
        if self.kind == "section" and "clear" not in self.states:
            return "clear"
        return _OTHERWISE[self.kind]


class WiredFault(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    element: Name
    code: Name
    when: Condition
    severity: Literal["fault", "disturbance"] = "fault"
    text: str = ""


class WiredChange(NamedTuple):
    type: str
    element: str
    data: dict[str, Any]


class Wiring:
    """Turns contacts into changes. It says nothing of what unknown contacts leave open."""

    def __init__(self, elements: Mapping[str, WiredElement], faults: list[WiredFault]) -> None:
        self._elements = elements
        self._faults = faults
        self._closed: dict[str, bool] = {}
        self._shown: dict[str, dict[str, Any]] = {}
        self._present: dict[int, bool] = {}
        self._elements_on: dict[str, list[str]] = defaultdict(list)
        self._faults_on: dict[str, list[int]] = defaultdict(list)
        for name, element in elements.items():
            for condition in [*element.states.values(), element.locked]:
                for contact, _ in _terms(condition):
                    self._elements_on[contact].append(name)
        for index, fault in enumerate(faults):
            for contact, _ in _terms(fault.when):
                self._faults_on[contact].append(index)

    @property
    def contacts(self) -> set[str]:
        return {*self._elements_on, *self._faults_on}

    def update(self, contacts: Mapping[str, bool]) -> Iterator[WiredChange]:
        """Take contacts that moved together, and yield what is different now."""
        self._closed.update(contacts)
        for name in dict.fromkeys(n for each in contacts for n in self._elements_on.get(each, ())):
            data = self._picture(name)
            if data and data != self._shown.get(name):
                self._shown[name] = data
                yield WiredChange(f"{self._elements[name].kind}.changed", name, data)
        for index in sorted({i for each in contacts for i in self._faults_on.get(each, ())}):
            present = self._holds(self._faults[index].when)
            if present is not None and present != self._present.get(index):
                self._present[index] = present
                yield fault_change(self._faults[index], present)

    def _picture(self, name: str) -> dict[str, Any] | None:
        element = self._elements[name]
        state = self._state(element)
        if state is None:
            return None
        # Contacts show that a barrier is between its ends; where it was shows which way it goes.
        was = self._shown.get(name, {}).get("state")
        if state == "lowering" and was in ("closed", "raising") and "raising" not in element.states:
            state = "raising"
        data: dict[str, Any] = {"state": state}
        if element.locked or element.kind in ("section", *_END_POSITIONS):
            data["locked"] = bool(element.locked and self._holds(element.locked))
        if element.island:
            data["island"] = element.island
        return data

    def _state(self, element: WiredElement) -> str | None:
        holding = {state: self._holds(condition) for state, condition in element.states.items()}
        ends = _END_POSITIONS.get(element.kind, ())
        if ends and all(holding.get(end) for end in ends):
            return "lost"
        for state, holds in holding.items():
            if holds:
                return state
            # One detection contact that is made or broken tells enough without the other.
            if holds is None and state not in ends:
                return None
        return element.fallback if False in holding.values() else None

    def _holds(self, condition: Condition) -> bool | None:
        answers = [
            self._closed[contact] == wanted if contact in self._closed else None
            for contact, wanted in _terms(condition)
        ]
        return False if False in answers else None if None in answers else True


def fault_change(fault: WiredFault, present: bool) -> WiredChange:
    if not present:
        return WiredChange("fault.cleared", fault.element, {"code": fault.code})
    text = {"text": fault.text} if fault.text else {}
    return WiredChange(
        "fault.raised", fault.element, {"code": fault.code, "severity": fault.severity, **text}
    )


def _terms(condition: Condition) -> list[tuple[str, bool]]:
    terms = [condition] if isinstance(condition, str) else condition
    return [(term.removeprefix("not "), not term.startswith("not ")) for term in terms if term]
