"""What others ask about observation."""

from collections import defaultdict
from datetime import datetime

from diagnostics.models import Silence, Source
from diagnostics.spans import Span
from journal.bulk import execute
from journal.models import Site


def silences(site: Site, start: datetime, end: datetime, now: datetime) -> dict[str, list[Span]]:
    """Each source's silences that touch a period, in order. One that still lasts ends at `now`."""
    found = defaultdict(list)
    ended = Silence.objects.filter(site=site, start__lt=end, end__gt=start, noticed_at__lt=now)
    for source, first, last in ended.order_by("start").values_list("source", "start", "end"):
        found[source].append((first, min(last, now)))
    if now > start:
        for silent in Source.objects.filter(site=site, silent_at__lt=now, last_at__lt=end):
            found[silent.name].append((silent.last_at, now))
    return dict(found)


def earliest_change(site: Site, after_position: int) -> datetime | None:
    """The events after this position have changed no figure for any earlier time."""
    changes = "SELECT hour FROM diagnostics_change WHERE site_id = %s AND position > %s"
    # Not SQL's min(), which would walk the whole history in order of time.
    return min((hour for (hour,) in execute(changes, [site.pk, after_position])), default=None)
