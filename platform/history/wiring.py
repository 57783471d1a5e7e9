"""What relay contacts say about equipment. Sites, import profiles and collectors share this."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, NamedTuple

import msgspec

from journal.validation import MAX_NAME_LENGTH, STATES

Name = Annotated[str, msgspec.Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
Kind = Literal["section", "point", "derailer", "signal", "route", "crossing", "line"]
Consent = Literal["requested", "given", "received", "used"]
# A contact's name or `not NAME`; of a list, all must hold.
Condition = str | list[str]

CONTACT_CHANGED = "contact.changed"
LONGEST_SETTLING_MS = 2_000

_END_POSITIONS = {"point": ("normal", "reverse"), "derailer": ("on", "off")}
_OTHERWISE = {
    "section": "occupied",
    "point": "moving",
    "derailer": "moving",
    "signal": "stop",
    "route": "free",
    "crossing": "open",
    "line": "occupied",
}
_LINE_STATES = ("clear", "occupied")


class WiredElement(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    kind: Kind
    # The first state whose condition holds is the element's.
    states: Annotated[dict[str, Condition], msgspec.Meta(min_length=1)]
    otherwise: str = ""
    locked: Condition = ""
    # A crossing's sections on the road, by which its warning time is measured.
    island: str | list[str] = ""
    # Of a line: the first consent whose condition holds, and the station toward which it is set.
    consent: dict[Consent, Condition] = {}
    toward: dict[Name, Condition] = {}

    def __post_init__(self) -> None:
        if (self.consent or self.toward) and self.kind != "line":
            raise ValueError(f"a {self.kind} has no `consent` or `toward`: only a line has")
        allowed = _LINE_STATES if self.kind == "line" else STATES[f"{self.kind}.changed"]
        for state in [*self.states, self.fallback]:
            if state not in allowed:
                raise ValueError(f"a {self.kind} is never {state!r}: use {', '.join(allowed)}")
        if list(self.states) == [self.fallback]:
            raise ValueError(f"it would always be {self.fallback}: give `otherwise` another state")

    @property
    def fallback(self) -> str:
        if self.otherwise:
            return self.otherwise
        if self.kind in ("section", "line") and "clear" not in self.states:
            return "clear"
        return _OTHERWISE[self.kind]

    @property
    def conditions(self) -> list[Condition]:
        return [*self.states.values(), *self.consent.values(), *self.toward.values()]


class WiredFault(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    element: Name
    code: Name
    when: Condition
    severity: Literal["fault", "disturbance"] = "fault"
    text: str = ""


class WiredCounter(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    """A counter that goes up by one whenever its condition comes to hold."""

    element: Name
    counter: Name
    when: Condition


class FaultCounter(WiredCounter):
    """A crossing's counter of faults or of disturbances. `when` lists all their contacts."""

    faults: list[WiredFault]


class Convention(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Contacts whose name fits `pattern` show a state of the element that its * stands for.

    It only leads to proposals. `kind` may also be a severity or `counter`, with a code as `state`.
    """

    pattern: Annotated[str, msgspec.Meta(pattern=r"^[^*]*\*[^*]*$", max_length=MAX_NAME_LENGTH)]
    kind: Kind | Literal["fault", "disturbance", "counter"]
    state: Name
    down: bool = False


class SiteWiring(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    """What all of a site's contacts mean: a wiring file, and the content of its event."""

    format: Annotated[int, msgspec.Meta(ge=1, le=1)] = 1
    # Contacts of one element that change within this time of each other make one change of state.
    settle_ms: Annotated[int, msgspec.Meta(ge=0, le=LONGEST_SETTLING_MS)] = 100
    elements: dict[Name, WiredElement] = {}
    faults: list[WiredFault] = []
    counters: list[WiredCounter] = []
    # Contacts that are known and not needed, so that nothing is proposed for them.
    unused: list[Name] = []
    conventions: list[Convention] = []

    def __post_init__(self) -> None:
        named = Counter(("fault", each.element, each.code) for each in self.faults)
        named.update(("counter", each.element, each.counter) for each in self.counters)
        for (what, element, name), count in named.items():
            if count > 1:
                raise ValueError(f"the {what} {name!r} of {element!r} is wired twice")
        conditions = [(each.element, each.when) for each in self.faults]
        conditions += [(each.element, each.when) for each in self.counters]
        conditions += [
            (name, when) for name, each in self.elements.items() for when in each.conditions
        ]
        for element, condition in conditions:
            if not terms(condition):
                raise ValueError(f"a condition of {element!r} names no contact")

    def fault_counters(self) -> list[FaultCounter]:
        """Each crossing's counters that its wired faults step, unless they are wired themselves."""
        wired = {(each.element, each.counter) for each in self.counters}
        counted: dict[tuple[str, str], list[WiredFault]] = defaultdict(list)
        for fault in self.faults:
            if fault.element in self.elements and self.elements[fault.element].kind == "crossing":
                counted[fault.element, f"crossing_{fault.severity}"].append(fault)
        return [
            FaultCounter(*key, [name for each in faults for name in contacts_of(each)], faults)
            for key, faults in counted.items()
            if key not in wired
        ]


class WiredChange(NamedTuple):
    type: str
    element: str
    data: dict[str, Any]


class Wiring:
    """Turns contacts into changes as they are read, for loggers whose states are recorded."""

    def __init__(self, elements: Mapping[str, WiredElement], faults: list[WiredFault]) -> None:
        self._elements = elements
        self._faults = faults
        self._up: dict[str, bool] = {}
        self._shown: dict[str, dict[str, Any]] = {}
        self._present: dict[int, bool] = {}
        self._elements_on: dict[str, list[str]] = defaultdict(list)
        self._faults_on: dict[str, list[int]] = defaultdict(list)
        for name, element in elements.items():
            for contact in contacts_of(element):
                self._elements_on[contact].append(name)
        for index, fault in enumerate(faults):
            for contact in contacts_of(fault):
                self._faults_on[contact].append(index)

    @property
    def contacts(self) -> set[str]:
        return {*self._elements_on, *self._faults_on}

    def update(self, contacts: Mapping[str, bool]) -> Iterator[WiredChange]:
        """Take contacts that moved together, and yield what is different now."""
        self._up.update(contacts)
        for name in dict.fromkeys(n for each in contacts for n in self._elements_on.get(each, ())):
            was = self._shown.get(name, {})
            data = state_data(self._elements[name], self._up, was.get("state"))
            if data and data != was:
                self._shown[name] = data
                yield WiredChange(f"{self._elements[name].kind}.changed", name, data)
        for index in sorted({i for each in contacts for i in self._faults_on.get(each, ())}):
            present = holds(self._faults[index].when, self._up)
            if present is not None and present != self._present.get(index):
                self._present[index] = present
                yield fault_change(self._faults[index], present)


def state_data(
    element: WiredElement, up: Mapping[str, bool], was: str | None
) -> dict[str, Any] | None:
    """The data of an element's state event. None while unknown contacts leave the state open."""
    state = _state(element, up)
    if state is None:
        return None
    # Contacts show that a barrier is between its ends; where it was shows which way it goes.
    if state == "lowering" and was in ("closed", "raising") and "raising" not in element.states:
        state = "raising"
    data: dict[str, Any] = {"state": state}
    if element.locked or element.kind in ("section", *_END_POSITIONS):
        data["locked"] = bool(element.locked and holds(element.locked, up))
    if element.island:
        data["island"] = element.island
    if element.consent:
        data["consent"] = next(
            (n for n, when in element.consent.items() if holds(when, up)), "none"
        )
    if element.toward:
        data["toward"] = next((n for n, when in element.toward.items() if holds(when, up)), None)
    return data


def _state(element: WiredElement, up: Mapping[str, bool]) -> str | None:
    holding = {state: holds(condition, up) for state, condition in element.states.items()}
    ends = _END_POSITIONS.get(element.kind, ())
    if ends and all(holding.get(end) for end in ends):
        return "lost"
    for state, is_held in holding.items():
        if is_held:
            return state
        # One detection contact that is made or broken tells enough without the other.
        if is_held is None and state not in ends:
            return None
    return element.fallback if False in holding.values() else None


def holds(condition: Condition, up: Mapping[str, bool]) -> bool | None:
    """Whether a condition holds. None if that depends on a contact that is not known."""
    answers = [
        up[contact] == wanted if contact in up else None for contact, wanted in terms(condition)
    ]
    return False if False in answers else None if None in answers else True


def fault_change(fault: WiredFault, present: bool) -> WiredChange:
    if not present:
        return WiredChange("fault.cleared", fault.element, {"code": fault.code})
    text = {"text": fault.text} if fault.text else {}
    return WiredChange(
        "fault.raised", fault.element, {"code": fault.code, "severity": fault.severity, **text}
    )


def contacts_of(wired: WiredElement | WiredFault | WiredCounter) -> list[str]:
    """The contacts that one entry of a wiring reads, each once."""
    if isinstance(wired, WiredElement):
        conditions = [*wired.conditions, wired.locked]
    else:
        conditions = [wired.when]
    return list(dict.fromkeys(contact for each in conditions for contact, _ in terms(each)))


def terms(condition: Condition) -> list[tuple[str, bool]]:
    """Each contact of a condition, and whether it must be up."""
    listed = [condition] if isinstance(condition, str) else condition
    return [(term.removeprefix("not "), not term.startswith("not ")) for term in listed if term]
