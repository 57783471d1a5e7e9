"""The time that was not observed, and how far back late events reach."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Min, QuerySet

from diagnostics.observation.silences import allowed_gap
from history.events import history_of
from history.models import Mention
from history.timeline import Span
from journal.bulk import execute
from journal.models import Element, Site
from journal.times import EARLIEST, LATEST


class Unobserved(NamedTuple):
    """When one source was not watching. What has not ended yet lasts until LATEST."""

    # Before its first event and, if it sends no heartbeats, after its last.
    absent: list[Span]
    # Whole gaps of more than three heartbeats, in order. Unlike the above, they hide open faults.
    silent: list[Span]


def unobserved(
    site: Site,
    period: Span,
    now: datetime,
    *,
    heard: Mapping[str, datetime] | None = None,
    grace: timedelta = timedelta(0),
) -> dict[str, Unobserved]:
    """For every source of the site, its stretches that touch the period, ends included.

    For live pictures, `heard` has the times of sources' events that are not derived yet, and a
    source without heartbeats is taken to have ended only `grace` after its last event.
    """
    start, end = period
    silences = defaultdict(list)
    for name, first, last in execute(
        'SELECT source, start, "end" FROM diagnostics_silence'
        ' WHERE site_id = %s AND start <= %s AND "end" >= %s AND noticed_at < %s ORDER BY start',
        [site.pk, end, start, now],
    ):
        silences[name].append((first, last))
    found = {}
    for name, first_at, last_at, interval_s in execute(
        "SELECT name, first_at, last_at, interval_s FROM diagnostics_source WHERE site_id = %s",
        [site.pk],
    ):
        absent = [(EARLIEST, first_at)] if first_at >= start else []
        silent = silences[name]
        heard_at = max(last_at, (heard or {}).get(name, last_at))
        if heard_at <= end and now - heard_at > (allowed_gap(interval_s) if interval_s else grace):
            (silent if interval_s else absent).append((heard_at, LATEST))
        found[name] = Unobserved(absent, silent)
    return found


class Hearing(NamedTuple):
    """When a source was last heard, and from when it is silent if it sends heartbeats."""

    site_id: int
    name: str
    heard_at: datetime
    silent_at: datetime | None

    def is_silent(self, now: datetime) -> bool:
        return self.silent_at is not None and now > self.silent_at


def hearings(sites: Iterable[Site]) -> list[Hearing]:
    """Each source of some sites. For a live one, arrival counts and its clock does not."""
    rows = execute(
        """
        SELECT site_id, name, coalesce(live.heard_at, source.last_at),
            coalesce(live.silent_at, source.silent_at)
        FROM diagnostics_source source FULL JOIN diagnostics_livesource live USING (site_id, name)
        WHERE site_id = ANY(%s::integer[]) ORDER BY name
        """,
        [[site.pk for site in sites]],
    )
    return [Hearing(*row) for row in rows]


def elements_at(site: Site, now: datetime) -> QuerySet[Element]:
    """A site's elements, without those that only events dated ahead have named so far."""
    mentions = Mention.objects.filter(site=site).values("element").annotate(first=Min("first_time"))
    ahead = set(mentions.filter(first__gt=now).values_list("element", flat=True))
    if ahead:
        corrections = history_of(site).corrections
        layouts = (period.value for period in corrections.layouts.periods)
        ahead -= {corrections.name_of(each.name) for layout in layouts for each in layout.elements}
    return site.elements.exclude(name__in=ahead)


def earliest_change(site: Site, after_position: int) -> datetime | None:
    """The earliest time whose figures the events after this position may have changed."""
    changes = "SELECT hour FROM diagnostics_change WHERE site_id = %s AND position > %s"
    # Not SQL's min(), which would walk the whole history in order of time.
    return min((hour for (hour,) in execute(changes, [site.pk, after_position])), default=None)
