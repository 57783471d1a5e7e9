"""Finding the silences among a source's events."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

MISSED_HEARTBEATS = 3


class Sign(NamedTuple):
    """Any event is a sign of life. A heartbeat also says when the next is due; others say 0."""

    time: datetime
    interval_s: float
    position: int


class Gap(NamedTuple):
    start: datetime
    noticed_at: datetime
    end: datetime
    position: int


def patience(interval_s: float) -> timedelta:
    return max(timedelta(seconds=MISSED_HEARTBEATS * interval_s), timedelta.resolution)


def find_gaps(signs: Iterable[Sign]) -> Iterator[Gap]:
    """Signs come sorted. Each gap is judged by the last heartbeat before it, if there is one."""
    previous, allowed = None, None
    for sign in signs:
        if previous and allowed and sign.time - previous.time > allowed:
            yield Gap(previous.time, previous.time + allowed, sign.time, previous.position)
        if not previous or (sign.time, sign.position) > (previous.time, previous.position):
            previous = sign
        if sign.interval_s:
            allowed = patience(sign.interval_s)
