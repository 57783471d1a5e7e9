"""Stretches of time."""

from collections.abc import Iterable
from datetime import datetime
from typing import TypeVar

K = TypeVar("K")

Span = tuple[datetime, datetime]


def spans_by_key(instants: Iterable[tuple[K, datetime]]) -> dict[K, Span]:
    """The first and the last instant of each key."""
    found: dict[K, Span] = {}
    for key, instant in instants:
        span = found.get(key)
        if span is None:
            found[key] = instant, instant
        elif instant > span[1]:
            found[key] = span[0], instant
        elif instant < span[0]:
            found[key] = instant, span[1]
    return found
