"""Which events to export: the result of a search, or the rows that were ticked in it."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.http import QueryDict
from django.utils.translation import gettext as _

from history.events import standing_events
from history.models import HistoryEvent
from journal.errors import InputError
from journal.models import Site, SiteQuerySet
from search.filters import PARAMETERS, parse_search
from search.matching import matching

TICKED = "row"


@dataclass(frozen=True)
class Selection:
    """The events chosen for export, by site.

    `filter` is for manifests and the journal; `description` says the same to a reader.
    """

    events: dict[Site, QuerySet[HistoryEvent]]
    filter: dict[str, Any]
    description: list[tuple[str, str]]

    def count_up_to(self, limit: int) -> int:
        """The number of events, at most `limit`, so that it is quick on any journal."""
        found = 0
        for events in self.events.values():
            found += events[: limit - found].count()
        return found


def selecting_part(query: QueryDict) -> QueryDict:
    """The parameters that choose events, without those for paging and the like."""
    kept = QueryDict(mutable=True)
    for name in [*PARAMETERS, TICKED]:
        if values := [value for value in query.getlist(name) if value]:
            kept.setlist(name, values)
    return kept


def select(query: QueryDict, sites: SiteQuerySet, *, background: bool = False) -> Selection:
    """The events that a query string chooses.

    Raises InputError, also for a site that is not among `sites`.
    """
    query = selecting_part(query)
    if TICKED in query:
        return _ticked(query.getlist(TICKED), sites)
    search = parse_search(query, sites, background=background)
    return Selection(
        {site: matching(search, site) for site in search.sites},
        dict(query.lists()),
        [(str(label), str(text)) for label, text in search.describe()],
    )


def _ticked(rows: list[str], sites: SiteQuerySet) -> Selection:
    allowed = {site.code: site for site in sites}
    positions = defaultdict(list)
    for row in rows:
        found = re.fullmatch(r"(.+):([0-9]{1,18})", row)
        if not found or found[1] not in allowed:
            raise InputError(
                _("Row %(row)r is not SITE:POSITION on a site that you may export.") % {"row": row}
            )
        positions[allowed[found[1]]].append(int(found[2]))
    events = {
        site: standing_events(site).filter(position__in=ticked)
        for site, ticked in positions.items()
    }
    return Selection(events, {TICKED: rows}, [(_("Ticked rows"), str(len(set(rows))))])
