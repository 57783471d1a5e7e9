"""Sets of instants, held as half-open intervals of whole numbers."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate
from operator import sub

Span = tuple[int, int]


class Spans:
    """A set of instants. Spans that overlap or touch become one, and empty ones vanish.

    In `a & b`, `a - b` and `a.overlap(b)` the work follows the size of `a`, so put the smaller set
    first.
    """

    __slots__ = ("_ends", "_running_lengths", "_starts")

    def __init__(self, spans: Iterable[Span] = ()) -> None:
        starts: list[int] = []
        ends: list[int] = []
        for start, end in sorted(spans):
            if end <= start:
                continue
            if not ends or start > ends[-1]:
                starts.append(start)
                ends.append(end)
            elif end > ends[-1]:
                ends[-1] = end
        self._starts, self._ends = starts, ends
        self._running_lengths: list[int] | None = None

    def __iter__(self) -> Iterator[Span]:
        return zip(self._starts, self._ends, strict=True)

    def __bool__(self) -> bool:
        return bool(self._starts)

    def __or__(self, other: "Spans") -> "Spans":
        return Spans([*self, *other]) if self and other else self or other

    def __and__(self, other: "Spans") -> "Spans":
        return Spans(part for start, end in self for part in other.within(start, end))

    def __sub__(self, other: "Spans") -> "Spans":
        if not (self and other):
            return self
        kept = []
        for start, end in self:
            for hole_start, hole_end in other.meeting(start, end):
                kept.append((start, hole_start))
                start = hole_end
            kept.append((start, end))
        return Spans(kept)

    @property
    def length(self) -> int:
        return sum(self._ends) - sum(self._starts)

    def meeting(self, start: int, end: int) -> Iterator[Span]:
        """The spans, whole, that share some time with the given one."""
        met = self._meeting(start, end)
        return zip(self._starts[met], self._ends[met], strict=True)

    def within(self, start: int, end: int) -> "Spans":
        if not self or end <= start:
            return NEVER
        met = self._meeting(start, end)
        if met.start >= met.stop:
            return NEVER
        part = Spans()
        part._starts, part._ends = self._starts[met], self._ends[met]
        part._starts[0] = max(part._starts[0], start)
        part._ends[-1] = min(part._ends[-1], end)
        return part

    def covers(self, start: int, end: int) -> bool:
        index = bisect_right(self._starts, start) - 1
        return index >= 0 and end <= self._ends[index]

    def overlap(self, other: "Spans") -> int:
        """The length of `self & other`, without building it."""
        return other._lengths_before(self._ends) - other._lengths_before(self._starts)

    def _meeting(self, start: int, end: int) -> slice:
        return slice(bisect_right(self._ends, start), bisect_left(self._starts, end))

    def _lengths_before(self, instants: list[int]) -> int:
        """For each instant, how much of the set lies before it; summed."""
        starts, ends, running = self._starts, self._ends, self._running_lengths
        if running is None:
            running = self._running_lengths = list(accumulate(map(sub, ends, starts), initial=0))
        total = 0
        for instant in instants:
            begun = bisect_right(starts, instant)
            total += running[begun]
            if begun and instant < ends[begun - 1]:
                total -= ends[begun - 1] - instant
        return total


NEVER = Spans()
