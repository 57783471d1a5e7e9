"""Events that are dated too far ahead to be believed."""

from datetime import timedelta

from journal.events import StoredEvent

# More than any mistaken time zone can explain.
MAX_AHEAD = timedelta(hours=24)


def is_premature(event: StoredEvent) -> bool:
    return event.time - event.recorded_at > MAX_AHEAD
