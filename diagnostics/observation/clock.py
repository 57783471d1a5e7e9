"""Events that are dated too far ahead to be believed."""

from collections.abc import Sequence
from datetime import timedelta

from journal.events import StoredEvent

# More than any mistaken time zone can explain.
MAX_AHEAD = timedelta(hours=24)
# Where a clock stands after it has lost its battery: in this year or before it.
RESET_CLOCK_YEAR = 2000


def split_premature(
    events: Sequence[StoredEvent],
) -> tuple[Sequence[StoredEvent], Sequence[StoredEvent]]:
    """The events whose time can be believed, and those that were dated too far ahead."""
    ahead = [e for e in events if e.time > e.recorded_at and e.time - e.recorded_at > MAX_AHEAD]
    if not ahead:
        return events, ()
    return [event for event in events if event.time - event.recorded_at <= MAX_AHEAD], ahead
