"""Keeps two processes from doing the same long job.

A lock belongs to the database session, so its holder can commit as it goes, and one that dies lets
go at once.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.db import Error, connection


@contextmanager
def try_lock(name: str) -> Iterator[bool]:
    """Yields whether nobody else holds the name."""
    locked = _call("pg_try_advisory_lock", name)
    try:
        yield locked
    finally:
        if locked:
            _unlock(name)


@contextmanager
def wait_for_lock(name: str, *, shared: bool = False) -> Iterator[None]:
    """Any number may hold a name `shared`, but not while somebody holds it otherwise."""
    suffix = "_shared" if shared else ""
    _call(f"pg_advisory_lock{suffix}", name)
    try:
        yield
    finally:
        _unlock(name, suffix)


def _unlock(name: str, suffix: str = "") -> None:
    # A lost connection has taken the lock with it, and the job's own error is the one to show.
    with suppress(Error):
        _call(f"pg_advisory_unlock{suffix}", name)


def _call(function: str, name: str) -> Any:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(hashtextextended(%s, 0))", [name])
        return cursor.fetchone()[0]
