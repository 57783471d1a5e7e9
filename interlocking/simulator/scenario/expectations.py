"""The `expect` step. It judges by the events alone, as any reader of the journal would."""

from collections.abc import Iterable, Mapping
from typing import Any

from interlocking.layout.problems import suggest
from interlocking.logic.aspects import ASPECTS, PROCEED
from interlocking.logic.equipment import COUNTERS
from interlocking.logic.messages import LogicEvent
from interlocking.simulator.scenario.steps import ScenarioError, ScenarioStep

_STATES = {
    "section": ("clear", "occupied"),
    "point": ("normal", "reverse", "moving", "lost", "trailed"),
    "derailer": ("on", "off", "moving", "lost"),
    "signal": (*ASPECTS, "proceed"),
    "route": ("free", "setting", "locked", "occupied", "releasing"),
    "crossing": ("open", "warning", "lowering", "closed", "raising"),
    "line": ("clear", "occupied"),
    "group": ("central", "local"),
}
_HOLDS = ("locked", "held_by")
# Beside `state` and `blocked`.
FIELDS = {
    "section": (*_HOLDS, "train"),
    "point": (*_HOLDS, "local"),
    "derailer": (*_HOLDS, "local"),
    "signal": (*_HOLDS, "announced", "health", "halted"),
    "route": ("locked", "reason", "start", "destination", "overlap"),
    "crossing": (
        *(*_HOLDS, "lights", "bell", "health", "commanded", "barred", "obstacle"),
        *("sounding", "testing", "heater", "control_signal", "barriers", "barred_approaches"),
        *("mains", "chargers", "batteries", "door", "link", "may_reset", "local"),
    ),
    "line": ("toward", "consent", "requested_by"),
    "group": (),
}
_HEALTH = ("healthy", "disturbance", "fault")
_FLAGS = {
    "locked": ("locked", True),
    "unlocked": ("locked", False),
    "blocked": ("blocked", True),
    "unblocked": ("blocked", False),
}


def check_form(step: ScenarioStep, kinds: Mapping[str, str]) -> None:
    """Raises ScenarioError for a check whose outcome is certain, whatever the railway did."""
    match step.args:
        case ("refused",) | ("accepted",) | ("refused", _) if step.args[0] not in kinds:
            return
        case ("counter", element, counter, value):
            if counter not in COUNTERS:
                message = f"there is no counter '{counter}'; {suggest(counter, COUNTERS)}"
                raise ScenarioError(message, step.line)
            if not (value.isascii() and value.isdigit()):
                raise ScenarioError(f"'{value}' is not a whole number", step.line)
        case (element, word):
            words = (*_STATES.get(kinds.get(element, ""), ()), *_HEALTH, *_FLAGS)
            if element in kinds and word not in words:
                message = f"a {kinds[element]} is never '{word}'; {suggest(word, words)}"
                raise ScenarioError(message, step.line)
        case (element, field, _):
            fields = ("state", "blocked", *FIELDS.get(kinds.get(element, ""), ()))
            if element in kinds and field not in fields:
                message = f"a {kinds[element]} has no field '{field}'; {suggest(field, fields)}"
                raise ScenarioError(message, step.line)
        case _:
            forms = "ELEMENT STATE, ELEMENT FIELD VALUE, counter ELEMENT NAME N, refused, accepted"
            raise ScenarioError(f"`expect` takes one of: {forms}", step.line)
    if element not in kinds:
        message = f"there is no element '{element}'; {suggest(element, kinds)}"
        raise ScenarioError(message, step.line)


class ReportedStates:
    """What the events so far say about each element."""

    def __init__(self) -> None:
        self.states: dict[str | None, dict[str, Any]] = {}
        self._faults: dict[str | None, dict[tuple[str, str | None], str]] = {}
        self._counters: dict[tuple[str | None, str], int] = {}
        self._last_command: LogicEvent | None = None

    def take(self, events: Iterable[LogicEvent]) -> None:
        for event in events:
            data, element = event.data, event.element
            if event.type.endswith(".changed"):
                self.states[element] = data
            elif event.type == "fault.raised":
                faults = self._faults.setdefault(element, {})
                faults[data["code"], data.get("ref")] = data["severity"]
            elif event.type == "fault.cleared":
                self._faults.get(element, {}).pop((data["code"], data.get("ref")), None)
            elif event.type == "counter.incremented":
                self._counters[element, data["counter"]] = data["value"]
            elif event.type.startswith("command.") and not data.get("automatic"):
                self._last_command = event

    def found_instead(self, args: tuple[str, ...]) -> str | None:
        """What was found in place of the expectation; None if it is met."""
        match args:
            case ("refused" | "accepted" as outcome, *reason) if outcome not in self.states:
                return self._other_outcome(outcome, reason)
            case ("counter", element, counter, value):
                count = self._counters.get((element, counter), 0)
                return None if count == int(value) else f"the counter is at {count}"
            case (element, field, value):
                state = self.states.get(element, {})
                shown = _as_word(state.get(field))
                # An event leaves out some fields that do not apply.
                met = shown == value or (field not in state and value == "false")
                return None if met else f"its {field} is {shown}"
            case _:
                return self._other_state(*args)

    def _other_outcome(self, outcome: str, reason: list[str]) -> str | None:
        if self._last_command is None:
            return "no command has been given"
        data = self._last_command.data
        found = data.get("reason")
        if self._last_command.type == f"command.{outcome}" and reason in ([], [found]):
            return None
        if not found:
            return "the command was accepted"
        detail = data.get("text") or ", ".join(data["blocked_by"])
        return f"the command was refused: {found}" + (f" ({detail})" if detail else "")

    def _other_state(self, element: str, word: str) -> str | None:
        shown = self.states.get(element, {})
        if word in _HEALTH:
            faults = self._faults.get(element, {})
            health = next((s for s in _HEALTH[::-1] if s in faults.values()), "healthy")
            codes = ", ".join(code for code, _ in faults)
            found = f"it has a {health}: {codes}" if faults else "it is healthy"
            return None if health == word else found
        if word in _FLAGS:
            field, value = _FLAGS[word]
            actual = bool(shown.get(field, field == "locked" and shown.get("held_by")))
            return None if actual == value else f"it is {'' if actual else 'not '}{field}"
        state = shown.get("state")
        met = state in PROCEED if word == "proceed" else state == word
        return None if met else f"it is {state}"


def _as_word(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_as_word, value)) or "none"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
