"""Durable appends, beside the eventsourcing package and a bare COPY."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, product
from uuid import uuid4

from django.db import connections
from eventsourcing.persistence import StoredEvent
from eventsourcing.postgres import PostgresApplicationRecorder, PostgresDatastore

from benchmarks.scale import station
from benchmarks.scale.tools import seconds, show
from journal import times
from journal.append import append
from journal.bulk import chunks
from journal.events import NewEvent
from journal.sites import ensure_site

_BATCHES = {1: 5_000, 10: 2_500, 1_000: 150}
# How many batches each has in a row. With one, each finds the processor's caches cold.
_TURNS = (50, 1)


def _state(event: NewEvent) -> str:
    """An event as JSON, for the other stores. Encoding is timed, as it is for Lineside."""
    envelope = {"time": event.time.isoformat(), "element": event.element, "cause": event.cause}
    return json.dumps({**envelope, "data": event.data})


def measure() -> None:
    owner, origin = connections["owner"], uuid4()
    where = owner.settings_dict
    site = ensure_site(f"appending-{origin.hex}", "UTC")
    events = station.log("appending", times.now())
    store = PostgresDatastore(where["NAME"], where["HOST"], where["PORT"], where["USER"], "")
    with store, owner.cursor() as cursor:
        recorder = PostgresApplicationRecorder(store, events_table_name="bench_eventsourcing")
        recorder.create_table()
        cursor.execute("CREATE TABLE bench_copy (seq bigint, type text, state text)")

        def eventsourcing(batch: list[NewEvent]) -> None:
            rows = [
                StoredEvent(
                    originator_id=origin,
                    originator_version=event.seq,
                    topic=event.type,
                    state=_state(event).encode(),
                )
                for event in batch
            ]
            recorder.insert_events(rows)

        def bare_copy(batch: list[NewEvent]) -> None:
            with cursor.cursor.copy("COPY bench_copy FROM STDIN") as copy:
                for event in batch:
                    copy.write_row((event.seq, event.type, _state(event)))

        contenders = {
            "Lineside": partial(append, site),
            "eventsourcing": eventsourcing,
            "bare COPY": bare_copy,
        }
        try:
            for size, turn in product(_BATCHES, _TURNS):
                _race(contenders, chunks(events, size), size, turn)
        finally:
            cursor.execute("DROP TABLE bench_copy, bench_eventsourcing")


def _race(contenders: dict[str, Callable], batches: Iterator, size: int, turn: int) -> None:
    spent_s: Counter[str] = Counter()
    for some in chunks(islice(batches, _BATCHES[size]), turn):
        for who, store in contenders.items():
            spent_s[who] += sum(seconds(store, batch) for batch in some)
    rates = ", ".join(f"{who} {size * _BATCHES[size] / s:,.0f}/s" for who, s in spent_s.items())
    ratio = spent_s["eventsourcing"] / spent_s["Lineside"]
    show(f"append in batches of {size:,}, turns of {turn}", f"{ratio:.2f}×: {rates}")
