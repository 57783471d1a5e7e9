"""Waiting in a way that leaves the database's connections to other sites."""

import time

from django.db import connection
from psycopg.errors import LockNotAvailable

# The longest that a request or a worker waits for a lock that one site's work holds.
LOCK_TIMEOUT_S = 5


def give_connection_back() -> None:
    """Return a request's connection to the pool. Not for the holder of an advisory lock."""
    if "pool" in connection.settings_dict["OPTIONS"] and not connection.in_atomic_block:
        connection.close()


def pause(seconds: float) -> None:
    """Sleep without a connection, or twenty waiting requests would leave none for anyone else."""
    give_connection_back()
    time.sleep(seconds)


def is_lock_timeout(error: BaseException) -> bool:
    return isinstance(error.__cause__, LockNotAvailable)
