"""The time that was not observed, and how far back late events reach."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from diagnostics.observation.silences import allowed_gap
from history.timeline import Span
from journal.bulk import execute
from journal.models import Site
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


def earliest_change(site: Site, after_position: int) -> datetime | None:
    """The earliest time whose figures the events after this position may have changed."""
    changes = "SELECT hour FROM diagnostics_change WHERE site_id = %s AND position > %s"
    # Not SQL's min(), which would walk the whole history in order of time.
    return min((hour for (hour,) in execute(changes, [site.pk, after_position])), default=None)
