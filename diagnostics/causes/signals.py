"""Finds what put a signal back, among the things that it depends on."""

from collections.abc import Iterator
from datetime import timedelta

from diagnostics.causes.chain import Link, is_step_down
from diagnostics.causes.conditions import Conditions
from diagnostics.causes.record import LOOK_BACK, Record, is_state, kind_of, state_of
from diagnostics.models import COMMON_CAUSES
from history.models import HistoryEvent
from signalbox.runtime.event_builder import STARTED

# Relays and lamps follow their cause within this time.
REACTION = timedelta(seconds=5)

_PUTTING_BACK = ("stop-signal", "release-route", "cancel-route", "signal_stop", "route_release")
# These come with a signal at Stop, but never put one there.
_HARMLESS = ("red_lamp_failed", "aux_red_lamp_failed", "passed_at_stop", "value_unknown")


def suspects(
    record: Record, drop: HistoryEvent, needed: Conditions, delay: timedelta
) -> list[Link]:
    """All that may have put a signal back, the likeliest first.

    That is what went wrong first within the time that relays take. Next comes what is logged a
    little after the drop, and then what went wrong earlier and still was.
    """
    signal, aspect = drop.element or "", state_of(drop)
    own = record.between(drop.time - LOOK_BACK, drop.time, signal)
    shown = [e for e in own if e.time < drop.time and is_state(e) and record.changed(e, "state")]
    first = shown[-1].time if shown else drop.time - LOOK_BACK
    names = ["", signal, *needed.equipment, *needed.lines, *needed.routes]
    found = [
        link
        for name in dict.fromkeys(names if aspect != "dark" else names[:2])
        for event in record.between(min(first, drop.time - delay), drop.time + delay, name)
        if event != drop
        for link in _as_cause(record, event, drop, needed)
        if event.time >= drop.time - REACTION or _still_holds(record, event, drop)
    ]

    def order(link: Link) -> tuple[bool, int, timedelta, bool]:
        event, lead = link.event, drop.time - link.event.time
        timing = 1 if lead < timedelta() else 0 if lead <= REACTION else 2
        # A route lets go for the same reason as its signal, so it explains least.
        is_route = kind_of(event) == "route"
        return is_route, timing, -lead if timing < 2 else lead, event.type == "fault.raised"

    return sorted(found, key=order)


def _as_cause(
    record: Record, event: HistoryEvent, drop: HistoryEvent, needed: Conditions
) -> Iterator[Link]:
    name, data, aspect = event.element or "", event.data, state_of(drop)
    if event.type == "fault.raised":
        if not name:
            counts = data["code"] in COMMON_CAUSES
        elif name == drop.element:
            counts = aspect == "dark" or data["code"] not in _HARMLESS
        else:
            counts = aspect == "stop" and data["severity"] == "fault"
        yield from [Link(event)] if counts else []
    elif event.type == "power.switched":
        yield from [] if data.get("on") else [Link(event)]
    elif aspect != "stop":
        before = state_of(record.before(event)) if name in needed.next_signals else None
        yield from [Link(event)] if is_step_down(before, state_of(event)) else []
    elif is_state(event):
        if name != drop.element and (member := _broken(record, event, needed)):
            yield Link(event, member=member)
    elif event.type == STARTED:
        yield Link(event)
    elif event.type in ("command.accepted", "counter.incremented"):
        is_own = name == drop.element or name in needed.routes
        if is_own and data.get("command", data.get("counter")) in _PUTTING_BACK:
            yield Link(event)


def _broken(record: Record, event: HistoryEvent, needed: Conditions) -> str | None:
    """The member of a state event that has just stopped meeting a signal's conditions."""
    name = event.element or ""
    if name in needed.lines:
        return next((key for key in ("consent", "toward") if record.changed(event, key)), None)
    if name in needed.sections and event.data.get("blocked") and record.changed(event, "blocked"):
        return "blocked"
    is_given_up = name in needed.routes and state_of(event) in ("releasing", "free")
    is_wrong = is_given_up or is_unmet(event, needed)
    return "state" if is_wrong and record.changed(event, "state") else None


def is_unmet(event: HistoryEvent, needed: Conditions) -> bool:
    """Whether a state keeps a signal at Stop."""
    name, state = event.element or "", state_of(event)
    return (
        (name in needed.sections and state == "occupied")
        or (name in needed.points and state != needed.points[name])
        or (name in needed.protecting_signals and state != "stop")
        or (name in needed.next_signals and state == "dark")
        or (name in needed.crossings and state != "closed")
    )


def _still_holds(record: Record, event: HistoryEvent, drop: HistoryEvent) -> bool:
    if not is_state(event) or state_of(drop) != "stop":
        return False
    return state_of(record.state_at(event.element or "", drop.time)) == state_of(event)
