"""Makes the runtime's events durable: in PostgreSQL or, while that is away, in a local file."""

import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice

from django.db import Error, connections

from journal import stream
from journal.events import NewEvent
from journal.models import Site
from journal.spool import Spool
from journal.validation import validate
from signalbox.runtime import lease
from signalbox.runtime.recorded_simulation import CannotRecordError
from signalbox.runtime.recovery import store_snapshot

logger = logging.getLogger(__name__)

# The longest that the railway waits for the database.
_PATIENCE_S = 0.5
_BATCHES_AT_A_TIME = 200


class Recorder:
    """Records one site's events.

    A helper thread talks to the database, so that a hung server cannot hang the runtime.

    That thread takes its jobs in order, and all state here belongs to the caller's thread. A batch
    that was given up on may still arrive; forwarding it again then changes nothing.
    """

    def __init__(self, site: Site, epoch: int, spool: Spool) -> None:
        self._site, self._epoch, self._spool = site, epoch, spool
        self._database = ThreadPoolExecutor(1, f"{site.code}-database")
        self._behind_since: float | None = None
        self._spooled = self._forwarded = 0
        # What neither the database nor the disk would take. It comes after all that is spooled.
        self._unsaved: list[NewEvent] = []
        self._forwarding: Future[bool] | None = None
        self._forwarding_counts = (0, 0)

    @property
    def behind_s(self) -> float:
        return 0 if self._behind_since is None else time.monotonic() - self._behind_since

    @property
    def is_durable(self) -> bool:
        return not self._unsaved

    def record(self, events: Sequence[NewEvent]) -> None:
        """Store events durably.

        Raises CannotRecordError if the events are only in memory, where they wait their turn.
        """
        if self._behind_since is None:
            job = self._submit(lambda: self._append(events))
            if _finishes(job) and job.result():
                return
            self._behind_since = time.monotonic()
        for event in events:
            validate(event)
        self._unsaved.extend(events)
        self._spool_unsaved()
        if self._unsaved:
            raise CannotRecordError

    def sync(self) -> None:
        """Renew the lease and forward what is waiting. Call it twice a second."""
        self._spool_unsaved()
        self._collect_forwarding()
        if self._forwarding is None:
            spooled, unsaved = self._spooled, list(self._unsaved)
            first = self._forwarded
            self._forwarding_counts = (spooled, len(unsaved))
            self._forwarding = self._submit(lambda: self._forward(first, spooled, unsaved))
            if self._behind_since is not None:
                # With nothing new recorded meanwhile, success means having caught up.
                _finishes(self._forwarding)
                self._collect_forwarding()

    def save_snapshot(self, content: bytes) -> None:
        """Store the state after the last recorded event. Skipped while events are waiting."""
        if self._behind_since is None:
            self._submit(lambda: self._store_snapshot(content))

    def close(self) -> None:
        """Release the lease.

        What is still in the local file is forwarded by whoever takes the lease next.
        """
        self._submit(lambda: lease.release(self._site, self._epoch))
        wait([self._database.submit(connections.close_all)], timeout=5)
        self._database.shutdown(wait=False, cancel_futures=True)

    def _spool_unsaved(self) -> None:
        if self._unsaved:
            try:
                self._spool.add(self._unsaved)
            except OSError as error:
                logger.debug("%s: cannot write the local file: %s", self._site.code, error)
                return
            self._spooled += 1
            self._unsaved = []
            self._forwarding_counts = (self._forwarding_counts[0], 0)

    def _collect_forwarding(self) -> None:
        if self._forwarding is None or not self._forwarding.done():
            return
        job, self._forwarding = self._forwarding, None
        if not job.result():
            return
        self._forwarded, unsaved = self._forwarding_counts
        del self._unsaved[:unsaved]
        if self._behind_since is not None and self._forwarded == self._spooled and self.is_durable:
            self._spool.clear()
            self._spooled = self._forwarded = 0
            self._behind_since = None

    def _submit(self, work: Callable[[], None]) -> "Future[bool]":
        def attempt() -> bool:
            try:
                work()
            except Error as error:
                logger.debug("%s: the database is away: %s", self._site.code, error)
                connections.close_all()
                return False
            return True

        return self._database.submit(attempt)

    def _append(self, events: Sequence[NewEvent]) -> None:
        lease.append_as_holder(self._site, self._epoch, events)

    def _forward(self, first: int, last: int, unsaved: list[NewEvent]) -> None:
        if first < last:
            # A sign of life before the reading, which can be long after a long outage.
            self._append([])
            batches = islice(self._spool.batches(), first, last)
            while some := list(islice(batches, _BATCHES_AT_A_TIME)):
                self._append([event for batch in some for event in batch])
        self._append(unsaved)

    def _store_snapshot(self, content: bytes) -> None:
        with lease.held(self._site, self._epoch):
            store_snapshot(self._site, stream.head(self._site).position, content)


def _finishes(job: "Future[bool]") -> bool:
    return bool(wait([job], timeout=_PATIENCE_S).done)
