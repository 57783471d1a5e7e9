"""Short ways to put events into a test's journal."""

from itertools import count

from history.deriving import catch_up
from journal.events import NewEvent
from journal.times import parse_instant

_ids = count(1)


def event(type, element=None, time="2026-03-02T08:00:00Z", *, data=None, **fields):
    """`event("point.changed", "1", "2026-03-02T08:00Z", data={"state": "lost"})`"""
    fields.setdefault("source", "logger")
    fields.setdefault("id", f"{next(_ids):08}")
    time = parse_instant(time) if isinstance(time, str) else time
    return NewEvent(type=type, element=element, time=time, data=data or {}, **fields)


def derive(site):
    """Catch up, and fail if a projector passed over an event."""
    catch_up(site)
    assert [str(failure) for failure in site.projection_failures.all()] == []
