"""Keeps TraceDay: notes which stretches of which days changed, and reads only those again."""

from collections.abc import Sequence
from datetime import datetime

from diagnostics import pending_work
from diagnostics.chart.packing import DAY_MS, PackedDay, Report, pack, unpack
from diagnostics.models import PendingWork, TraceDay
from diagnostics.observation.clock import MAX_AHEAD
from history.events import derived_history_of
from history.projection import Projector
from history.timeline import spans_by_key
from journal.bulk import columns_of, copy_rows, delete_rows, execute
from journal.events import StoredEvent
from journal.models import Site
from journal.times import MILLISECOND, from_ms, to_ms

# The name of its pending work, whose keys are an element, a kind and a day.
WORK = "traces"

_SUFFIX = ".changed"
_DAYS_AT_ONCE = 200
_KEY = ("site_id", "element", "kind", "day")
_TAKE = """
    DELETE FROM diagnostics_stale WHERE site_id = %(site)s AND work = %(work)s AND key = ANY(ARRAY(
        SELECT key FROM diagnostics_stale WHERE site_id = %(site)s AND work = %(work)s
        ORDER BY key LIMIT %(most)s
    )) RETURNING key, first, last
"""
# The type is asked for in a way that leaves event_by_state as the only index to choose.
_READ = """
    SELECT fresh.*, kept.* FROM unnest(
        %(elements)b::text[], %(kinds)b::text[], %(days)b::integer[],
        %(starts)b::timestamptz[], %(ends)b::timestamptz[]
    ) WITH ORDINALITY AS asked (element, kind, day, start, "end", number)
    CROSS JOIN LATERAL (
        SELECT array_agg(ms), array_agg(state), array_agg(source) FROM (
            SELECT floor(extract(epoch FROM time) * 1000)::bigint AS ms,
                data::json ->> 'state' AS state, source
            FROM history_event event WHERE site_id = %(site)s AND event.element = asked.element
            AND type LIKE '%%.changed' AND type || '' = asked.kind || '.changed'
            AND time >= asked.start AND time < asked."end" AND time <= recorded_at + %(ahead)s
            AND {standing} ORDER BY time, seq, id, source
        ) reports WHERE state IS NOT NULL
    ) fresh LEFT JOIN LATERAL (
        SELECT times, codes, states, sources FROM diagnostics_traceday
        WHERE site_id = %(site)s AND element = asked.element AND kind = asked.kind
        AND day = asked.day OFFSET 0
    ) kept ON true ORDER BY asked.number
"""


class TraceProjector(Projector):
    name = "traces"
    previewed = False

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        spans = spans_by_key(
            ((event.element, event.type, to_ms(event.time) // DAY_MS), event.time)
            for event in events
            if event.element is not None and event.type.endswith(_SUFFIX)
        )
        marks = {
            f"{element}\0{type.removesuffix(_SUFFIX)}\0{day}".encode(): span
            for (element, type, day), span in spans.items()
        }
        pending_work.mark(site, WORK, marks)

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        self.apply(site, events)

    def advance(self, site: Site, now: datetime) -> bool:
        taken = execute(_TAKE, {"site": site.pk, "work": WORK, "most": _DAYS_AT_ONCE})
        if taken:
            _read_again(site, taken)
        return len(taken) == _DAYS_AT_ONCE

    def reset(self, site: Site) -> None:
        TraceDay.objects.filter(site=site).delete()
        PendingWork.objects.filter(site=site, work=WORK).delete()


def read_key(key: bytes | memoryview) -> tuple[str, str, int]:
    """The element, kind and day of a piece of pending work."""
    element, kind, day = bytes(key).decode().split("\0")
    return element, kind, int(day)


def _read_again(site: Site, taken: Sequence[tuple[bytes, datetime, datetime]]) -> None:
    # Whole milliseconds are replaced, since the packed times are no finer.
    asked = [
        (*read_key(key), from_ms(to_ms(first)), from_ms(to_ms(last)) + MILLISECOND)
        for key, first, last in taken
    ]
    standing, values = derived_history_of(site).sql("event")
    names = ("elements", "kinds", "days", "starts", "ends")
    values |= dict(zip(names, columns_of(asked), strict=True), site=site.pk, ahead=MAX_AHEAD)
    found = execute(_READ.format(standing=standing), values)
    rows = []
    for (element, kind, day, start, end), row in zip(asked, found, strict=True):
        midnight = day * DAY_MS
        kept = unpack(PackedDay(*row[3:])) if row[3] is not None else []
        fresh = zip(*row[:3], strict=True) if row[0] else ()
        first, beyond = to_ms(start) - midnight, to_ms(end) - midnight
        reports: list[Report] = [
            *(each for each in kept if each[0] < first),
            *((ms - midnight, state, source) for ms, state, source in fresh),
            *(each for each in kept if each[0] >= beyond),
        ]
        if reports:
            rows.append((site.pk, element, kind, day, *pack(reports)))
    delete_rows(TraceDay, _KEY, [(site.pk, *each[:3]) for each in asked])
    copy_rows(TraceDay, (*_KEY, *PackedDay._fields), rows)
