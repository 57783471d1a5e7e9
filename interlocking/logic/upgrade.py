"""The logic's version, and how a core takes over from one that ran under another.

Inputs mean something only to the rules that they were given to, and so does a snapshot. What an
older logic left is therefore read from its events, whose form is public and does not change.
"""

from collections.abc import Callable
from typing import Any

from msgspec import Struct

from interlocking.layout.model import Layout
from interlocking.logic.assembly import new_core
from interlocking.logic.core import Core
from interlocking.logic.line import block_section
from interlocking.logic.station.call_on import CallOn

# Raise it in any release whose logic gives other events for the same inputs, or keeps other state.
LOGIC_VERSION = 2

Shown = dict[str, Any]
# The faults that outlast their cause, by the kind of unit that keeps each.
_LATCHED = {
    "miscount": "detection",
    "sensor_failed": "detection",
    "aspect_not_proved": "signal",
    block_section.FAULT: "section",
}


class RecordedState(Struct):
    """What a site's events say of its interlocking."""

    now_ms: int = 0
    shown: dict[str, Shown] = {}  # each element's last state
    auto_routes: bool = True
    brightness: str = "day"

    def note(self, type: str, element: str | None, data: dict[str, Any]) -> None:
        if type.endswith(".changed") and element is not None:
            self.shown[element] = data
        elif type == "brightness.switched":
            self.brightness = data["level"]
        elif type == "command.accepted" and data["command"] == "auto-routes":
            self.auto_routes = data["args"] == ["on"]

    def holders(self, element: str) -> list[str]:
        return list(self.shown.get(element, {}).get("held_by", ()))


def core_taking_over(
    layout: Layout, recorded: RecordedState, faults: list[tuple[str, str, str | None]]
) -> Core:
    """A core with the recorded locks, blocks, directions and faults. Give it a Restart next.

    `faults` are the element, code and ref of those that stand.
    """
    core = new_core(layout)
    core.now_ms = recorded.now_ms
    core.start()
    core.supply.state.brightness = recorded.brightness
    core.unit("route_setter", "").state.on = recorded.auto_routes
    for name, kind in layout.elements.items():
        if shown := recorded.shown.get(name):
            core.unit(kind, name).status.blocked = bool(shown.get("blocked"))
            _TAKE_OVER[kind](core, name, shown)
    _take_numbers(core, recorded)
    _take_locks(core, recorded)
    for element, code, ref in faults:
        _take_fault(core, element, code, ref)
    return core


def _take_section(core: Core, name: str, shown: Shown) -> None:
    state = core.sections[name].state
    state.occupied = state.was_occupied = shown["state"] != "clear"


def _take_point(core: Core, name: str, shown: Shown) -> None:
    point = core.points[name]
    if shown["state"] in point.positions:
        point.state.commanded = point.state.detected = shown["state"]
    point.state.local = bool(shown.get("local"))


def _take_signal(core: Core, name: str, shown: Shown) -> None:
    state = core.signals[name].state
    state.halted = bool(shown.get("halted"))
    state.approached = state.announced = bool(shown.get("announced"))


def _take_crossing(core: Core, name: str, shown: Shown) -> None:
    crossing = core.crossing(name)
    state, commanded = crossing.state, bool(shown.get("commanded"))
    state.health = shown.get("health", "healthy")  # X6: it has been counted
    state.heater_switch = bool(shown.get("heater"))
    if crossing.spec.kind == "manual":
        state.keeper_closed = commanded
    else:
        state.commanded = commanded
    for track_name, track in crossing.tracks.items():
        track.state.barred = track_name in shown.get("barred", ())
        for side in track.sides:
            side.state.barred = side.sections[0] in shown.get("barred_approaches", ())


def _take_line(core: Core, name: str, shown: Shown) -> None:
    line = core.lines[name]
    state = line.state
    state.toward, state.requested_by = shown["toward"], shown.get("requested_by")
    # A request hides whether the consent before it has been used.
    may_be_used = shown["consent"] == "requested" and state.toward and not line.automatic
    if shown["consent"] == "used" or may_be_used:
        state.consent = "used"
    else:
        state.consent = "received" if state.toward else "none"
    state.seen = [
        (core.sections[end.line_section].occupied, core.sections[end.station_section].occupied)
        for end in line.ends
    ]


def _take_group(core: Core, name: str, shown: Shown) -> None:
    core.unit("group", name).state.local = shown["state"] == "local"


_TAKE_OVER: dict[str, Callable[[Core, str, Shown], None]] = {
    "section": _take_section,
    "point": _take_point,
    "derailer": _take_point,
    "signal": _take_signal,
    "crossing": _take_crossing,
    "line": _take_line,
    "group": _take_group,
}


def _take_numbers(core: Core, recorded: RecordedState) -> None:
    for name in core.sections:
        number = recorded.shown.get(name, {}).get("train")
        if number is not None and number not in core.describer.state.trains:
            sections = [
                s for s in core.sections if recorded.shown.get(s, {}).get("train") == number
            ]
            core.describer.describe_row(sections, number)


def _take_locks(core: Core, recorded: RecordedState) -> None:
    held: dict[str, list[str]] = {}
    for element in core.layout.elements:
        for holder in recorded.holders(element):
            held.setdefault(holder, []).append(element)
    for holder, elements in sorted(held.items()):
        route, call_on = core.routes.get(holder), core.units.get(f"call_on:{holder}")
        if route is not None and holder in recorded.shown:
            taken = route.take_over(recorded.shown[holder], elements)
        else:
            taken = isinstance(call_on, CallOn) and call_on.take_over()
        # These rules know no such route, but a train may be on it. A person must decide.
        for element in () if taken else elements:
            if element in core.points or element in core.sections:
                core.unit(core.layout.elements[element], element).status.blocked = True


def _take_fault(core: Core, element: str, code: str, ref: str | None) -> None:
    """Keeps a fault that needs a reset. Any other is found again if its cause remains."""
    if element in core.layout.crossings:
        supervision = core.crossing(element).supervision
        supervision.note(code, True, ref)
        if code != "track_barred":
            supervision.note(code, False, ref)
    elif unit := core.units.get(f"{_LATCHED.get(code)}:{element}"):
        unit.raise_fault(code, "fault")
        if code == block_section.FAULT:
            core.sections[element].state.awaited = True
