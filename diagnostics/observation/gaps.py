"""Finding the silences among a source's events."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

MISSED_HEARTBEATS = 3

# Any event is a sign of life: its time, an interval in seconds, and its position. A heartbeat's
# interval says when the next is due; that of other events is 0.
Sign = tuple[datetime, float, int]


class Gap(NamedTuple):
    start: datetime
    noticed_at: datetime
    end: datetime
    position: int


def patience(interval_s: float) -> timedelta:
    return max(timedelta(seconds=MISSED_HEARTBEATS * interval_s), timedelta.resolution)


def find_gaps(signs: Iterable[Sign]) -> Iterator[Gap]:
    """Signs come sorted. Each gap is judged by the last heartbeat before it, if there is one."""
    last_at, last_position, allowed = None, 0, None
    for time, interval_s, position in signs:
        if time != last_at:
            if last_at and allowed and time - last_at > allowed:
                yield Gap(last_at, last_at + allowed, time, last_position)
            last_at, last_position = time, position
        elif position > last_position:
            last_position = position
        if interval_s:
            allowed = patience(interval_s)
