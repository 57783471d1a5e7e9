"""How heavy the alarm load is, by the measures of ISA-18.2."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import Count, Max, Q, QuerySet, Sum

from diagnostics.alarms.queries import alarms_at, unfinished_alarms
from diagnostics.models import Alarm
from journal.models import Site

FLOOD_WINDOW = timedelta(minutes=10)
FLOOD_ALARMS = 10
STALE_AFTER = timedelta(hours=24)


class Flood(NamedTuple):
    start: datetime
    end: datetime
    alarms: int

    @property
    def beyond(self) -> datetime:
        return self.end + timedelta(seconds=1)


@dataclass(frozen=True)
class AlarmLoad:
    """The alarm load of a period.

    `times` are the starts of the alarms that asked for attention by themselves.
    """

    times: list[datetime]
    per_hour: float
    peak: int
    floods: list[Flood]
    occurrences: int
    chattering: int
    most_frequent: list[dict[str, Any]]


def alarm_load(sites: Iterable[Site], start: datetime, end: datetime, now: datetime) -> AlarmLoad:
    alarms = alarms_at(sites, now).filter(raised_at__gte=start, raised_at__lt=end)
    presented = alarms.filter(excused=False, group="").order_by("raised_at")
    times = list(presented.values_list("raised_at", flat=True))
    hours = (min(end, now) - start) / timedelta(hours=1)
    totals = alarms.aggregate(
        occurrences=Sum("count", default=0), chatterers=Count("id", filter=Q(chattering=True))
    )
    frequent = alarms.values("topic").annotate(
        alarms=Count("id"), occurrences=Sum("count"), latest=Max("raised_at")
    )
    most_frequent = [
        {**row, "alarm": alarms.get(topic=row["topic"], raised_at=row["latest"])}
        for row in frequent.order_by("-alarms", "-occurrences", "-latest")[:10]
    ]
    return AlarmLoad(
        times=times,
        per_hour=len(times) / hours if hours > 0 else 0,
        peak=max((_window_end(times, first) - first for first in range(len(times))), default=0),
        floods=find_floods(times),
        occurrences=totals["occurrences"],
        chattering=totals["chatterers"],
        most_frequent=most_frequent,
    )


def find_floods(times: Sequence[datetime]) -> list[Flood]:
    """The floods among alarms' start times.

    Any ten minutes count, not only those on the clock's grid. Floods that overlap are one.
    """
    stretches: list[range] = []
    for first in range(len(times)):
        beyond = _window_end(times, first)
        if beyond - first > FLOOD_ALARMS:
            begun = stretches.pop().start if stretches and first in stretches[-1] else first
            stretches.append(range(begun, beyond))
    return [Flood(times[each[0]], times[each[-1]], len(each)) for each in stretches]


def stale_alarms(sites: Iterable[Site], now: datetime) -> QuerySet[Alarm]:
    standing = unfinished_alarms(sites, now).filter(Q(active=True))
    return standing.filter(raised_at__lt=now - STALE_AFTER).order_by("raised_at")


def _window_end(times: Sequence[datetime], first: int) -> int:
    return bisect_left(times, times[first] + FLOOD_WINDOW)
