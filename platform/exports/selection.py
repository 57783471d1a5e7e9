"""Which events to export: the result of a search, or the rows that were ticked in it."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

from django.db.models import Q, QuerySet
from django.http import QueryDict
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _

from history.events import standing_events
from history.models import HistoryEvent
from journal import times
from journal.errors import InputError
from journal.models import Site, SiteQuerySet
from search.filters import PARAMETERS, parse_search
from search.matching import matching

if TYPE_CHECKING:
    from exports.extract import Extract

TICKED = "row"
# In a job's query, and never in a request's: a subject's name, and the page to go back to.
SUBJECT, BACK = "subject", "back"
MOST_TICKED = 5_000
# A derived event shares its contact's position, so it has its part and its millisecond too.
_ROW = re.compile(r"([^:]+):([0-9]{1,18})(?::([0-9]{1,19}):(-?[0-9]{1,14}))?")


_subjects: dict[str, str] = {}


class Member(NamedTuple):
    """A file that a subject adds to its bundle."""

    name: str
    content: bytes | Iterable[bytes]
    is_derived: bool = True


@dataclass(frozen=True)
class Selection:
    """The events chosen for export, by site.

    `filter` is for manifests and the journal; `description` says the same to a reader.
    """

    events: dict[Site, QuerySet[HistoryEvent]]
    filter: dict[str, Any]
    description: list[tuple[str, str]]
    # A search's start and end on each site, where it has them. Ticked rows have no period.
    periods: dict[Site, tuple[datetime | None, datetime | None]] = field(default_factory=dict)
    # Only a subject has these: a name for the file, and files of its own for the bundle.
    name: str = ""
    members: "Callable[[Extract], Iterable[Member]] | None" = None

    def count_up_to(self, limit: int) -> int:
        """The number of events, at most `limit`, so that it is quick on any journal."""
        found = 0
        for events in self.events.values():
            found += events[: limit - found].count()
        return found


def ticked_rows(query: QueryDict) -> list[str]:
    return list(dict.fromkeys(" ".join(query.getlist(TICKED)).split()))


def site_of(row: str) -> str:
    return row.partition(":")[0]


def selecting_part(query: QueryDict) -> QueryDict:
    """The parameters that choose events, without those for paging and the like."""
    kept = QueryDict(mutable=True)
    if rows := ticked_rows(query):
        # As one value, since Django reads no more than 1,000 of them.
        kept[TICKED] = " ".join(rows)
    for name in PARAMETERS:
        if values := [value for value in query.getlist(name) if value]:
            kept.setlist(name, values)
    return kept


def select(query: QueryDict, sites: SiteQuerySet, *, background: bool = False) -> Selection:
    """The events that a query string chooses.

    Raises InputError, also for a site that is not among `sites`.
    """
    query = selecting_part(query)
    if TICKED in query:
        return _ticked(ticked_rows(query), sites)
    search = parse_search(query, sites, background=background)
    return Selection(
        {site: matching(search, site) for site in search.sites},
        dict(query.lists()),
        [(str(label), str(text)) for label, text in search.describe()],
        {site: search.period(site) for site in search.sites},
    )


def register_subject(name: str, function: str) -> None:
    """Let a higher package export something of its own, such as a case, from `AppConfig.ready`.

    `function` is the dotted path of one that is called as `select` is.
    """
    _subjects[name] = function


def select_for_job(query: QueryDict, sites: SiteQuerySet) -> Selection:
    choose = import_string(_subjects[query.get(SUBJECT, "")]) if SUBJECT in query else select
    return choose(query, sites)


def _ticked(rows: list[str], sites: SiteQuerySet) -> Selection:
    if len(rows) > MOST_TICKED:
        raise InputError(
            _("At most %(limit)d rows can be ticked. Export a search's whole result instead.")
            % {"limit": MOST_TICKED}
        )
    allowed = {site.code: site for site in sites}
    by_site = defaultdict(list)
    for row in rows:
        found = _ROW.fullmatch(row)
        if not found or found[1] not in allowed:
            raise InputError(
                _("Row %(row)r is not SITE:POSITION on a site that you may export.") % {"row": row}
            )
        by_site[allowed[found[1]]].append(found)
    events = {site: standing_events(site).filter(_among(own)) for site, own in by_site.items()}
    return Selection(events, {TICKED: rows}, [(_("Ticked rows"), str(len(rows)))])


def _among(rows: Iterable[re.Match[str]]) -> Q:
    positions, recorded, derived = set(), [], []
    for row in rows:
        positions.add(position := int(row[2]))
        if row[3] is None:
            recorded.append(position)
        else:
            time = times.from_ms(max(int(row[4]), times.to_ms(times.EARLIEST)))
            within = Q(time__gte=time, time__lt=time + times.MILLISECOND)
            derived.append(Q(within, position=position, part=int(row[3])))
    either = Q(Q(position__in=recorded, part=0), *derived, _connector=Q.OR)
    return Q(either, position__in=positions)
