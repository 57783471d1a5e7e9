"""Twenty sites, each repeating a fortnight that the real runtime made for one of the examples."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import count, cycle, islice, zip_longest

import msgspec
from django.conf import settings
from django.db import connections, transaction
from msgspec.structs import replace

from benchmarks.scale.tools import seconds, show
from history.deriving import catch_up
from interlocking.loader import example_names, load_layout
from journal import stream, times
from journal.append import append
from journal.bulk import chunks
from journal.events import RUNTIME_SOURCE, NewEvent, StoredEvent
from journal.models import Event, Site
from journal.sites import ensure_site
from signalbox.layouts import load_layout_into
from signalbox.runtime.offline import offline_run

SITES = 20
RARE_WORD = "badger"
_FORTNIGHT = timedelta(days=14)
_ZERO = datetime(2026, 1, 5, tzinfo=UTC)


def sites() -> list[Site]:
    return list(Site.objects.filter(code__startswith="site-"))


def stored_events() -> int:
    return sum(stream.head(site).position for site in sites())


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
    # Or the rows that were rolled back would count as storage.
    _as_owner("VACUUM FULL journal_event")
    return events


def history(example: str, start: datetime, skip: int = 0) -> Iterator[NewEvent]:
    pattern = fortnight(example)
    for number in count(skip):
        turn, place = divmod(number, len(pattern))
        event, offset = pattern[place], turn * len(pattern)
        yield replace(
            event,
            id=str(number + 1),
            seq=number + 1,
            cause=event.cause and str(int(event.cause) + offset),
            time=event.time + (start - _ZERO) + turn * _FORTNIGHT,
        )


def grow_to(size: int, final_size: int) -> None:
    """Append events until the journal holds `size`.

    The sites take turns, so that none has the end of an index to itself.
    """
    examples = list(islice(cycle(example_names()), SITES))
    lengths = [len(fortnight(example)) for example in examples]
    before, appending_s, to_come = stored_events(), 0.0, {}
    for number, (example, length) in enumerate(zip(examples, lengths, strict=True)):
        site = ensure_site(f"site-{number:02}", "Europe/Belgrade")
        if not stream.head(site).position:
            _begin(site, example, _FORTNIGHT * (final_size / SITES / length))
        start, have = Event.objects.get(site=site, position=1).time, stream.head(site).position
        wanted = islice(history(example, start, have - 3), max(0, size // SITES - have))
        to_come[site] = chunks(wanted, 1_000)
    for turn in zip_longest(*to_come.values(), fillvalue=[]):
        appending_s += sum(seconds(append, *pair) for pair in zip(to_come, turn, strict=True))
    if added := stored_events() - before:
        show("load, in batches of 1,000", f"{added / appending_s:,.0f} events/s")
    analyse()


def derive() -> None:
    for site in sites():
        catch_up(site)
    analyse()


def _begin(site: Site, example: str, span: timedelta) -> None:
    """Load a site's layout, early enough for its history to end about now at the final size."""
    start = (times.now() - span - timedelta(days=1)).replace(microsecond=0)
    load_layout_into(site, load_layout(example), time=start)
    append(site, [_rare_fault(start, "raised"), _rare_fault(start, "cleared")])


def _rare_fault(time: datetime, what: str) -> NewEvent:
    data = {"code": "cable_damaged", "severity": "fault", "text": f"Chewed by a {RARE_WORD}"}
    return NewEvent(source="log", id=what, time=time, type=f"fault.{what}", element="X", data=data)


def analyse() -> None:
    """Vacuum and analyse, as autovacuum would have done in the course of years."""
    _as_owner("VACUUM ANALYZE")
    _as_owner("CHECKPOINT")


def _as_owner(statement: str) -> None:
    with connections["owner"].cursor() as cursor:
        cursor.execute(statement)
