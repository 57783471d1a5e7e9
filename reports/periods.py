"""Stretches of time to report on. Boundaries are found in local time and kept in UTC."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Self
from zoneinfo import ZoneInfo

from journal.errors import InputError
from journal.times import midnight

ONE_DAY = timedelta(days=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


@dataclass(frozen=True)
class Period:
    """A stretch of time from `start`, included, to `end`, not included."""

    start: datetime
    end: datetime

    @classmethod
    def of_days(cls, zone: ZoneInfo, first: date, last: date) -> Self:
        """The period of some local days, both included."""
        if last < first:
            raise InputError(f"the last day, {last}, is before the first, {first}: swap them")
        return cls(midnight(zone, first), midnight(zone, last + ONE_DAY))


def local_day(zone: ZoneInfo, instant: datetime) -> date:
    return instant.astimezone(zone).date()


def days(first: date, last: date) -> Iterator[date]:
    return (first + ONE_DAY * offset for offset in range((last - first).days + 1))


def end_of_month(day: date) -> date:
    return (day.replace(day=1) + timedelta(days=31)).replace(day=1) - ONE_DAY


def to_us(instant: datetime) -> int:
    return (instant - _EPOCH) // _MICROSECOND


def from_us(instant_us: int) -> datetime:
    return _EPOCH + instant_us * _MICROSECOND
