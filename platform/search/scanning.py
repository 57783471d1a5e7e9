"""The first few matches in time order, at a cost that does not grow with the journal.

A railway repeats itself: millions of events have a few thousand wordings. So a search picks the
wordings first, and then takes the nearest few events of each from the index of wordings.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import or_

from django.db.models import Q, QuerySet

from history.events import History, histories_of
from history.models import HistoryEvent
from journal.models import Site
from search.filters import Search
from search.matching import (
    IN_BACKGROUND,
    asks_for_content,
    fresh_samples,
    matching_texts,
    within_bounds,
)
from search.models import EventText
from search.nearest import EventKey, NearestEvents

# Wordings tried in the first round. Later ones try only those that could beat the matches so far.
_FIRST_ROUND = 500
_NEAREST_EVENTS = 1_000


def scan(
    search: Search, limit: int, *, beyond: EventKey | None = None, forward: bool
) -> list[EventKey]:
    """The first `limit` matches after `beyond`, going forward or back in time."""
    best = NearestEvents(limit, forward)
    for histories in alike_in_period(search):
        sites, bounds = [each.site for each in histories], within_bounds(search, histories)
        bounds = bounds.filter(_past(beyond, forward))
        if not asks_for_content(search):
            shown = bounds if search.background else bounds.filter(~IN_BACKGROUND)
            best.offer_by_site(shown, sites)
            continue
        tails = [
            Q(site=each.site, position__range=(each.derived + 1, each.stored))
            for each in histories
            if each.derived < each.stored
        ]
        if tails:
            fresh = fresh_samples(search, bounds.filter(reduce(or_, tails)))
            best.offer_by_wording(bounds, [each.wording for each in fresh])
        _scan_wordings(sites, bounds, _beyond(matching_texts(search, sites), beyond, forward), best)
    return best.keys


def alike_in_period(search: Search) -> list[list[History]]:
    """The sites' histories, grouped by the period that the search means in their time zones."""
    alike = defaultdict(list)
    for history in histories_of(search.sites):
        alike[search.period(history.site)].append(history)
    return list(alike.values())


def _past(key: EventKey | None, forward: bool) -> Q:
    if key is None:
        return Q()
    way = "gt" if forward else "lt"
    time, site, position, part = (
        Q(**{f"{field}__{way}": value}) for field, value in key._asdict().items()
    )
    on_site = Q(site_id=key.site_id) & (position | (Q(position=key.position) & part))
    return Q(**{f"time__{way}e": key.time}) & (time | site | on_site)


def _beyond(known: QuerySet[EventText], key: EventKey | None, forward: bool) -> QuerySet[EventText]:
    if key is None:
        return known
    return known.filter(Q(last_time__gte=key.time) if forward else Q(first_time__lte=key.time))


def _scan_wordings(
    sites: Sequence[Site],
    bounds: QuerySet[HistoryEvent],
    known: QuerySet[EventText],
    best: NearestEvents,
) -> None:
    """Ever larger rounds of wordings, until none is left that could beat the matches so far."""
    edge = "first_time" if best.forward else "last_time"
    ordered = known.order_by(edge if best.forward else f"-{edge}")
    seen: set[int] = set()
    size = _FIRST_ROUND
    while True:
        # From the top each time, since new events change the order between the rounds.
        reachable = ordered.filter(best.within_reach(edge))
        wordings = list(reachable.values_list("wording", flat=True)[:size])
        are_all = len(wordings) < size
        if not are_all and not seen and _settled_by_nearest(sites, bounds, known, best):
            return
        best.offer_by_wording(bounds, [wording for wording in wordings if wording not in seen])
        if are_all:
            return
        seen.update(wordings)
        size *= 8


def _settled_by_nearest(
    sites: Sequence[Site],
    bounds: QuerySet[HistoryEvent],
    known: QuerySet[EventText],
    best: NearestEvents,
) -> bool:
    """Whether the very nearest events hold enough matches, as is likely if many wordings do."""
    if best.limit > _NEAREST_EVENTS:
        return False
    near = NearestEvents(best.limit + _NEAREST_EVENTS, best.forward)
    near.offer_by_site(bounds.filter(best.within_reach("time")), sites)
    among = known.filter(wording__in={each.wording for each in near.found})
    wanted = set(among.values_list("wording", flat=True))
    matches = [each for each in near.found if each.wording in wanted]
    best.take(matches)
    return len(near.found) < near.limit or len(matches) >= best.limit
