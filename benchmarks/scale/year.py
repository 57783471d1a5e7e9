"""A year's availability for 2,000 elements, with a fault a month each and an hourly heartbeat."""

import random
from datetime import UTC, date, datetime, timedelta
from operator import attrgetter

from benchmarks.scale.tools import seconds, show
from history.deriving import catch_up
from journal.append import append
from journal.events import NewEvent
from journal.sites import ensure_site
from reports import availability
from reports.periods import Period

_START = datetime(2025, 1, 1, tzinfo=UTC)
_HOURS = 365 * 24


def measure() -> None:
    site = ensure_site("year", "Europe/Belgrade")
    events = sorted(_events(), key=attrgetter("time"))
    for first in range(0, len(events), 5_000):
        append(site, events[first : first + 5_000])
    catch_up(site)
    period = Period.of_days(site.zone, date(2025, 1, 1), date(2025, 12, 31))
    runs_s = sorted(seconds(lambda: availability.measure(site, period).as_json()) for _ in range(5))
    show("a year's availability for 2,000 elements", f"{runs_s[2]:.2f} s")


def _events() -> list[NewEvent]:
    chance, events = random.Random(1), []

    def add(hour: float, type: str, element: str | None, **data: object) -> None:
        time = _START + timedelta(hours=hour)
        id = str(len(events))
        events.append(
            NewEvent(source="log", id=id, time=time, type=type, element=element, data=data)
        )

    for hour in range(_HOURS):
        add(hour, "source.heartbeat", None, interval_s=3600)
    for number in range(2_000 * 12):
        element, hour = f"E{number % 2_000}", chance.uniform(0, _HOURS)
        add(hour, "fault.raised", element, code="detection_lost", severity="fault")
        add(hour + chance.uniform(0.1, 5), "fault.cleared", element, code="detection_lost")
    return events
