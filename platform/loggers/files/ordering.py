"""What a whole log shows about its times: the order of day and month, and which of autumn's two
equal hours a row means.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from django.utils.formats import date_format
from django.utils.translation import gettext as _

from journal import times
from journal.errors import InputError
from presentation.written_times import DateOrder, day_readings

# Loggers write rows a little out of order. A step back beyond this is the clock's own.
_JITTER = timedelta(seconds=5)
# A step back of up to this, between the coming and going of one thing, keeps the file's order.
TINY_STEP = timedelta(seconds=1)
# Where more steps than this allows go the wrong way, a step back proves nothing.
_ORDERED_SHARE = 0.98


class AmbiguousTime(NamedTuple):
    """A row whose time lies in the repeated hour. `group` is its element."""

    number: int
    local: datetime
    group: str
    # True where its end reads earlier than its start, which only the first hour allows.
    spans_change: bool


class RowOrder:
    """Watches which way a file's times run."""

    def __init__(self) -> None:
        self._previous: datetime | None = None
        self._previous_was_doubtful = False
        self._forward = 0
        self._backward = 0
        # Steps too long to be the jitter of a clock: forward ones less backward ones.
        self._balance = 0

    def see(self, earliest: datetime, doubtful: bool) -> None:
        if self._previous and not (doubtful and self._previous_was_doubtful):
            self._forward += earliest > self._previous
            self._backward += earliest < self._previous
            if abs(earliest - self._previous) > TINY_STEP:
                self._balance += 1 if earliest > self._previous else -1
        self._previous, self._previous_was_doubtful = earliest, doubtful

    @property
    def newest_first(self) -> bool:
        return self._balance < 0 if self._balance else self._backward > max(self._forward, 1)

    def settle(self, rows: Sequence[AmbiguousTime]) -> Iterator[tuple[int, int]]:
        """Yields the number of each row that can be settled, with 0 or 1 for its hour."""
        steps = self._forward + self._backward
        ordered = max(self._forward, self._backward) >= _ORDERED_SHARE * steps
        nights: dict[date, list[AmbiguousTime]] = defaultdict(list)
        for row in reversed(rows) if self.newest_first else rows:
            nights[row.local.date()].append(row)
        for night in nights.values():
            settled = _around_the_step(night) if ordered else {}
            if ordered and not settled:
                # A log that is sorted by element starts the night afresh with each one.
                groups = defaultdict(list)
                for row in night:
                    groups[row.group].append(row)
                for group in groups.values():
                    settled |= _around_the_step(group)
            yield from (settled | {row.number: 0 for row in night if row.spans_change}).items()


def _around_the_step(rows: Sequence[AmbiguousTime]) -> dict[int, int]:
    steps_back = [
        index
        for index, (before, after) in enumerate(pairwise(rows), 1)
        if before.local - after.local > _JITTER
    ]
    if len(steps_back) != 1:
        return {}
    return {row.number: int(index >= steps_back[0]) for index, row in enumerate(rows)}


class DateOrderSurvey:
    """Works out from all of a log's dates whether the day or the month comes first."""

    def __init__(self) -> None:
        self._orders: list[DateOrder] = ["dmy", "mdy", "ymd"]
        self._ruled_out: dict[DateOrder, str] = {}
        self._in_the_future: set[DateOrder] = set()
        self._doubts: dict[tuple[DateOrder, DateOrder], str] = {}
        self._horizon = times.now().date() + timedelta(days=366)

    def see(self, day: str, line: int) -> None:
        readings = day_readings(day)
        # A date that fits no order is a bad row, and no evidence.
        for order in self._orders if readings else ():
            if order not in readings:
                self._ruled_out.setdefault(
                    order, _("{value} in line {line}").format(value=repr(day), line=line)
                )
                continue
            if readings[order] > self._horizon:
                self._in_the_future.add(order)
            for other, reading in readings.items():
                if order < other and reading != readings[order]:
                    self._doubts.setdefault(
                        (order, other),
                        _("line {line}: {value} could be {one} or {other}").format(
                            line=line,
                            value=repr(day),
                            one=f"{_spelt(readings[order])} ({order})",
                            other=f"{_spelt(reading)} ({other})",
                        ),
                    )

    def order(self) -> DateOrder:
        possible = [order for order in self._orders if order not in self._ruled_out]
        if not possible:
            raise InputError(
                _(
                    "its dates disagree: {one} does not have the day first, and {other} does not"
                    " have the month first. Correct them, or choose with --date-order dmy or"
                    " --date-order mdy"
                ).format(one=self._ruled_out["dmy"], other=self._ruled_out["mdy"])
            )
        possible = [order for order in possible if order not in self._in_the_future] or possible
        for (one, other), doubt in self._doubts.items():
            if one in possible and other in possible:
                raise InputError(
                    _(
                        "{doubt}, and no date in the file shows whether day or month comes first:"
                        " the dates are ambiguous without --date-order {one} or"
                        " --date-order {other}"
                    ).format(doubt=doubt, one=one, other=other)
                )
        return possible[0]


def _spelt(day: date) -> str:
    return date_format(day, "j F Y")
