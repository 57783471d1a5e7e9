"""Twenty sites, each repeating a fortnight that the real runtime made for one of the examples."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import count, islice

from django.db import connections, transaction
from msgspec.structs import replace

from benchmarks.scale.tools import seconds, show
from interlocking.loader import example_names, load_layout
from journal import stream, times
from journal.append import append
from journal.events import RUNTIME_SOURCE, NewEvent
from journal.models import Event, Site
from journal.projection import catch_up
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
    with transaction.atomic():
        site = ensure_site("pattern", "UTC", simulated=True)
        load_layout_into(site, load_layout(example), time=_ZERO)
        with offline_run(site, _ZERO) as run:
            run.give("traffic", ["on", "time=00:00"])
            run.run_until(_ZERO + _FORTNIGHT - timedelta(seconds=1))
        events = [event for event in stream.read_all(site) if event.source == RUNTIME_SOURCE]
        transaction.set_rollback(True)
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
    """Each site's history starts early enough to end about now at the final size."""
    before, appending_s = stored_events(), 0.0
    for number in range(SITES):
        example = example_names()[number % len(example_names())]
        site = ensure_site(f"site-{number:02}", "Europe/Belgrade")
        if not stream.head(site).position:
            span = _FORTNIGHT * (final_size / SITES / len(fortnight(example)))
            start = (times.now() - span - timedelta(days=1)).replace(microsecond=0)
            load_layout_into(site, load_layout(example), time=start)
            append(site, [_rare_fault(start, "raised"), _rare_fault(start, "cleared")])
        start, have = Event.objects.get(site=site, position=1).time, stream.head(site).position
        wanted = islice(history(example, start, have - 3), max(0, size // SITES - have))
        while batch := list(islice(wanted, 1_000)):
            appending_s += seconds(append, site, batch)
    if added := stored_events() - before:
        show("load, in batches of 1,000", f"{added / appending_s:,.0f} events/s")
    _analyse()
    for site in sites():
        catch_up(site)
    _analyse()


def _rare_fault(time: datetime, what: str) -> NewEvent:
    data = {"code": "cable_damaged", "severity": "fault", "text": f"Chewed by a {RARE_WORD}"}
    return NewEvent(source="log", id=what, time=time, type=f"fault.{what}", element="X", data=data)


def _analyse() -> None:
    """What autovacuum would have done in the course of years."""
    with connections["owner"].cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")
        cursor.execute("CHECKPOINT")
