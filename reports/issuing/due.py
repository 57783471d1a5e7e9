"""Which days and months should have a report."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from history.events import recorded_since
from journal.events import DESK_SOURCE
from journal.models import Site
from journal.retirement import retired_periods
from journal.times import LATEST, midnight
from reports.content import Kind
from reports.coverage.sources import Coverage
from reports.periods import ONE_DAY, days, end_of_month, local_day

# Time for the day's last events to arrive, and for a silence around midnight to be noticed.
GRACE = timedelta(minutes=5)
# Imported history is reported on without holes, but one stray date does not bring years with it.
_LONGEST_BRIDGED_GAP = timedelta(days=31)
# More nights than this without a report mean a computer that started with a wrong date.
_LONGEST_PAUSE = timedelta(days=400)


class Term(NamedTuple):
    """The day or month that a report is about."""

    kind: Kind
    first_day: date

    @property
    def last_day(self) -> date:
        return self.first_day if self.kind == "day" else end_of_month(self.first_day)


def last_ended_day(site: Site, now: datetime) -> date:
    return local_day(site.zone, now - GRACE) - ONE_DAY


def terms_due(site: Site, since: date | None, now: datetime) -> set[Term]:
    """Every day on which the site was being recorded, every day of its imported history, and
    their months once these have ended. Earlier days than `since` may be left out."""
    coverage = Coverage(site)
    first_event_at = min(_first_events(coverage), default=None)
    if first_event_at is None:
        return set()
    first, last = local_day(site.zone, first_event_at), last_ended_day(site, now)
    if since is not None:
        first = max(first, since - _LONGEST_BRIDGED_GAP)
    recorded_from = local_day(site.zone, recorded_since(site))
    recorded_from = max(recorded_from, last - _LONGEST_PAUSE)
    due = set(days(max(first, recorded_from), last))
    if first < recorded_from:
        today = local_day(site.zone, now)
        eventful = [*_days_with_events(coverage, first, min(today, recorded_from)), today]
        for day, following in pairwise(eventful):
            bridged = min(following, recorded_from) - day <= _LONGEST_BRIDGED_GAP
            due.update(days(day, following - ONE_DAY if bridged else day))
    for start, end in retired_periods(site):
        away = local_day(site.zone, start) + ONE_DAY, local_day(site.zone, min(end, now))
        due = {day for day in due if not away[0] <= day < away[1]}
    terms = {Term("day", day) for day in due} | {Term("month", day.replace(day=1)) for day in due}
    return {term for term in terms if term.last_day <= last}


def _first_events(coverage: Coverage) -> Iterator[datetime]:
    """When each source began. A date from a reset clock causes no report."""
    for name, source in coverage.sources.items():
        believed_from = coverage.reset_before.get(name, source.first_at)
        yield recorded_since(coverage.site) if believed_from == LATEST else believed_from


def _days_with_events(coverage: Coverage, day: date, before: date) -> Iterator[date]:
    """The days that have events, at one index lookup for each."""
    site = coverage.site
    events = coverage.history.events().filter(time__lt=midnight(site.zone, before))
    observed = events.exclude(source=DESK_SOURCE).exclude(coverage.of_reset_clocks)
    instants = observed.order_by("time").values_list("time", flat=True)
    while found := instants.filter(time__gte=midnight(site.zone, day)).first():
        # Where clocks go back across midnight, a day's events can carry the date before.
        day = max(day, local_day(site.zone, found))
        yield day
        day += ONE_DAY
