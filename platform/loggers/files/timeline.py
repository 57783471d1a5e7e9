"""Turns the times that a log's rows state into instants."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_stubs_ext import StrOrPromise

from journal import times
from journal.errors import InputError
from loggers.files.cells import is_nothing
from loggers.files.complaints import translated
from loggers.files.context import ReadContext
from loggers.files.ordering import AmbiguousTime, DateOrderSurvey, RowOrder
from loggers.files.staging import LogEntry
from loggers.files.yearless import with_year
from presentation.written_times import WrittenTime, split_time

_NO_END = {"open", "ongoing", "active", "u toku", "u tijeku", "у току", "0", "0000-00-00 00:00:00"}
# The last day that a database or a spreadsheet can hold stands for "still open".
_END_OF_TIME = re.compile(r"9999[-./]?12|\d\d[-./ ]+\w+[-./ ]+9999\b|2958465\b")
_MONTHS_ACROSS_NEW_YEAR = 10
_MIDNIGHT = gettext_lazy("{rows} with a date but no time of day: read as 00:00")
_UNSETTLED = gettext_lazy(
    "{rows} with an ambiguous time: it lies in the hour that autumn repeats, and row order does"
    " not settle it. The first, in summer time, was taken; --repeated-hour first|second chooses"
)


class Timeline:
    """Converts one table's times.

    Call `survey` for every row first, since any one date may settle the order of day and month.
    """

    def __init__(self, context: ReadContext) -> None:
        self._context = context
        self._dates = DateOrderSurvey()
        self._date_order = context.profile.date_order
        self._last_day = ""
        self._year = context.profile.year
        self._last_month = 0
        self.row_order = RowOrder()

    def survey(self, start: str, end: str, line: int) -> None:
        for text in (start, end):
            if self._year:
                text = with_year(text, self._year)
            # ISO dates have nothing to tell, and nor has the same day again.
            if text and text[4:5] != "-" and text.partition(" ")[0] != self._last_day:
                with suppress(ValueError):
                    if day := split_time(text).day:
                        self._last_day = day
                        self._dates.see(day, line)

    def conclude(self) -> None:
        self._date_order = self._date_order or self._dates.order()

    def span(self, start_text: str, end_text: str, line: int) -> tuple[datetime, datetime | None]:
        """A row's start and end, or ValueError. They stay local where `place` has to choose."""
        if is_nothing(start_text):
            raise ValueError(_("the {field} is missing").format(field="time"))
        written, start, starts = self._moment("time", start_text, None)
        earliest = starts[0]
        if len(starts) == 1:
            start = earliest
        if written.clock is None:
            self._warn(_MIDNIGHT, line)
        if not end_text or is_nothing(end_text) or _is_no_end(end_text):
            return start, None
        written_end, end, ends = self._moment("end", end_text, written)
        if written_end.clock is None and written.clock is not None:
            self._warn(_MIDNIGHT, line)
        if written_end.day is None and ends[-1] < earliest:
            self._warn(_("{rows} with an end but no end date: put on the next day"), line)
            end += timedelta(days=1)
            ends = self._instants(end)
        if ends[-1] < earliest:
            raise ValueError(
                _("the end {end} is before the start {start}").format(
                    end=repr(end_text), start=repr(start_text)
                )
            )
        return start, end

    def instant(self, text: str) -> datetime:
        """A time that is given for the whole file."""
        return self._moment("time", text, None)[2][0]

    def place(self, entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
        """The entries in UTC. Those in a repeated hour come last, once the order is known."""
        waiting = []
        for entry in entries:
            starts = self._instants(entry.time)
            self.row_order.see(starts[0], doubtful=len(starts) > 1)
            if len(starts) > 1:
                waiting.append(entry)
            else:
                yield self._placed(entry, starts) if entry.end else entry
        doubtful = [
            AmbiguousTime(entry.number, entry.time, entry.element, _ends_before_it_starts(entry))
            for entry in waiting
        ]
        hours = dict(self.row_order.settle(doubtful))
        for entry in waiting:
            starts = self._instants(entry.time)
            if entry.end:
                starts = [each for each in starts if each <= self._instants(entry.end)[-1]]
            if entry.number in hours and len(starts) > 1:
                starts = [starts[hours[entry.number]]]
            yield self._placed(entry, starts)

    def _placed(self, entry: LogEntry, starts: list[datetime]) -> LogEntry:
        preferred = self._context.profile.repeated_hour
        choice = -1 if preferred == "second" else 0
        start = starts[choice]
        ends = [each for each in self._instants(entry.end) if each >= start] if entry.end else []
        if (len(starts) > 1 or len(ends) > 1) and not preferred:
            self._warn(_UNSETTLED, entry.line)
        return entry._replace(time=start, end=ends[choice] if ends else None)

    def _warn(self, message: StrOrPromise, line: int) -> None:
        self._context.summary.warn(str(message), self._context.line(line))

    def _moment(
        self, field: str, text: str, start: WrittenTime | None
    ) -> tuple[WrittenTime, datetime, list[datetime]]:
        try:
            written = self._split(text)
            dated = written._replace(day=start.day) if start and not written.day else written
            moment = dated.moment(self._date_order)
            instants = self._instants(moment)
            times.check_instant(instants[0])
        except InputError:
            raise
        except ValueError as error:
            raise ValueError(
                _("the {field} {value} {problem}").format(
                    field=field, value=f"{text!r:.80}", problem=translated(error)
                )
            ) from None
        return written, moment, instants

    def _split(self, text: str) -> WrittenTime:
        if self._year and (dated := with_year(text, self._year)) != text:
            # A leap year, so that any day has a month.
            month = split_time(with_year(text, 2000)).moment(self._date_order).month
            if self._last_month and abs(month - self._last_month) >= _MONTHS_ACROSS_NEW_YEAR:
                self._year += 1 if month < self._last_month else -1
                dated = with_year(text, self._year)
            self._last_month, text = month, dated
        try:
            return split_time(text)
        except ValueError:
            if self._year or with_year(text, 2000) == text:
                raise
            split_time(with_year(text, 2000))
            raise ValueError(_("has no year: give that of the first row with --year")) from None

    def _instants(self, moment: datetime) -> list[datetime]:
        if moment.tzinfo:
            return [moment.astimezone(UTC)]
        if self._context.zone is None:
            raise InputError(
                _(
                    "its times state no time zone, and the site is new: give the zone, such as"
                    " Europe/Belgrade, with --timezone"
                )
            )
        return _local_instants(moment, self._context.zone)


def _local_instants(moment: datetime, zone: ZoneInfo) -> list[datetime]:
    """The instants that a local time can mean: one, or two in the hour that autumn repeats."""
    if steady := _steady_day(moment.date(), zone):
        local_midnight, midnight = steady
        return [midnight + (moment - local_midnight)]
    first, second = (moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first > second:
        raise ValueError(
            _(
                "does not exist in {zone}, where clocks went forward that night. If the logger"
                " ignores summer time, give its zone with --timezone, such as Etc/GMT-1 for UTC+1"
            ).format(zone=zone)
        )
    return [first] if first == second else [first, second]


@lru_cache(maxsize=4096)
def _steady_day(day: date, zone: ZoneInfo) -> tuple[datetime, datetime] | None:
    """Midnight by the clock and in UTC, unless the clocks change around that day."""
    midnight = datetime.combine(day, time())
    offsets = {zone.utcoffset(midnight + timedelta(days=days)) for days in (-1, 0, 1, 2)}
    return (midnight, times.midnight(zone, day)) if len(offsets) == 1 else None


def _is_no_end(text: str) -> bool:
    return text.lower() in _NO_END or bool(_END_OF_TIME.match(text))


def _ends_before_it_starts(entry: LogEntry) -> bool:
    return entry.end is not None and entry.end.tzinfo is None and entry.end < entry.time
