"""A selection pinned to one moment of the journal, and read in constant memory."""

import heapq
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import msgspec
from django.core.exceptions import EmptyResultSet
from django.db import IntegrityError, connection, transaction
from django.db.models import Max, Min, OuterRef, QuerySet, Subquery
from django.utils.translation import gettext as _

from exports.selection import Selection
from history.archive.reading import archived_periods
from history.models import HistoryEvent
from journal import audit, stream, times
from journal.bulk import Progress, stream_rows
from journal.chain import ChainRecord, export_line
from journal.errors import InputError
from journal.models import Event, Head, Site
from journal.sites import system_site
from presentation.archive import archived_sentence

EXPORTED = "export.made"

_ROWS_PER_REPORT = 5_000
_Item = TypeVar("_Item")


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
    part: int
    overlaid: bool
    recorded_time: datetime
    recorded_element: str | None

    @property
    def data(self) -> dict[str, Any]:
        return msgspec.json.decode(self.data_json, type=dict[str, Any])

    @property
    def origin(self) -> str:
        return "derived" if self.part else "corrected" if self.overlaid else "recorded"


class Extract:
    """The events of one export. Those that arrive while it is being read are left out."""

    def __init__(self, selection: Selection, actor: str, progress: Progress | None = None) -> None:
        self.filter = selection.filter
        self.description = selection.description
        self.periods = selection.periods
        self.name, self.members = selection.name, selection.members
        self.actor = actor
        # What the one who exports must know before taking the file away.
        self.archived = list(map(archived_sentence, archived_periods(selection.periods)))
        self.warnings = [*self.archived]
        # The sites whose journal was found damaged.
        self.damaged: list[Site] = []
        # Of the key that signed the file, if one did.
        self.key_fingerprint = ""
        self.made_at = times.now()
        self.events_read = 0
        self._progress = progress
        self.searched = heads = {site: stream.head(site) for site in selection.events}
        self._events = {
            site: events.filter(position__lte=heads[site].position)
            for site, events in selection.events.items()
        }
        self._counts = {site: events.count() for site, events in self._events.items()}
        self.count = sum(self._counts.values())
        # Sites that were searched in vain play no part, unless that is the whole finding.
        self.sites = [site for site in heads if self._counts[site] or self.members] or list(heads)

    @property
    def heads(self) -> dict[Site, Head]:
        return {site: self.searched[site] for site in self.sites}

    def events(self, site: Site) -> QuerySet[HistoryEvent]:
        return self._events[site]

    def lines(self) -> Iterator[bytes]:
        """JSON Lines, site by site, in the order of the chain and as they were recorded.

        A derived event is stood for by its contact.
        """
        for site in self.sites:
            if self._counts[site]:
                yield from self._counted(
                    self.chain_lines(site, self._events[site].values("position"))
                )

    def chain_lines(
        self, site: Site, positions: Collection[int] | QuerySet[Any, Any]
    ) -> Iterator[bytes]:
        """The chain's own bytes at some positions."""
        previous = Event.objects.filter(site=OuterRef("site"), position=OuterRef("position") - 1)
        columns = (*ChainRecord._fields, Subquery(previous.values("hash")), "hash")
        events = Event.objects.filter(site=site, position__in=positions)
        for *fields, previous_hash, own_hash in _rows(events, columns, "position"):
            record = ChainRecord(*fields)
            previous_hash = previous_hash or self._hash_before(site, record.position)
            yield export_line(site.code, record, previous_hash, own_hash) + b"\n"

    def interpreted(self, site: Site) -> Iterator[ExportRow]:
        """The events that are not as they were recorded: corrected ones and derived ones."""
        return _by_time(site, self._events[site].filter(overlaid=True))

    def in_time_order(self) -> Iterator[ExportRow]:
        each = (_by_time(site, self._events[site]) for site in self.sites if self._counts[site])
        return self._counted(heapq.merge(*each, key=attrgetter("time")))

    def time_span(self, site: Site) -> tuple[datetime, datetime] | None:
        """The times of a site's first and last event."""
        if not self._counts[site]:
            return None
        span = self._events[site].aggregate(start=Min("time"), end=Max("time"))
        return span["start"], span["end"]

    def record(self, **details: Any) -> None:
        """Put the export on record in each site's own journal, without naming the others."""
        for site in self.sites:
            data = {"events": self._counts[site], "filter": self._filter_for(site), **details}
            if site in self.damaged:
                data["damaged"] = True
            record_export(site, EXPORTED, data, self.actor)

    def _filter_for(self, site: Site) -> dict[str, Any]:
        if rows := self.filter.get("row"):
            return {"row": [row for row in rows if row.startswith(f"{site.code}:")]}
        return {name: values for name, values in self.filter.items() if name != "site"}

    def _hash_before(self, site: Site, position: int) -> bytes:
        try:
            return stream.hash_at(site, position - 1)
        except stream.MissingHashError:
            if site in self.damaged:
                return b""
            raise InputError(
                _(
                    "Event %(position)d of %(site)s rests on the event before it, which is missing"
                    " from the journal. Have the journal verified. An evidence bundle can still"
                    " be saved, marked as damaged."
                )
                % {"position": position, "site": site.code}
            ) from None

    def _counted(self, items: Iterable[_Item]) -> Iterator[_Item]:
        for item in items:
            self.events_read += 1
            if self._progress and self.events_read % _ROWS_PER_REPORT == 0:
                self._progress(self.events_read, self.count)
            yield item


def record_export(site: Site, type: str, data: dict[str, Any], actor: str) -> None:
    """Journal an export: on the system site, if damage keeps this one from appending."""
    try:
        with transaction.atomic():
            audit.record(site, type, data, actor=actor)
    except IntegrityError:
        audit.record(system_site(), type, {**data, "site": site.code}, actor=actor)


def _by_time(site: Site, events: QuerySet[HistoryEvent]) -> Iterator[ExportRow]:
    rows = _rows(events, ExportRow._fields[1:], "time", "position", "part")
    return (ExportRow(site, *row) for row in rows)


def _rows(events: QuerySet[Any], columns: Sequence[Any], *order: str) -> Iterator[tuple[Any, ...]]:
    try:
        statement, values = events.order_by(*order).values_list(*columns).query.sql_with_params()
    except EmptyResultSet:
        return
    with connection.cursor() as cursor:
        sql = cursor.mogrify(statement, values)
    yield from stream_rows(sql)
