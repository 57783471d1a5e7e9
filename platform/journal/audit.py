"""Recording what people do in Lineside itself."""

from datetime import datetime
from typing import Any
from uuid import uuid4

from journal import times
from journal.append import append
from journal.errors import InputError
from journal.events import DESK_SOURCE, NewEvent
from journal.models import Event, Site
from journal.withdrawals import WITHDRAWN


def desk_event(
    type: str, data: dict[str, Any], time: datetime, actor: str | None, element: str | None = None
) -> NewEvent:
    return NewEvent(
        source=DESK_SOURCE,
        id=uuid4().hex,
        time=time,
        type=type,
        element=element,
        actor=actor,
        data=data,
    )


def record(
    site: Site,
    type: str,
    data: dict[str, Any],
    *,
    actor: str | None = None,
    element: str | None = None,
) -> int:
    """Append an event that happens now, and return its position."""
    return append(site, [desk_event(type, data, times.now(), actor, element)]).positions[0]


def withdraw(site: Site, source: str, first: int, last: int, *, actor: str, reason: str) -> int:
    """Take a range of one source's events out of all derived data, and free their ids."""
    target = Event.objects.filter(site=site, position=last).first()
    if target is None:
        raise InputError(f"site {site.code!r} has no event at position {last}")
    data = {"source": source, "first": first, "last": last, "last_hash": bytes(target.hash).hex()}
    return record(site, WITHDRAWN, {**data, "reason": reason}, actor=actor)
