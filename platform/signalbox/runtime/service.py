"""The runtime role: a thread for each simulated site, and one that brings them their requests."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from queue import SimpleQueue

from django.db import Error, connection, connections
from django.db.models.functions import Now

from history.layouts import layout_at
from journal.bulk import execute
from journal.events import RUNTIME_SOURCE
from journal.ids import is_stored_sql
from journal.models import Site
from signalbox.commands import NOTIFY_CHANNEL
from signalbox.models import Request
from signalbox.runtime.event_builder import Caller
from signalbox.runtime.lease import FencedError
from signalbox.runtime.recorder import Recorder
from signalbox.runtime.recovery import recover
from signalbox.runtime.site_runner import IncomingRequest, SiteRunner
from signalbox.runtime.standby import holder_lock, spool_of, wait_for_lease

logger = logging.getLogger(__name__)

_RETRY_S = 0.5
_AFTER_A_BUG_S = 5
_STOP_PATIENCE_S = 7
# One statement, so one snapshot: an answer that is not stored in it can only come from the holder
# of that epoch, which remembers what it has answered.
_IS_ANSWERED = is_stored_sql("request.site_id", f"'{RUNTIME_SOURCE}'", "request.event_id")
_UNANSWERED = f"""
    SELECT site_id, epoch, expires_at - now(), verb, args, actor, note, event_id
    FROM signalbox_request AS request JOIN signalbox_lease USING (site_id)
    WHERE expires_at > now() AND NOT {_IS_ANSWERED}
    ORDER BY request.id
"""


class RuntimeService:
    def __init__(self) -> None:
        self.stopping = threading.Event()
        self._inboxes: dict[int, SimpleQueue[IncomingRequest]] = {}
        self._site_stopping: dict[int, threading.Event] = {}
        self._threads: list[threading.Thread] = []
        self._next_scan_at = 0.0

    def start(self) -> None:
        self._run_repeatedly("requests", self._dispatch, self.stopping)

    def is_polling(self) -> bool:
        """Whether it has looked for requests lately, which needs the database."""
        return time.monotonic() < self._next_scan_at + 5

    def stop(self) -> None:
        for stopping in (self.stopping, *self._site_stopping.values()):
            stopping.set()
        deadline = time.monotonic() + _STOP_PATIENCE_S
        for thread in list(self._threads):
            thread.join(max(0, deadline - time.monotonic()))

    def _run_repeatedly(
        self, name: str, work: Callable[[], None], stopping: threading.Event
    ) -> None:
        def repeat() -> None:
            while not (stopping.is_set() or self.stopping.is_set()):
                try:
                    work()
                except FencedError as error:
                    logger.info("%s", error)
                except Error as error:
                    logger.info("%s: waiting for the database: %s", name, error)
                    stopping.wait(_RETRY_S)
                except Exception:
                    logger.exception("%s: stopped in the safe state; starting again", name)
                    stopping.wait(_AFTER_A_BUG_S)
                finally:
                    connections.close_all()

        self._threads.append(threading.Thread(target=repeat, name=name, daemon=True))
        self._threads[-1].start()

    def _serve(
        self, site: Site, inbox: "SimpleQueue[IncomingRequest]", stopping: threading.Event
    ) -> None:
        epoch = wait_for_lease(site, stopping)
        if epoch is None:
            return
        with (
            holder_lock(site, epoch),
            closing(Recorder(site, epoch, spool_of(site, epoch))) as recorder,
        ):
            state = recover(site, keep_lease=recorder.sync)
            connection.close()
            SiteRunner(site, epoch, state, recorder).run(inbox, stopping)

    def _dispatch(self) -> None:
        with connection.cursor() as cursor:
            cursor.execute(f"LISTEN {NOTIFY_CHANNEL}")
        while not self.stopping.is_set():
            if time.monotonic() >= self._next_scan_at:
                self._next_scan_at = time.monotonic() + 1
                self._follow_sites()
                Request.objects.filter(expires_at__lt=Now()).delete()
            self._deliver()
            with connection.wrap_database_errors:
                list(connection.connection.notifies(timeout=_RETRY_S, stop_after=1))

    def _follow_sites(self) -> None:
        """Start the sites that are new or reinstated, and stop those that are retired."""
        sites = Site.objects.in_service().filter(simulated=True).in_bulk()
        for retired in self._inboxes.keys() - sites.keys():
            del self._inboxes[retired]
            self._site_stopping.pop(retired).set()
        for pk, site in sites.items():
            if pk not in self._inboxes and layout_at(site):
                inbox = self._inboxes[pk] = SimpleQueue()
                stopping = self._site_stopping[pk] = threading.Event()
                self._run_repeatedly(
                    site.code, partial(self._serve, site, inbox, stopping), stopping
                )

    def _deliver(self) -> None:
        asked_at = time.monotonic()
        for site_id, epoch, left, verb, args, *caller in execute(_UNANSWERED, []):
            if inbox := self._inboxes.get(site_id):
                inbox.put(
                    IncomingRequest(
                        epoch, asked_at + left.total_seconds(), verb, args, Caller(*caller)
                    )
                )
