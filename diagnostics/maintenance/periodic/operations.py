"""What the journal shows of an element being worked: how often, and when last."""

from datetime import datetime, timedelta
from itertools import pairwise
from typing import cast

from django.core.cache import cache

from diagnostics.chart.packing import DAY_MS, PackedDay, unpack
from diagnostics.condition.quantities import WARNING_TIME
from diagnostics.maintenance.events import Evidence, Sighting, WarningTimes
from diagnostics.models import Reading, Series, TraceDay
from history.events import History, history_of
from history.timeline import Span
from journal.archive.reading import archived_until
from journal.bulk import digest, execute
from journal.models import Site
from journal.times import MILLISECOND, from_ms, to_ms
from journal.validation import PROCEED_ASPECTS

# Each kind's two positions, each with the states that show it.
_POSITIONS: dict[str, dict[str, tuple[str, ...]]] = {
    "point": {"normal": ("normal",), "reverse": ("reverse",)},
    "derailer": {"on": ("on",), "off": ("off",)},
    "crossing": {"open": ("open",), "closed": ("closed",)},
    "section": {"clear": ("clear",), "occupied": ("occupied",)},
    "signal": {"stop": ("stop",), "clear": (*PROCEED_ASPECTS, "shunt", "call_on")},
}
COUNTED_KINDS = tuple(_POSITIONS)
# A throw is an operation either way. Of the other kinds, only going to the second position is.
_BOTH_WAYS = ("point", "derailer")
_LARGE_COUNT, _KEPT_S = 200, 600

# A logger that restarts sends every state again, so only a change of position counts.
_COUNT = """
    WITH reports AS (
        SELECT time, seq, position, data::json ->> 'state' AS state FROM history_event AS event
        WHERE site_id = %(site)s AND element = %(element)s AND type LIKE '%%.changed'
            AND type = %(type)s AND time > %(start)s AND time < %(end)s AND {counts}
    ), positions AS (
        SELECT time, state = ANY(%(second)s) AS is_second,
            lag(state = ANY(%(second)s), 1, %(was)s::boolean)
                OVER (ORDER BY time, seq, position) AS was_second
        FROM reports WHERE state = ANY(%(states)s)
    ), moves AS (
        SELECT time, row_number() OVER (ORDER BY time) AS nth FROM positions
        WHERE is_second <> was_second AND (is_second OR %(both)s)
    )
    SELECT count(*), min(time) FILTER (WHERE nth = %(nth)s) FROM moves
"""


def count_operations(
    history: History, element: str, kind: str, period: Span, nth: int = 0, *, exact: bool = True
) -> tuple[int | None, datetime | None]:
    """How often an element was worked in a period, and when for the `nth` time.

    Unless `exact`, a large count may be some minutes old. A kind that is not counted has None.
    """
    if kind not in _POSITIONS:
        return None, None
    start, end = period
    key = f"operations:{digest(history.site.code, element, f'{start} {end.date()} {nth}').hex()}"
    if not exact and (kept := cache.get(key)):
        return cast(tuple[int, datetime | None], kept)
    first, second = _POSITIONS[kind].values()
    archived = []
    if (until := archived_until(history.site)) and start < until:
        # The chart's times are whole milliseconds, so the two halves meet at the end of one.
        until = min(from_ms(to_ms(until)) + MILLISECOND - timedelta.resolution, end)
        archived, start = _operations_in_traces(history, element, kind, (start, until)), until
    before = _last_seen(history, element, kind, (*first, *second), None, start)
    counts, values = history.sql("event")
    values |= {"site": history.site.pk, "element": element, "type": f"{kind}.changed"}
    values |= {"start": start, "end": end, "nth": nth - len(archived), "both": kind in _BOTH_WAYS}
    values |= {"second": list(second), "states": [*first, *second]}
    values["was"] = before.state in second if before else None
    [(count, reached_at)] = execute(_COUNT.format(counts=counts), values)
    count += len(archived)
    reached_at = archived[nth - 1] if 0 < nth <= len(archived) else reached_at
    if count >= _LARGE_COUNT:
        cache.set(key, (count, reached_at), _KEPT_S)
    return count, reached_at


def _operations_in_traces(
    history: History, element: str, kind: str, period: Span
) -> list[datetime]:
    """When an element was worked in an archived period, whose states the chart still has."""
    first, second = _POSITIONS[kind].values()
    start_ms, end_ms = map(to_ms, period)
    days = TraceDay.objects.filter(site=history.site, element=element, kind=kind).order_by("day")
    earlier = days.filter(day__lt=start_ms // DAY_MS).values_list("day", flat=True).last()
    days = days.filter(day__range=(earlier or start_ms // DAY_MS, end_ms // DAY_MS))
    positions = (
        (day * DAY_MS + ms, state in second)
        for day, *packed in days.values_list("day", *PackedDay._fields).iterator()
        for ms, state, _source in unpack(PackedDay(*packed))
        if state in first or state in second
    )
    return [
        from_ms(at_ms)
        for (_, was_second), (at_ms, is_second) in pairwise(positions)
        if start_ms < at_ms <= end_ms and is_second != was_second
        if is_second or kind in _BOTH_WAYS
    ]


def evidence_for(site: Site, element: str, kind: str, period: Span) -> Evidence | None:
    """What the journal shows of an element in a period, or None for a kind that has no states."""
    if kind not in _POSITIONS:
        return None
    states = _sightings(history_of(site), element, kind, period)
    series = Series.objects.filter(site=site, element=element, quantity=WARNING_TIME)
    readings = Reading.objects.filter(series__in=series.values("key"), time__range=period)
    # What was reported is not also derived.
    warnings = dict(readings.order_by("-derived").values_list("time", "value")).values()
    summary = WarningTimes(len(warnings), min(warnings), max(warnings)) if warnings else None
    return Evidence(kind, period[0], states, summary)


def not_exercised(site: Site, period: Span) -> list[tuple[str, str, list[str]]]:
    """Each element that was not seen in both its positions: name, kind, and those it lacks."""
    history, found = history_of(site), []
    day = period[1].astimezone(site.zone).date()
    elements = site.elements.filter(kind__in=COUNTED_KINDS).order_by("kind", "name")
    for name, kind in elements.values_list("name", "kind"):
        _since, until = history.corrections.lives.get(name, (None, None))
        lacking = [each.state for each in _sightings(history, name, kind, period) if not each.time]
        if lacking and not (until and until < day):
            found.append((name, kind, lacking))
    return found


def _sightings(history: History, element: str, kind: str, period: Span) -> list[Sighting]:
    return [
        _last_seen(history, element, kind, states, *period) or Sighting(position)
        for position, states in _POSITIONS[kind].items()
    ]


def _last_seen(
    history: History,
    element: str,
    kind: str,
    states: tuple[str, ...],
    start: datetime | None,
    end: datetime,
) -> Sighting | None:
    # The suffix is what leads to the index of states.
    own = history.events().filter(
        element=element, type=f"{kind}.changed", type__endswith=".changed"
    )
    own = own.filter(data_json__regex=f'"state":"({"|".join(states)})"', time__lte=end)
    last = (own.filter(time__gte=start) if start else own).order_by("-time").first()
    return Sighting(last.data["state"], last.time, last.position) if last else None
