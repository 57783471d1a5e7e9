"""Merges many runs of events, each of which an index holds in time order, reading few of each."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from math import ceil
from typing import Literal, NamedTuple

from django.db.models import BigIntegerField, Q, QuerySet
from django.db.models.expressions import RawSQL

from history.models import HistoryEvent
from journal.bulk import execute
from journal.expressions import Wording
from journal.models import Site

# What the events of one run have in common.
_Run = Literal["site_id", "wording"]


class EventKey(NamedTuple):
    """An event's place in the order of a search."""

    time: datetime
    site_id: int
    position: int
    part: int = 0


class FoundEvent(NamedTuple):
    time: datetime
    site_id: int
    position: int
    part: int
    wording: int


@dataclass
class NearestEvents:
    """The first events so far. Once there are enough, the last one bounds every further query."""

    limit: int
    forward: bool
    found: list[FoundEvent] = field(default_factory=list)

    @property
    def keys(self) -> list[EventKey]:
        return [EventKey(*each[:4]) for each in self.found]

    def within_reach(self, column: str) -> Q:
        if len(self.found) < self.limit:
            return Q()
        return Q(**{f"{column}__{'lte' if self.forward else 'gte'}": self.found[-1].time})

    def take(self, found: Iterable[FoundEvent]) -> None:
        self.found = sorted({*self.found, *found}, reverse=not self.forward)[: self.limit]

    def offer_by_site(self, events: QuerySet[HistoryEvent], sites: Iterable[Site]) -> None:
        self._merge(events, "site_id", [site.pk for site in sites])

    def offer_by_wording(self, events: QuerySet[HistoryEvent], wordings: Sequence[int]) -> None:
        """Take the nearest of some wordings. A site named in `events` would mislead the planner."""
        self._merge(events, "wording", wordings)

    def _merge(self, events: QuerySet[HistoryEvent], run: _Run, wanted: Sequence[int]) -> None:
        """Merge runs. One is read further only if all that was read of it is among the nearest."""
        one = RawSQL("wanted.run", [], output_field=BigIntegerField())
        of_one = events.annotate(wording=Wording()).filter(**{run: one})
        depth = 0
        while wanted and depth < self.limit:
            depth = min(max(4 * depth, ceil(2 * self.limit / len(wanted))), self.limit)
            found = self._read(of_one, wanted, depth)
            self.take(found)
            counts = Counter(getattr(each, run) for each in found)
            wanted = [each for each, count in counts.items() if count >= depth]

    def _read(
        self, of_one: QuerySet[HistoryEvent], wanted: Sequence[int], depth: int
    ) -> list[FoundEvent]:
        """The first events of each run, with their ties, so that an index gives the order."""
        order, way = ("time", "ASC") if self.forward else ("-time", "DESC")
        reachable = of_one.filter(self.within_reach("time")).order_by(order)
        inner, values = reachable.values_list(*FoundEvent._fields).query.sql_with_params()
        rows = execute(
            "SELECT near.* FROM unnest(%s::bigint[]) AS wanted (run),"
            f" LATERAL ({inner} FETCH FIRST {depth} ROWS WITH TIES) AS near"
            f" ORDER BY 1 {way}, 2 {way}, 3 {way}, 4 {way} LIMIT {self.limit}",
            [list(wanted), *values],
        )
        return list(map(FoundEvent._make, rows))
