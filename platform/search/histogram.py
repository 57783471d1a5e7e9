"""How a search's matches are spread over time, without counting the whole journal."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise

from django.db.models import Count, Func, IntegerField, Q, Sum, Value

from history.events import History
from journal.times import start_of_hour
from search.filters import Search
from search.matching import IN_BACKGROUND, asks_for_content, within_bounds
from search.models import HourCount
from search.scanning import alike_in_period, scan

MOST_COUNTED = 5_000
_MOST_BUCKETS = 72
_HOUR = timedelta(hours=1)
_STEPS = [
    *(timedelta(milliseconds=each) for each in (1, 10, 100)),
    *(timedelta(seconds=each) for each in (1, 2, 5, 10, 30)),
    *(timedelta(minutes=each) for each in (1, 2, 5, 10, 30)),
    *(timedelta(hours=each) for each in (1, 2, 3, 6, 12)),
    *(timedelta(days=each) for each in (1, 2, 7, 14, 28, 91, 364, 3_640, 36_400)),
]
# A Monday, so that weeks begin on one.
_ORIGIN = datetime(1900, 1, 1)  # noqa: DTZ001
_RAISED = "fault.raised"


@dataclass
class Bucket:
    """One bar. `events` is None where counting was given up, as there were too many matches."""

    start: datetime
    end: datetime
    events: int | None = 0
    faults: int = 0


def histogram(search: Search) -> list[Bucket]:
    first, last = scan(search, 1, forward=True), scan(search, 1, forward=False)
    if not first or not last:
        return []
    starts, ends = zip(*map(search.period, search.sites), strict=True)
    start = min(filter(None, starts), default=first[0].time)
    end = max(filter(None, ends), default=last[0].time + _STEPS[0])
    edges = _edges(start, end, search.sites[0].zone)
    buckets = [Bucket(*pair) for pair in pairwise(edges)]
    if asks_for_content(search) or search.background or search.given.keys() & {"source", "train"}:
        _count_newest(search, edges, buckets)
    else:
        for histories in alike_in_period(search):
            for index, events, faults in _count_all(search, histories, edges):
                buckets[index].events = (buckets[index].events or 0) + events
                buckets[index].faults += faults
    return buckets


def _edges(start: datetime, end: datetime, zone: tzinfo) -> list[datetime]:
    """The bars' edges, at round local times. Days follow the wall clock; shorter steps do not."""
    step = next((each for each in _STEPS if (end - start) / each <= _MOST_BUCKETS), _STEPS[-1])
    local = start.astimezone(zone)
    excess = (local.replace(tzinfo=None) - _ORIGIN) % step
    edge = (local if step > _HOUR else start) - excess
    edges = [start]
    while (instant := (edge := edge + step).astimezone(UTC)) < end:
        if instant > edges[-1]:
            edges.append(instant)
    return [*edges, end]


def _count_newest(search: Search, edges: Sequence[datetime], buckets: Sequence[Bucket]) -> None:
    def bucket_of(time: datetime) -> int:
        return bisect_right(edges, time, 1, len(buckets)) - 1

    keys = scan(search, MOST_COUNTED + 1, forward=False)
    for key in keys:
        bucket = buckets[bucket_of(key.time)]
        bucket.events = (bucket.events or 0) + 1
    if len(keys) > MOST_COUNTED:
        for bucket in buckets[: bucket_of(keys[-1].time) + 1]:
            bucket.events = None
    if {"fault", _RAISED} & {*search.given.get("type", [_RAISED])}:
        faults = replace(search, given={**search.given, "type": [_RAISED]})
        for key in scan(faults, MOST_COUNTED, forward=False):
            buckets[bucket_of(key.time)].faults += 1


def _count_all(
    search: Search, histories: Sequence[History], edges: Sequence[datetime]
) -> Iterator[tuple[int, int, int]]:
    """Each bar's events and faults. Whole hours come from HourCount, the ends from events."""

    def bucket_of(column: str) -> Func:
        inner = Func(Value(list(edges[1:-1])), template="%(expressions)s::timestamptz[]")
        return Func(column, inner, function="width_bucket", output_field=IntegerField())

    sites = [each.site.pk for each in histories]
    start, end = search.period(histories[0].site)
    start, end = start or edges[0], end or edges[-1]
    ragged = [(start, end)]
    if len(edges) > 3 and edges[2] - edges[1] >= _HOUR:
        first_whole, last_whole = (
            start_of_hour(start + _HOUR - timedelta.resolution),
            start_of_hour(end),
        )
        ragged = [(start, first_whole), (last_whole, end)]
        hours = HourCount.objects.filter(site__in=sites, hour__gte=first_whole, hour__lt=last_whole)
        yield from hours.values_list(bucket_of("hour")).annotate(Sum("events"), Sum("faults"))
    shown = within_bounds(search, histories).filter(~IN_BACKGROUND, site__in=sites)
    for since, until in ragged:
        part = shown.filter(time__gte=since, time__lt=until).values_list(bucket_of("time"))
        yield from part.annotate(all=Count("time"), raised=Count("time", filter=Q(type=_RAISED)))
