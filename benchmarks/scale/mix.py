"""Two hundred relay stations. The second largest has half the events of the first, and so on."""

import subprocess
import time
from datetime import timedelta
from itertools import zip_longest

from django.db import connections

from benchmarks.scale import station
from benchmarks.scale.tools import COMMAND, seconds, show
from history.deriving import lag
from journal import stream, times
from journal.append import append
from journal.events import NewEvent
from journal.models import Event, Site
from journal.sites import ensure_site

SITES = 200
RARE_WORD = "badger"
_WEIGHTS = [1 / rank for rank in range(1, SITES + 1)]


def sites() -> list[Site]:
    return list(Site.objects.filter(code__startswith="site-").order_by("code"))


def stored_events() -> int:
    return sum(stream.head(site).position for site in sites())


def grow_to(size: int, final_size: int) -> None:
    """Append whole days until the journal holds about `size` events.

    The sites take turns, so that none has the end of an index to itself.
    """
    before, appending_s, to_come = stored_events(), 0.0, []
    for number in range(SITES):
        site = ensure_site(f"site-{number:03}", "Europe/Belgrade")
        if not stream.head(site).position:
            _begin(site, _days(number, final_size))
        own = Event.objects.filter(site=site)
        start = own.get(position=1).time
        last = own.filter(source="hut").order_by("-position").first()
        days = range((last.time - start).days + 1 if last else 0, _days(number, size))
        to_come.append([(site, start, each) for each in days])
    for turn in zip_longest(*to_come):
        for site, start, number in filter(None, turn):
            appending_s += seconds(append, site, station.day(site.code, start, number))
    if added := stored_events() - before:
        show("load, a day at a time", f"{added / appending_s:,.0f} events/s")
    analyse()


def derive() -> None:
    """Derive what is new, and say how fast that went."""
    if any(map(lag, sites())):
        started = time.perf_counter()
        subprocess.check_output([*COMMAND, "rebuild"])
        show(
            "lineside rebuild", f"{stored_events() / (time.perf_counter() - started):,.0f} events/s"
        )
    analyse()


def _days(number: int, size: int) -> int:
    return max(round(size * _WEIGHTS[number] / sum(_WEIGHTS) / station.EVENTS_A_DAY), 1)


def _begin(site: Site, days: int) -> None:
    """Set a site up, so long ago that its log ends now at the final size."""
    start = (times.now() - timedelta(days=days)).replace(microsecond=0)
    station.set_up(site, start)
    data = {"code": "cable_damaged", "severity": "fault", "text": f"Chewed by a {RARE_WORD}"}
    fault = {"source": "log", "time": start, "element": "cable", "data": data}
    append(site, [NewEvent(id=end, type=f"fault.{end}", **fault) for end in ("raised", "cleared")])


def analyse() -> None:
    """Vacuum and analyse, as autovacuum would have done in the course of years."""
    _as_owner("VACUUM ANALYZE")
    _as_owner("CHECKPOINT")


def _as_owner(statement: str) -> None:
    with connections["owner"].cursor() as cursor:
        cursor.execute(statement)
