"""Availability on large sites, whose elements have a fault a month each."""

import random
from datetime import UTC, date, datetime, timedelta
from operator import attrgetter
from statistics import median

from benchmarks.scale import mix
from benchmarks.scale.tools import seconds, served, show
from history.deriving import catch_up
from journal.append import append
from journal.bulk import chunks
from journal.events import NewEvent
from journal.models import Site
from journal.sites import ensure_site
from presentation.links import page_url
from reports import availability
from reports.periods import Period

_START = datetime(2025, 1, 1, tzinfo=UTC)
_HOURS = 365 * 24


def measure() -> None:
    site = _filled("year", elements=2_000, months=12)
    period = Period.of_days(site.zone, date(2025, 1, 1), date(2025, 12, 31))
    runs_s = sorted(seconds(lambda: availability.measure(site, period).as_json()) for _ in range(5))
    show("a year's availability for 2,000 elements", f"{runs_s[2]:.2f} s")
    site = _filled("wide", elements=20_000, months=1)
    path = page_url("reports:availability", site, **{"from": "2025-01-01", "to": "2025-01-30"})
    with served("--role", "web") as client:
        client.get("/admin/login/")
        runs_s = [seconds(lambda: client.get(path).raise_for_status()) for _ in range(5)]
    show(
        "availability page, 20,000 elements", f"{median(runs_s):.2f} s, the first {runs_s[0]:.2f} s"
    )


def _filled(code: str, elements: int, months: int) -> Site:
    site = ensure_site(code, "Europe/Belgrade")
    for some in chunks(sorted(_events(elements, months), key=attrgetter("time")), 5_000):
        append(site, some)
    catch_up(site)
    mix.analyse()
    return site


def _events(elements: int, months: int) -> list[NewEvent]:
    hours = _HOURS * months // 12
    chance, events = random.Random(1), []

    def add(hour: float, type: str, element: str | None, **data: object) -> None:
        time = _START + timedelta(hours=hour)
        id = str(len(events))
        events.append(
            NewEvent(source="log", id=id, time=time, type=type, element=element, data=data)
        )

    for hour in range(hours):
        add(hour, "source.heartbeat", None, interval_s=3600)
    for number in range(elements * months):
        element, hour = f"E{number % elements}", chance.uniform(0, hours)
        add(hour, "fault.raised", element, code="detection_lost", severity="fault")
        add(hour + chance.uniform(0.1, 5), "fault.cleared", element, code="detection_lost")
    return events
