"""Finds the times in which a source may have missed changes: restarts, and long gaps."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from diagnostics.models import LoggerBreak, Silence
from diagnostics.rules.reading import Reader
from journal.models import Site

# A logger sends all its states within this time of starting.
LONGEST_RESENDING = timedelta(seconds=30)

# No logger restarts faster, and none pauses so long while it sends its states.
_PAUSE = timedelta(seconds=2)
_LAST_STATES = timedelta(seconds=1)
# Some loggers send all states every few minutes. If none has changed, nothing was missed.
_ROUTINE_GAP = timedelta(minutes=15)
# As between two imported files. A source without heartbeats may well be quiet for less.
_LONGEST_QUIET = timedelta(days=7)


class Break(NamedTuple):
    """As diagnostics.models.LoggerBreak."""

    source: str
    start: datetime
    resumed_at: datetime
    end: datetime
    resent: bool


class _Sign(NamedTuple):
    time: datetime
    # None unless it is the state of an element that had one before.
    is_repeat: bool | None
    # The source itself says that it was away.
    tells_of_break: bool


def find_breaks(reader: Reader, first: datetime, last: datetime) -> list[Break]:
    """The breaks that ended in a period, both ends included."""
    rows = reader.recorded(first, last + LONGEST_RESENDING)
    states = reader.data_before({row.element for row in rows if row.element}, first)
    signs = defaultdict(list)
    for time, source, element, data, tells_of_break in rows:
        is_repeat = states[element] == data if element in states else None
        if element:
            states[element] = data
        signs[source].append(_Sign(time, is_repeat, tells_of_break))
    around = reader.neighbours([(source, first, None) for source in signs])
    return [
        each
        for (source, own), (heard_at, _) in zip(signs.items(), around, strict=True)
        for each in _breaks(source, heard_at, own)
        if each.resumed_at <= last
    ]


def _breaks(source: str, heard_at: datetime | None, signs: Sequence[_Sign]) -> Iterator[Break]:
    for index, sign in enumerate(signs):
        start, heard_at = heard_at, sign.time
        if start is None or start == sign.time:
            continue
        gap = sign.time - start
        burst = _burst(signs, index, LONGEST_RESENDING if gap >= _PAUSE else timedelta())
        if end := _end_of_resending(burst, gap):
            yield Break(source, start, sign.time, end, resent=True)
        elif any(each.tells_of_break and each.time == sign.time for each in burst):
            yield Break(source, start, sign.time, sign.time, resent=True)
        elif gap > _LONGEST_QUIET:
            yield Break(source, start, sign.time, sign.time, resent=False)


def _burst(signs: Sequence[_Sign], first: int, longest: timedelta) -> Sequence[_Sign]:
    end = first + 1
    while (
        end < len(signs)
        and signs[end].time - signs[end - 1].time < _PAUSE
        and signs[end].time - signs[first].time <= longest
    ):
        end += 1
    return signs[first:end]


def _end_of_resending(burst: Sequence[_Sign], gap: timedelta) -> datetime | None:
    """When a logger had sent every state again, if it did so and may have missed something."""
    repeats = [each.time for each in burst if each.is_repeat]
    if gap < _PAUSE or not repeats:
        return None
    end = repeats[-1] + _LAST_STATES
    changes = [each.time for each in burst if each.is_repeat is False and each.time <= end]
    # One row that a log holds twice is no restart.
    is_resending = len(repeats) > 1 or (changes == repeats and len(burst) == 2)
    return end if is_resending and (changes or gap > _ROUTINE_GAP) else None


def store_breaks(reader: Reader, first: datetime, last: datetime) -> list[Break]:
    """Bring the table up to date for a period. Returns the breaks that came or went."""
    site = reader.history.site
    rows = LoggerBreak.objects.filter(site=site, resumed_at__range=(first, last))
    stored = set(map(Break._make, rows.values_list(*Break._fields)))
    fresh = set(find_breaks(reader, first, last))
    if fresh != stored:
        rows.delete()
        LoggerBreak.objects.bulk_create(LoggerBreak(site=site, **each._asdict()) for each in fresh)
    return list(fresh ^ stored)


def stored_breaks(site: Site, first: datetime, last: datetime) -> list[Break]:
    rows = LoggerBreak.objects.filter(
        site=site, start__lte=last, resumed_at__gte=first - 2 * LONGEST_RESENDING
    )
    return list(map(Break._make, rows.values_list(*Break._fields)))


def silences(site: Site, first: datetime, last: datetime) -> list[Break]:
    """The missed heartbeats of a period, as breaks."""
    rows = Silence.objects.filter(site=site, start__lte=last, end__gte=first)
    return [
        Break(source, start, end, end, resent=False)
        for source, start, end in rows.values_list("source", "start", "end")
    ]
