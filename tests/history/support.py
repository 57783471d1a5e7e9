"""Contacts, wirings and corrections, with times in minutes as in tests/diagnostics/support.py."""

from datetime import timedelta

from history.correcting import (
    Period,
    clock_correction,
    element_correction,
    undoing,
    wiring_correction,
)
from history.events import standing_events
from history.wiring import SiteWiring
from journal.append import append
from loggers.yaml_files import parse_yaml
from tests.diagnostics.support import START, at
from tests.support.events import derive, event

BY = {"actor": "ana", "reason": "checked on site"}
SIGNAL = """
elements:
  A: {kind: signal, states: {stop: RGE, caution: HGE, clear: DGE}, otherwise: dark}
"""


def contact(minute, name, state, ms=0, **fields):
    time = at(minute) + timedelta(milliseconds=ms)
    return event("contact.changed", name, time, data={"state": state}, **fields)


def period(first=None, last=None):
    return Period(*(None if minute is None else at(minute) for minute in (first, last)))


def correct(site, correction):
    [position] = append(site, [correction]).positions
    derive(site)
    return position


def wire(site, text, *minutes):
    wiring = parse_yaml(text, SiteWiring)
    return correct(site, wiring_correction(site, wiring, period(*minutes), **BY))


def alias(site, name, other):
    return correct(site, element_correction(site, name, alias=other, **BY))


def set_clock(site, ahead_s, drift=0, *minutes, source="logger"):
    return correct(site, clock_correction(site, source, ahead_s, drift, period(*minutes), **BY))


def undo(site, position):
    return correct(site, undoing(site, position, **BY))


def derived(site, element=None):
    """Each derived event as its second after the start, and its state, type or value."""
    events = standing_events(site).filter(part__gt=0).order_by("time", "seq", "id", "element")
    return [
        (
            (each.time - START).total_seconds(),
            each.data.get("state") or each.data.get("value") or each.type,
        )
        for each in events
        if element in (None, each.element)
    ]
