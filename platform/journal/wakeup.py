"""Tells the workers that a site has new events, without ever holding up the writer."""

import logging
import threading
import time

from celery import current_app

logger = logging.getLogger(__name__)

# Every site is seen to this often, woken or not.
SWEEP_INTERVAL_S = 5
# Appends that follow each other within this time share one task. The pause comes first, so that
# the workers do not take the processor while the writer is still answering its caller.
_PAUSE_S = 0.1

_waiting: set[int] = set()
_changed = threading.Condition()
_sender: threading.Thread | None = None


def enable() -> None:
    """Start sending wake-ups. A short command does not, and leaves its events to the sweep."""
    global _sender
    if _sender is None:
        _sender = threading.Thread(target=_send_for_ever, name="wakeup", daemon=True)
        _sender.start()


def wake_projectors(site_id: int) -> None:
    if _sender is not None:
        with _changed:
            _waiting.add(site_id)
            _changed.notify()


def _send_for_ever() -> None:
    reachable = True
    while True:
        with _changed:
            _changed.wait_for(lambda: _waiting)
        time.sleep(_PAUSE_S)
        with _changed:
            site_ids = sorted(_waiting)
            _waiting.clear()
        try:
            for site_id in site_ids:
                current_app.send_task("journal.project", [site_id], retry=False, expires=60)
            reachable = True
        except Exception as error:
            if reachable:
                logger.warning("Redis is away (%s); alarms will catch up when it is back", error)
            reachable = False
