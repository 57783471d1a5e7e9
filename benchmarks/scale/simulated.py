"""A fortnight that the real runtime made for one of the examples."""

from datetime import UTC, datetime, timedelta
from functools import cache

import msgspec
from django.conf import settings
from django.db import transaction

from interlocking.loader import load_layout
from journal import stream
from journal.events import RUNTIME_SOURCE, NewEvent, StoredEvent
from journal.sites import ensure_site
from signalbox.layouts import load_layout_into
from signalbox.runtime.offline import offline_run

_FORTNIGHT = timedelta(days=14)
_ZERO = datetime(2026, 1, 5, tzinfo=UTC)


@cache
def fortnight(example: str) -> list[NewEvent]:
    kept = settings.LINESIDE_HOME / f"fortnight-{example}.msgpack"
    if not kept.exists():
        kept.write_bytes(msgspec.msgpack.encode(_simulate(example)))
    return msgspec.msgpack.decode(kept.read_bytes(), type=list[NewEvent])


def _simulate(example: str) -> list[StoredEvent]:
    with transaction.atomic():
        site = ensure_site("pattern", "UTC", simulated=True)
        load_layout_into(site, load_layout(example), time=_ZERO)
        with offline_run(site, _ZERO) as run:
            run.give("traffic", ["on", "time=00:00"])
            run.run_until(_ZERO + _FORTNIGHT - timedelta(seconds=1))
        events = [event for event in stream.read_all(site) if event.source == RUNTIME_SOURCE]
        transaction.set_rollback(True)
    return events
