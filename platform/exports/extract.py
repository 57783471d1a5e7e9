"""A selection pinned to one moment of the journal, and read in constant memory."""

import heapq
from collections.abc import Iterator, Sequence
from datetime import datetime
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
from django.db import connection
from django.db.models import Max, Min, OuterRef, QuerySet, Subquery

from exports.selection import Selection
from journal import audit, stream, times
from journal.bulk import Progress, stream_rows
from journal.chain import ChainRecord, export_line
from journal.models import Event, Site

EXPORTED = "export.made"

_ROWS_PER_REPORT = 5_000


class ExportRow(NamedTuple):
    """An event, as spreadsheets and listings show it."""

    site: Site
    time: datetime
    type: str
    element: str | None
    actor: str | None
    source: str
    id: str
    position: int
    data_json: str
    hash: bytes

    @property
    def data(self) -> dict[str, Any]:
        return msgspec.json.decode(self.data_json, type=dict[str, Any])


class Extract:
    """The events of one export. Those that arrive while it is being read are left out."""

    def __init__(self, selection: Selection, actor: str, progress: Progress | None = None) -> None:
        self.filter = selection.filter
        self.description = selection.description
        self.actor = actor
        self.made_at = times.now()
        self.events_read = 0
        self._progress = progress
        heads = {site: stream.head(site) for site in selection.events}
        self._events = {
            site: events.filter(position__lte=heads[site].position)
            for site, events in selection.events.items()
        }
        self._counts = {site: events.count() for site, events in self._events.items()}
        self.count = sum(self._counts.values())
        # Sites that were searched in vain play no part, unless that is the whole finding.
        self.sites = [site for site in heads if self._counts[site]] or list(heads)
        self.heads = {site: heads[site] for site in self.sites}

    def lines(self) -> Iterator[bytes]:
        """JSON Lines, site by site, in the order of the chain."""
        previous = Event.objects.filter(site=OuterRef("site"), position=OuterRef("position") - 1)
        columns = (*ChainRecord._fields, Subquery(previous.values("hash")), "hash")
        for site in self.sites:
            for *fields, previous_hash, own_hash in self._rows(
                site, self._chain(site), columns, "position"
            ):
                record = ChainRecord(*fields)
                previous_hash = previous_hash or stream.hash_at(site, record.position - 1)
                yield export_line(site.code, record, previous_hash, own_hash) + b"\n"

    def in_time_order(self) -> Iterator[ExportRow]:
        return heapq.merge(*map(self._by_time, self.sites), key=attrgetter("time"))

    def time_spans(self) -> dict[Site, tuple[datetime, datetime]]:
        """The times of each site's first and last event."""
        spans = {
            site: self._events[site].aggregate(start=Min("time"), end=Max("time"))
            for site in self.sites
            if self._counts[site]
        }
        return {site: (span["start"], span["end"]) for site, span in spans.items()}

    def record(self, **details: Any) -> None:
        """Put the export on record in each site's own journal, without naming the others."""
        for site in self.sites:
            data = {"events": self._counts[site], "filter": self._filter_for(site), **details}
            audit.record(site, EXPORTED, data, actor=self.actor)

    def _filter_for(self, site: Site) -> dict[str, Any]:
        if rows := self.filter.get("row"):
            return {"row": [row for row in rows if row.startswith(f"{site.code}:")]}
        return {name: values for name, values in self.filter.items() if name != "site"}

    def _by_time(self, site: Site) -> Iterator[ExportRow]:
        return (
            ExportRow(site, *row)
            for row in self._rows(
                site, self._events[site], ExportRow._fields[1:], "time", "position", "part"
            )
        )

    def _chain(self, site: Site) -> QuerySet[Event]:
        """The selected events as they were recorded. A derived one is stood for by its contact."""
        return Event.objects.filter(site=site, position__in=self._events[site].values("position"))

    def _rows(
        self, site: Site, events: QuerySet[Any], columns: Sequence[Any], *order: str
    ) -> Iterator[tuple[Any, ...]]:
        if not self._counts[site]:
            return
        query = events.order_by(*order).values_list(*columns).query
        with connection.cursor() as cursor:
            sql = cursor.mogrify(*query.sql_with_params())
        for row in stream_rows(sql):
            self.events_read += 1
            if self._progress and self.events_read % _ROWS_PER_REPORT == 0:
                self._progress(self.events_read, self.count)
            yield row
