"""Tickets: what a page says it showed, so that nobody acknowledges what they did not see."""

from collections.abc import Iterable
from datetime import datetime

from diagnostics.alarms.queries import effects_under
from diagnostics.models import Alarm
from journal.bulk import digest

_SEPARATOR = " +"


def ticket_with(alarm: Alarm, effects: Iterable[Alarm]) -> str:
    """The ticket of an alarm that is shown with these under it."""
    return _SEPARATOR.join([alarm.ticket, *map(_stub, effects)])


def own_part(ticket: str) -> str:
    """The part that is about the alarm itself, to compare with `Alarm.ticket`."""
    return ticket.partition(_SEPARATOR)[0]


def effects_shown(alarms: list[Alarm], tickets: Iterable[str], now: datetime) -> list[Alarm]:
    """The alarms' effects that are still as the tickets show them."""
    stubs = {stub for ticket in tickets for stub in ticket.split(_SEPARATOR)[1:]}
    under = effects_under(alarms, now).values()
    return [effect for effects in under for effect in effects if _stub(effect) in stubs]


def _stub(effect: Alarm) -> str:
    return digest(effect.ticket)[:6].hex()
