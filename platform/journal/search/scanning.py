"""The first few matches in time order, at a cost that does not grow with the journal.

A railway repeats itself: millions of events have a few thousand wordings. So a search picks the
wordings first, and then takes the nearest few events of each from the index of wordings.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from django.db import connection
from django.db.models import BigIntegerField, OuterRef, Q, QuerySet, Subquery
from django.db.models.expressions import RawSQL

from journal.expressions import Wording
from journal.models import Checkpoint, Event, Head, Site
from journal.search.filters import Search
from journal.search.matching import (
    IN_BACKGROUND,
    asks_for_content,
    fresh_sightings,
    sayings,
    within_bounds,
)
from journal.search.models import Saying

# Events fetched in the first round, at most. Later ones fetch only what beats the matches so far.
_FIRST_ROUND_ROWS = 3_000
_GLANCE_EVENTS = 1_000


class Key(NamedTuple):
    """An event's place in the order of a search."""

    time: datetime
    site_id: int
    position: int


def scan(search: Search, limit: int, *, beyond: Key | None = None, forward: bool) -> list[Key]:
    """The first `limit` matches after `beyond`, going forward or back in time."""
    best = _Best(limit, forward)
    digested = Checkpoint.objects.filter(site=OuterRef("site")).values("position")
    heads = Head.objects.filter(site__in=search.sites).annotate(digested=Subquery(digested))
    for head in heads.select_related("site"):
        site = head.site
        bounds = within_bounds(search, site, has_withdrawals=bool(head.withdrawal_position))
        bounds = bounds.filter(_past(beyond, site, forward))
        scope = bounds.filter(site=site)
        if asks_for_content(search):
            fresh = [] if head.digested == head.position else fresh_sightings(search, site, scope)
            known = _beyond(sayings(search, site), beyond, forward)
            best.offer_by_wording(bounds, [each.wording for each in fresh])
            _scan_wordings(site, bounds, known, best)
        else:
            best.offer(scope if search.background else scope.filter(~IN_BACKGROUND))
    return best.keys


@dataclass
class _Best:
    """The matches so far. Once there are enough, the last of them bounds every further query."""

    limit: int
    forward: bool
    keys: list[Key] = field(default_factory=list)

    def within_reach(self, column: str) -> Q:
        if len(self.keys) < self.limit:
            return Q()
        return Q(**{f"{column}__{'lte' if self.forward else 'gte'}": self.keys[-1].time})

    def offer(self, events: QuerySet[Event]) -> None:
        self._take_from("", [], events)

    def offer_by_wording(self, events: QuerySet[Event], wordings: Sequence[int]) -> None:
        """`events` must not name the site, or the planner may take an index that starts with it."""
        if wordings:
            wanted = RawSQL("wanted.wording", [], output_field=BigIntegerField())
            of_one = events.alias(wording=Wording()).filter(wording=wanted)
            each = "unnest(%s::bigint[]) AS wanted (wording), LATERAL"
            self._take_from(each, [list(wordings)], of_one)

    def in_order(self, events: QuerySet[Event]) -> QuerySet[Event]:
        order = ("time", "position") if self.forward else ("-time", "-position")
        return events.filter(self.within_reach("time")).order_by(*order)

    def _take_from(self, prefix: str, given: list[object], events: QuerySet[Event]) -> None:
        """Taken with their ties, so that an index which ends in the time gives the order."""
        by_time = self.in_order(events).order_by("time" if self.forward else "-time")
        inner, values = by_time.values_list(*Key._fields).query.sql_with_params()
        way = "ASC" if self.forward else "DESC"
        with connection.cursor() as cursor:
            cursor.execute(
                f"SELECT near.* FROM {prefix} ({inner} FETCH FIRST %s ROWS WITH TIES) AS near"
                f" ORDER BY 1 {way}, 3 {way} LIMIT %s",
                [*given, *values, self.limit, self.limit],
            )
            self.take(cursor.fetchall())

    def take(self, rows: Sequence[tuple[datetime, int, int]]) -> None:
        keys = {*self.keys, *map(Key._make, rows)}
        self.keys = sorted(keys, reverse=not self.forward)[: self.limit]


def _past(key: Key | None, site: Site, forward: bool) -> Q:
    if key is None:
        return Q()
    way = "gt" if forward else "lt"
    strictly, or_equal = Q(**{f"time__{way}": key.time}), Q(**{f"time__{way}e": key.time})
    if site.pk == key.site_id:
        return or_equal & (strictly | Q(**{f"position__{way}": key.position}))
    return or_equal if (site.pk > key.site_id) == forward else strictly


def _beyond(known: QuerySet[Saying], key: Key | None, forward: bool) -> QuerySet[Saying]:
    if key is None:
        return known
    return known.filter(Q(last_time__gte=key.time) if forward else Q(first_time__lte=key.time))


def _scan_wordings(
    site: Site, bounds: QuerySet[Event], known: QuerySet[Saying], best: _Best
) -> None:
    """Ever larger rounds of wordings, until none is left that could beat the matches so far."""
    edge = "first_time" if best.forward else "last_time"
    ordered = known.order_by(edge if best.forward else f"-{edge}")
    seen: set[int] = set()
    size = max(_FIRST_ROUND_ROWS // best.limit, 2)
    while True:
        # From the top each time, since new events change the order between the rounds.
        reachable = ordered.filter(best.within_reach(edge))
        wordings = list(reachable.values_list("wording", flat=True)[:size])
        are_all = len(wordings) < size
        if not are_all and not seen and _settled_by_glance(bounds.filter(site=site), known, best):
            return
        best.offer_by_wording(bounds, [wording for wording in wordings if wording not in seen])
        if are_all:
            return
        seen.update(wordings)
        size *= 8


def _settled_by_glance(scope: QuerySet[Event], known: QuerySet[Saying], best: _Best) -> bool:
    """Where many wordings match, the very nearest events are likely to hold enough matches."""
    if best.limit > _GLANCE_EVENTS:
        return False
    most = best.limit + _GLANCE_EVENTS
    near = list(best.in_order(scope).values_list(*Key._fields, Wording())[:most])
    wanted = set(
        known.filter(wording__in={row[-1] for row in near}).values_list("wording", flat=True)
    )
    matches = [row[:-1] for row in near if row[-1] in wanted]
    best.take(matches)
    return len(near) < most or len(matches) >= best.limit
