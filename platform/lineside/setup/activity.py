"""What a site's log holds of each name: how much, and the latest of it."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from django.db.models import Min, Sum

from history.events import History
from history.models import Mention
from history.wiring import CONTACT_CHANGED
from journal import times
from journal.bulk import execute
from journal.models import Site

# The suffix is what leads to the index of states.
_LATEST = """
    SELECT name, found.time, found.data::json ->> 'state'
    FROM unnest(%(names)s::text[]) AS name, LATERAL (
        SELECT time, seq, id, data FROM history_event AS event
        WHERE site_id = %(site)s AND element = name AND type LIKE '%%.changed' AND type = %(type)s
            AND time >= %(start)s AND time < %(end)s AND {counts}
        ORDER BY time DESC, seq DESC, id DESC LIMIT %(most)s
    ) AS found
    ORDER BY found.time, found.seq, found.id
"""


class Activity(NamedTuple):
    reports: int
    first: datetime


class Report(NamedTuple):
    time: datetime
    state: str


def contact_activity(site: Site) -> dict[str, Activity]:
    rows = Mention.objects.filter(site=site, type=CONTACT_CHANGED).values_list("element")
    totals = rows.annotate(reports=Sum("events"), first=Min("first_time"))
    return {name: Activity(reports, first) for name, reports, first in totals}


def latest_reports(
    history: History,
    names: Iterable[str],
    most: int,
    *,
    type: str = CONTACT_CHANGED,
    start: datetime = times.EARLIEST,
    end: datetime | None = None,
) -> dict[str, list[Report]]:
    """The last few states of each element before `end`, or before now, oldest first."""
    counts, values = history.sql("event")
    values |= {"names": list(names), "site": history.site.pk, "type": type, "most": most}
    values |= {"start": start, "end": end or times.now()}
    found = defaultdict(list)
    for name, time, state in execute(_LATEST.format(counts=counts), values):
        # The wiring passes over a collector's "unknown".
        if type != CONTACT_CHANGED or state in ("up", "down"):
            found[name].append(Report(time, state))
    return dict(found)
