"""Values that each hold for a time, where a later statement replaces an earlier one."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import datetime
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

from journal.times import EARLIEST, LATEST

T = TypeVar("T")

Span = tuple[datetime, datetime]


class Validity(NamedTuple, Generic[T]):
    """A value, and the time for which it holds. The end is not included."""

    start: datetime
    end: datetime
    value: T


class Timeline(Generic[T]):
    """`periods` are in order and do not overlap. Between them nothing holds."""

    def __init__(self, statements: Iterable[Validity[T]] = ()) -> None:
        periods: list[Validity[T]] = []
        for new in statements:
            before = [each._replace(end=min(each.end, new.start)) for each in periods]
            after = [each._replace(start=max(each.start, new.end)) for each in periods]
            periods = [each for each in (*before, new, *after) if each.start < each.end]
        self.periods: list[Validity[T]] = []
        for each in periods:
            if self.periods and self.periods[-1][1:] == (each.start, each.value):
                each = each._replace(start=self.periods.pop().start)
            self.periods.append(each)
        self._starts = [each.start for each in self.periods]

    def at(self, time: datetime) -> T | None:
        index = bisect_right(self._starts, time) - 1
        return self.periods[index].value if index >= 0 and time < self.periods[index].end else None

    def changes(self) -> list[datetime]:
        """The instants at which a period begins or ends, in order."""
        edges = {edge for each in self.periods for edge in (each.start, each.end)}
        return sorted(edges - {EARLIEST, LATEST})

    def differences(self, other: "Timeline[T]") -> list[Span]:
        """The stretches of time in which the two say different things."""
        edges = sorted({EARLIEST, LATEST, *self.changes(), *other.changes()})
        found: list[Span] = []
        for start, end in pairwise(edges):
            if self.at(start) != other.at(start):
                begun = found.pop()[0] if found and found[-1][1] == start else start
                found.append((begun, end))
        return found


def spans_by_key(instants: Iterable[tuple[T, datetime]]) -> dict[T, Span]:
    """The first and the last instant of each key."""
    found: dict[T, Span] = {}
    for key, instant in instants:
        span = found.get(key)
        if span is None:
            found[key] = instant, instant
        elif instant > span[1]:
            found[key] = span[0], instant
        elif instant < span[0]:
            found[key] = instant, span[1]
    return found
