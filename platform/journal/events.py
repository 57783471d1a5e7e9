"""Events as a sender gives them and as the journal gives them back."""

from datetime import datetime
from typing import Any

import msgspec

from journal.errors import InvalidEventError
from journal.times import parse_instant

# Lineside's own sources. Nothing that arrives over the network may claim them.
DESK_SOURCE = "lineside"
RUNTIME_SOURCE = "runtime"

# Plentiful and rarely read: search hides them until asked.
BACKGROUND_TYPES = ("source.heartbeat", "input.received", "measurement.taken")

# Corrections change how other events are read. They count only from DESK_SOURCE.
WITHDRAWN = "import.withdrawn"
LAYOUT_LOADED = "layout.loaded"
WIRING_LOADED = "wiring.loaded"
ELEMENT_CORRECTED = "element.corrected"
CLOCK_CORRECTED = "clock.corrected"
UNDONE = "correction.undone"
CORRECTION_TYPES = (
    *(WITHDRAWN, LAYOUT_LOADED, WIRING_LOADED),
    *(ELEMENT_CORRECTED, CLOCK_CORRECTED, UNDONE),
)


class NewEvent(msgspec.Struct, frozen=True, kw_only=True):
    """What a sender says happened. `cause` is the id of an earlier event of the same source."""

    source: str
    id: str
    time: datetime
    type: str
    element: str | None = None
    actor: str | None = None
    seq: int | None = None
    cause: str | None = None
    data: dict[str, Any] = {}


# They are read by the million and form no cycles, so the garbage collector need not know them.
class StoredEvent(NewEvent, frozen=True, kw_only=True, gc=False):
    position: int
    recorded_at: datetime
    # The very text that is stored.
    data_json: str
    # Not 0 in an event that the history derived from the contact at this position.
    part: int = 0


_REQUIRED = ("source", "id", "time", "type")
_ADDED_BY_STORE = {"position", "recorded_at", "previous_hash", "hash"}
_ACCEPTED = {"site", *NewEvent.__struct_fields__, *_ADDED_BY_STORE}


def parse_event(document: object) -> NewEvent:
    """Read one decoded JSON object. The caller looks after `site`, and `append` checks values.

    What a store added is ignored, so that an export can go into another installation.
    """
    if not isinstance(document, dict):
        raise InvalidEventError("event", "must be a JSON object")
    if unknown := sorted(document.keys() - _ACCEPTED):
        raise InvalidEventError(unknown[0], 'is not a field of an event: put it inside "data"')
    for field in _REQUIRED:
        if document.get(field) is None:
            raise InvalidEventError(field, "is missing")
    try:
        time = parse_instant(document["time"])
    except ValueError as error:
        raise InvalidEventError("time", str(error)) from None
    data = document.get("data")
    return NewEvent(
        source=document["source"],
        id=_name(document["id"]),
        time=time,
        type=document["type"],
        element=_name(document.get("element")),
        actor=document.get("actor") or None,
        seq=document.get("seq"),
        cause=_name(document.get("cause")),
        data={} if data is None else data,
    )


def _name(value: Any) -> Any:
    # Loggers number their records and their points, and many write those without quotes.
    return str(value) if type(value) is int else None if value == "" else value
