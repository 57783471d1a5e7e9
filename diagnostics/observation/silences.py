"""Finds a source's silences, and keeps them right in whatever order its events arrive."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from operator import itemgetter
from typing import Any, NamedTuple

from django.db.models import Case, F, FloatField, QuerySet, When
from django.db.models.functions import Cast

from diagnostics.models import Silence, Source
from diagnostics.observation.clock import MAX_AHEAD
from history.events import derived_history_of
from journal.archive.reading import archived_until
from journal.bulk import copy_rows
from journal.events import StoredEvent
from journal.expressions import DataText
from journal.models import Site
from journal.times import EARLIEST

MISSED_HEARTBEATS = 3

# Any event is a sign of life: its time, an interval in seconds, and its position. A heartbeat's
# interval says when the next is due; that of other events is 0.
SignOfLife = tuple[datetime, float, int]


class Gap(NamedTuple):
    start: datetime
    noticed_at: datetime
    end: datetime
    position: int


def allowed_gap(interval_s: float) -> timedelta:
    return max(timedelta(seconds=MISSED_HEARTBEATS * interval_s), timedelta.resolution)


def find_gaps(signs: Iterable[SignOfLife]) -> Iterator[Gap]:
    """The silences between sorted signs of life, each judged by the last heartbeat before it."""
    last_at, last_position, allowed = None, 0, None
    for time, interval_s, position in signs:
        if time != last_at:
            if last_at and allowed and time - last_at > allowed:
                yield Gap(last_at, last_at + allowed, time, last_position)
            last_at, last_position = time, position
        elif position > last_position:
            last_position = position
        if interval_s:
            allowed = allowed_gap(interval_s)


HEARTBEAT = "source.heartbeat"

_time_of = itemgetter(0)


def update_silences(site: Site, source: Source, events: Sequence[StoredEvent]) -> datetime | None:
    """Take in a source's next events. Returns the time from which its silences changed, if any."""
    signs: list[SignOfLife] = sorted(
        [(e.time, e.data["interval_s"] if e.type == HEARTBEAT else 0, e.position) for e in events]
    )
    known_at = source.last_at
    earlier, later = (find(signs, known_at, key=_time_of) for find in (bisect_left, bisect_right))
    # One more event at the last known instant is on time, unless it may set the interval.
    late = [time for time, interval_s, _ in signs[:later] if time < known_at or interval_s]
    known = known_at, source.interval_s or 0, source.last_position
    gaps = list(find_gaps([known, *signs[earlier:]]))
    _store(site, source, gaps)
    changed_from = known_at if gaps or source.alarmed else None
    _update(source, signs)
    if late and source.heartbeat_at:
        start = _judge_again(site, source, late[0], late[-1])
        changed_from = min(start, known_at)
    return changed_from


def _update(source: Source, signs: list[SignOfLife]) -> None:
    source.first_at = min(source.first_at, _time_of(signs[0]))
    newest = signs[bisect_left(signs, _time_of(signs[-1]), key=_time_of) :]
    source.last_at, source.last_position = max(
        (source.last_at, source.last_position), *((time, position) for time, _, position in newest)
    )
    if beats := [(time, interval_s) for time, interval_s, _ in signs if interval_s]:
        first = beats[0][0]
        source.first_heartbeat_at = min(source.first_heartbeat_at or first, first)
        known = source.heartbeat_at or first, source.interval_s or 0
        source.heartbeat_at, source.interval_s = max(known, beats[-1])
        source.longest_interval_s = max(source.longest_interval_s, *(each for _, each in beats))
    if source.interval_s:
        source.silent_at = source.last_at + allowed_gap(source.interval_s)
    source.alarmed = False


def shorten_source(site: Site, source: Source, first: datetime, last: datetime) -> bool:
    """Find a source's ends again, after it lost events between two times. False if none is left."""
    signs = _signs(site, source).filter(time__range=(source.first_at, source.last_at))
    if first <= source.first_at or last >= source.last_at:
        oldest, newest = (
            signs.order_by("time").first(),
            signs.order_by("-time", "-position").first(),
        )
        if oldest is None or newest is None:
            source.heartbeat_at = None
            return False
        source.first_at, source.last_at = oldest[0], newest[0]
        source.last_position = max(at for *_, at in signs.filter(time=source.last_at))
    if source.first_heartbeat_at and source.heartbeat_at:
        beats = signs.filter(
            type=HEARTBEAT, time__range=(source.first_heartbeat_at, source.heartbeat_at)
        )
        oldest, newest = (
            beats.order_by("time").first(),
            beats.order_by("-time", "-interval_s").first(),
        )
        source.first_heartbeat_at = oldest[0] if oldest else None
        source.heartbeat_at, source.interval_s = newest[:2] if newest else (None, None)
        source.silent_at = source.last_at + allowed_gap(newest[1]) if newest else None
        source.longest_interval_s = source.longest_interval_s if newest else 0
        source.alarmed = False
    return True


def revise_silences(site: Site, source: Source, first: datetime, last: datetime) -> datetime:
    """Follow `shorten_source`. Returns the time from which the source's silences changed."""
    outside = Silence.objects.filter(site=site, source=source.name)
    changed = [first]
    if source.first_heartbeat_at and source.heartbeat_at:
        outside = outside.exclude(start__gte=source.first_heartbeat_at, end__lte=source.last_at)
        changed.append(_judge_again(site, source, first, last))
    changed += outside.values_list("start", flat=True)
    outside.delete()
    return min(changed)


def _signs(site: Site, source: Source) -> "QuerySet[Any, SignOfLife]":
    interval_s = Case(
        When(type=HEARTBEAT, then=Cast(DataText("interval_s"), FloatField())), default=0.0
    )
    return (
        derived_history_of(site)
        .events()
        .filter(source=source.name, part=0, time__lte=F("recorded_at") + MAX_AHEAD)
        .annotate(interval_s=interval_s)
        .values_list("time", "interval_s", "position")
    )


def _judge_again(site: Site, source: Source, first: datetime, last: datetime) -> datetime:
    """Read the history from the heartbeat before some times to the one after them."""
    assert source.first_heartbeat_at and source.heartbeat_at
    signs = _signs(site, source)
    beats = signs.filter(type=HEARTBEAT).values_list("time", flat=True)
    start, end = source.first_heartbeat_at, source.last_at
    if start < first:
        start = beats.filter(time__lt=first, time__lte=end).order_by("-time").first() or start
    if last < source.heartbeat_at:
        end = beats.filter(time__gt=last, time__gte=start).order_by("time").first() or end
    rows = signs.filter(time__range=(start, end)).order_by("time", "interval_s")
    # The last heartbeat may be long before an archive's cut, up to which the silences stand.
    until = archived_until(site) or EARLIEST
    own = Silence.objects.filter(site=site, source=source.name, end__gt=until)
    own.filter(start__gte=start, start__lt=end).delete()
    _store(site, source, (gap for gap in find_gaps(rows.iterator()) if gap.end > until))
    return start


def _store(site: Site, source: Source, gaps: Iterable[Gap]) -> None:
    rows = [(site.pk, source.name, *gap) for gap in gaps]
    copy_rows(Silence, ("site_id", "source", *Gap._fields), rows)
