"""Lets one site's senders take turns, so that a site that is held up uses one connection."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from journal.waiting import LOCK_TIMEOUT_S, give_connection_back
from lineside.api.problems import SITE_IS_BUSY, RefusalError

_turns: dict[int, threading.Lock] = {}


@contextmanager
def turn_at(site_id: int) -> Iterator[None]:
    """The database appends a site's batches one at a time anyway."""
    turn = _turns.setdefault(site_id, threading.Lock())
    if not turn.acquire(blocking=False):
        give_connection_back()
        if not turn.acquire(timeout=LOCK_TIMEOUT_S):
            raise RefusalError(503, SITE_IS_BUSY)
    try:
        yield
    finally:
        turn.release()
