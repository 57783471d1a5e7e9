"""Checks that a site's recorded inputs, executed again, give its recorded events."""

from collections import deque

import msgspec

from interlocking.logic.messages import LogicEvent
from journal.events import StoredEvent
from journal.models import Site
from signalbox.runtime.recovery import follow


def first_difference(site: Site) -> str | None:
    expected: deque[LogicEvent] = deque()
    for _, event, output in follow(site):
        if expected:
            if not _matches(event, now_given := expected.popleft()):
                return f"event {event.position} is {_show(event)}, but now {_show(now_given)}"
        elif output is not None:
            expected.extend(output.events)
        elif event.cause is not None:
            return f"event {event.position}, {_show(event)}, no longer follows from its input"
    return f"the record ends before {_show(expected[0])}" if expected else None


def _matches(recorded: StoredEvent, given: LogicEvent) -> bool:
    # The person's reason is added on the way to the journal.
    data = {key: value for key, value in recorded.data.items() if key != "note"}
    as_stored = msgspec.json.decode(msgspec.json.encode(given.data))
    return (recorded.type, recorded.element, data) == (given.type, given.element, as_stored)


def _show(event: StoredEvent | LogicEvent) -> str:
    return f"{event.type} {event.element or ''} {msgspec.json.encode(event.data).decode()}"
