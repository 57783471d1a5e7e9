"""Recording what people do in Lineside itself."""

from datetime import datetime
from typing import Any
from uuid import uuid4

from journal import stream, times
from journal.append import append
from journal.errors import InputError
from journal.events import DESK_SOURCE, WITHDRAWN, NewEvent
from journal.models import Site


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
    notice = withdrawal_notice(site, source, first, last, actor=actor, reason=reason)
    return append(site, [notice]).positions[0]


def withdrawal_notice(
    site: Site, source: str, first: int, last: int, *, actor: str, reason: str
) -> NewEvent:
    try:
        last_hash = stream.hash_at(site, last).hex()
    except stream.MissingHashError:
        raise InputError(f"site {site.code!r} has no event at position {last}") from None
    data = {"source": source, "first": first, "last": last, "last_hash": last_hash}
    return desk_event(WITHDRAWN, {**data, "reason": reason}, times.now(), actor)
