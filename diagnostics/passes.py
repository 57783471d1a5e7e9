"""The base of projectors that go through a site's history in time order, along its layouts."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, ClassVar

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import QuerySet

from diagnostics.models.passes import Backlog, Snapshot
from history.corrections import Corrections
from history.events import History, derived_history_of
from history.projection import ArchiveNeededError, Projector
from journal import stream
from journal.archive.reading import archived_until
from journal.bulk import execute
from journal.events import StoredEvent
from journal.models import ProjectionFailure, Site
from journal.times import EARLIEST, LATEST

logger = logging.getLogger(__name__)

BEGINNING = datetime.min.replace(tzinfo=UTC) + timedelta(days=2)
# Events are judged once they are this old, so that those still on their way raise no alarm.
_TRANSIT = timedelta(seconds=2)
_PAUSE = timedelta(seconds=1)
_TICK = timedelta(microseconds=1)
_LASTING_EVERY = 5_000
_RECENT = 100

# These two run at every wake-up, where building a queryset costs more than the query.
_MARK = """
WITH within AS (
    DELETE FROM {snapshots} WHERE site_id = %(site)s AND time BETWEEN %(first)s AND %(end)s
), following AS (
    UPDATE {snapshots} SET outdated = true WHERE id = (
        SELECT id FROM {snapshots} WHERE site_id = %(site)s AND time > %(end)s
        ORDER BY time LIMIT 1
    )
)
INSERT INTO {backlog} AS due (site_id, first, last) VALUES (%(site)s, %(first)s, %(last)s)
ON CONFLICT (site_id) DO UPDATE
SET first = least(due.first, excluded.first), last = greatest(due.last, excluded.last)
"""
_DUE = "SELECT last FROM {backlog} WHERE site_id = %s AND first < %s"


class Pass(ABC):
    """One stretch of a pass, which begins at a snapshot or before the first event."""

    @abstractmethod
    def rows_through(self, end: datetime, most: int) -> Sequence[tuple[Any, ...]]:
        """The next events up to a time: about so many, but no instant is split.

        Each begins with its time.
        """

    @abstractmethod
    def take(self, rows: Sequence[Any]) -> None: ...

    @abstractmethod
    def save(self) -> bytes:
        """The state for a snapshot. Equal states give equal bytes."""

    @abstractmethod
    def store(self, end: datetime) -> None:
        """Store what the events up to a time have settled. More events follow."""

    @abstractmethod
    def store_last(self, now: datetime, last: datetime) -> bool:
        """Store all that stands at present, `last` being the latest time that was marked.

        Returns whether time alone may yet change it.
        """


class PassProjector(Projector):
    """Makes its pass once a site has caught up.

    Batches only mark what must be judged. Otherwise an import of older events would replay all that
    follows it, batch after batch. After a change in the past, judging stops as soon as the pass
    is again in the state of a snapshot.
    """

    backlog: ClassVar[type[Backlog]]
    snapshots: ClassVar[type[Snapshot]]

    @abstractmethod
    def begin(self, history: History, saved: bytes | None, through: datetime) -> Pass: ...

    @abstractmethod
    def forget(self, site: Site) -> None:
        """Take back all that was found, since the site has no layout any more."""

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        times = [event.time for event in events]
        self.mark(site, min(times), max(times))

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        self.apply(site, events)

    def reconsider(self, site: Site, before: Corrections, after: Corrections) -> None:
        spans = before.layouts.differences(after.layouts)
        if after.layouts.periods and before.aliases != after.aliases:
            spans = [(EARLIEST, LATEST)]
        for start, end in spans:
            self.mark(site, start, start, end)

    def reset(self, site: Site) -> None:
        self._rows(self.backlog, site).delete()
        self._rows(self.snapshots, site).delete()

    @classmethod
    def mark(cls, site: Site, first: datetime, last: datetime, end: datetime | None = None) -> None:
        """Have events between two times judged again, and distrust the snapshots up to `end`."""
        tables = {"backlog": cls.backlog._meta.db_table, "snapshots": cls.snapshots._meta.db_table}
        span = {"first": first, "last": last, "end": end or last}
        execute(_MARK.format(**tables), {"site": site.pk, **span})

    @classmethod
    def due(cls, site: Site, now: datetime) -> datetime | None:
        """The latest time that is marked, if anything is to be judged now."""
        rows = execute(_DUE.format(backlog=cls.backlog._meta.db_table), [site.pk, now - _TRANSIT])
        return rows[0][0] if rows else None

    def advance(self, site: Site, now: datetime) -> bool:
        if (last := self.due(site, now)) is None:
            return False
        try:
            with transaction.atomic():
                return self._judge(site, last, now - _TRANSIT)
        except (OperationalError, InterfaceError, ArchiveNeededError):
            raise
        except Exception as error:
            # Its own defect must be seen, and must not hold up the site's alarms.
            logger.exception("%s failed on %s", self.name, site.code)
            self._rows(self.backlog, site).delete()
            failure = {"position": stream.head(site).position, "error": f"{error!r:.500}"}
            ProjectionFailure.objects.get_or_create(
                site=site, projector=self.name, error=failure["error"], defaults=failure
            )
            return False

    def _judge(self, site: Site, last: datetime, until: datetime) -> bool:
        """Judge on to the next snapshot, or else to the present. Returns whether more is due."""
        history = derived_history_of(site)
        snapshots = self._rows(self.snapshots, site).order_by("time")
        backlog = self._rows(self.backlog, site)
        if not history.corrections.layouts.periods:
            if snapshots.delete()[0]:
                self.forget(site)
            backlog.delete()
            return False
        outdated = snapshots.filter(outdated=True).first()
        start = snapshots.filter(time__lt=outdated.time if outdated else until).last()
        saved, through = (bytes(start.state), start.time) if start else (None, BEGINNING)
        stretch = self.begin(history, saved, through)
        end = outdated.time if outdated else until - _TICK
        rows = stretch.rows_through(end, _LASTING_EVERY)
        # Of each kind of archived event the last stays, so none is missed if none is met.
        if rows and rows[0][0] <= (archived_until(site) or BEGINNING):
            raise ArchiveNeededError(through)
        stretch.take(rows)
        is_cut_short = len(rows) >= _LASTING_EVERY and rows[-1][0] < end
        if outdated and not is_cut_short:
            _renew(snapshots, outdated, stretch.save())
        elif rows:
            _add_snapshot(site, snapshots, start, rows, stretch.save(), prune=not outdated)
        if outdated or is_cut_short:
            stretch.store(rows[-1][0] if is_cut_short else end)
            return True
        if stretch.store_last(until, last):
            backlog.update(first=until + _PAUSE)
        else:
            backlog.delete()
        return False

    @staticmethod
    def _rows(model: type[Any], site: Site) -> QuerySet[Any]:
        rows: QuerySet[Any] = model.objects.filter(site=site)
        return rows


def _renew(snapshots: QuerySet[Any], snapshot: Snapshot, state: bytes) -> None:
    """Store what the pass has now come to. If that is news, what follows must be judged too."""
    if state != bytes(snapshot.state):
        snapshots.filter(pk__in=snapshots.filter(time__gt=snapshot.time)[:1]).update(outdated=True)
    snapshot.state, snapshot.outdated = state, False
    snapshot.save()


def _add_snapshot(
    site: Site,
    snapshots: QuerySet[Any],
    before: Snapshot | None,
    rows: Sequence[tuple[Any, ...]],
    state: bytes,
    *,
    prune: bool,
) -> None:
    """A few recent snapshots are kept for events that come late, and one in thousands for good."""
    counted = before.count if before else 0
    count = counted + len(rows)
    lasting = count // _LASTING_EVERY > counted // _LASTING_EVERY
    snapshots.create(site=site, time=rows[-1][0], count=count, lasting=lasting, state=state)
    if prune:
        snapshots.filter(lasting=False, count__lt=count - _RECENT).delete()
