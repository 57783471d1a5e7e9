"""Times as people type them into a search: a date in any usual form, "yesterday", "-2h"."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from django.utils.translation import gettext as _

from journal import times
from presentation.folding import fold
from presentation.written_times import AmbiguousDateError, read_day, split_time

_DAYS_BACK = {"today": 0, "danas": 0, "yesterday": 1, "juce": 1, "jucer": 1}
_DAYS_BACK |= {"tomorrow": -1, "sutra": -1}
_DAY = timedelta(days=1)
_NOW = ("now", "sada", "sad")
_AGO = re.compile(r"[-−]\s?(\d{1,4})\s?(s|min|m|h|d|w)", re.IGNORECASE)
_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
# The plus of an offset turns into a space in a URL that nobody encoded.
_LOST_PLUS = re.compile(r"(\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?) (\d\d:\d\d)$")


@dataclass(frozen=True)
class TypedTime:
    """A time as it was typed.

    Unless it states an offset, it is each site's own time. `day` may count back from `now`, and is
    None if only a time of day was typed.
    """

    text: str
    now: datetime
    day: date | int | None
    clock: timedelta | None
    offset: tzinfo | None = None

    def start(self, zone: tzinfo, near: datetime | None = None) -> datetime:
        """The first instant meant. A bare time of day is on the day of `near`, or else today."""
        return min(self._instants(zone, self.clock or timedelta(), near))

    def end(self, zone: tzinfo, start: datetime | None = None) -> datetime:
        """The first instant beyond a period that ends here.

        A day without a time counts whole. A bare time of day is the first such from `start` on.
        """
        clock = _DAY if self.clock is None else self.clock
        end = max(self._instants(zone, clock, start))
        if self.day is None and start and end < start:
            return max(self._instants(zone, clock + _DAY, start))
        return end

    def _instants(self, zone: tzinfo, clock: timedelta, near: datetime | None) -> list[datetime]:
        """The instants that a local time can mean.

        Two differ where the clocks change. A period takes the one that leaves nothing out.
        """
        zone = self.offset or zone
        day = self.day
        if day is None:
            day = (near or self.now).astimezone(zone)
        elif isinstance(day, int):
            day = self.now.astimezone(zone) - timedelta(days=day)
        local = datetime.combine(day, time(), zone) + clock
        return [local.replace(fold=each).astimezone(UTC) for each in (0, 1)]


def read_time(text: str) -> TypedTime:
    """Read a typed time. Raises ValueError, with a message for the person who typed it."""
    text, now = text.strip(), times.now()
    if (ago := _AGO.fullmatch(text)) or fold(text) in _NOW:
        back = timedelta(seconds=int(ago[1]) * _UNITS_S[ago[2].lower()] if ago else 0)
        then = max(now - back, times.EARLIEST)
        return TypedTime(text, now, then, then - datetime.combine(then, time(), UTC), UTC)
    word, _space, rest = text.partition(" ")
    days_back = _DAYS_BACK.get(fold(word))
    if days_back is not None and not rest:
        return TypedTime(text, now, days_back, None)
    try:
        written = split_time(_LOST_PLUS.sub(r"\1+\2", text if days_back is None else rest))
        day = read_day(written.day) if written.day else days_back
    except AmbiguousDateError:
        problem = _(
            "In “%(text)s” the day and the month could be either way round:"
            " write it as 20.12.2026. or 2026-12-20."
        )
    except (ValueError, ArithmeticError):
        problem = _(
            "“%(text)s” is not a time: write it as 20.12.2026. 14:05, 2026-12-20, yesterday or -2h."
        )
    else:
        return TypedTime(text, now, day, written.clock, written.offset)
    raise ValueError(problem % {"text": text[:80]})
