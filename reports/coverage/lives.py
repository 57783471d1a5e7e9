"""From when, and until when, each element counts in the figures."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import datetime
from functools import cache
from itertools import chain

import msgspec

from diagnostics.maintenance.book.queries import first_telephoned
from history.corrections import LayoutData
from history.models import Mention
from journal.bulk import execute
from journal.events import DESK_SOURCE, LAYOUT_LOADED
from journal.times import EARLIEST, LATEST, midnight, parse_instant
from reports.coverage.sources import Coverage
from reports.periods import ONE_DAY, local_day, to_us
from reports.spans import Span

_FIRST_EVENTS = """
    SELECT element, source, min(first_time), min(first_time) FILTER (WHERE type NOT LIKE 'fault.%%')
    FROM history_mention WHERE site_id = %s {narrowed} GROUP BY element, source
"""


def lives(coverage: Coverage, names: Collection[str]) -> dict[str, Span]:
    """The life of each of some elements. Of one that nothing believable speaks, it is empty."""
    zone, never_us = coverage.site.zone, to_us(LATEST)
    start_of = cache(lambda day: to_us(midnight(zone, day)))
    starts = dict.fromkeys(names, never_us)
    for name, time in chain(_first_events(coverage, names), first_telephoned(coverage.site)):
        if name in starts and time < LATEST:
            starts[name] = min(starts[name], start_of(local_day(zone, time)))
    for name, time in _layout_entries(coverage):
        if name in starts:
            starts[name] = min(starts[name], to_us(time))
    found = {name: (start_us, never_us) for name, start_us in starts.items()}
    for name, (since, until) in coverage.history.corrections.lives.items():
        if name in found:
            end_us = start_of(until + ONE_DAY) if until else never_us
            found[name] = start_of(since) if since else starts[name], end_us
    return found


def _first_events(coverage: Coverage, names: Collection[str]) -> Iterator[tuple[str, datetime]]:
    """Each element's first event from each source, or the start of a file of only its faults."""
    is_one = len(names) == 1
    query = _FIRST_EVENTS.format(narrowed="AND element = %s" if is_one else "")
    for name, source, first, first_other in execute(
        query, [coverage.site.pk, *(names if is_one else ())]
    ):
        if coverage.is_reset(source, first):
            yield from ((name, time) for time in _arrivals(coverage, name, source))
            first, first_other = _first_believed(coverage, name, source)
        yield name, first
        # A log of faults says that an element was sound before its first one.
        if first_other != first:
            for file in coverage.believed_files(source):
                if file.first <= first <= file.last < (first_other or LATEST):
                    yield name, file.span[0]


def _arrivals(coverage: Coverage, name: str, source: str) -> Iterator[datetime]:
    """When the first of an element's falsely dated events arrived, of those that came live."""
    events = coverage.reset_events().filter(source=source, element=name).order_by("position")
    for position, recorded_at in events.values_list("position", "recorded_at").iterator():
        if not coverage.files.holds(position):
            yield recorded_at
            return


def _first_believed(coverage: Coverage, name: str, source: str) -> tuple[datetime, datetime | None]:
    """An element's first event after its source's clock was set, and its first that is no fault."""
    believed = coverage.history.events().filter(time__gte=coverage.reset_before[source])
    firsts = {}
    for mention in Mention.objects.filter(site=coverage.site, element=name, source=source):
        own = believed.filter(source=source, element=name, type=mention.type)
        if mention.type.endswith(".changed"):
            # The suffix is what leads to the index of states.
            own = own.filter(type__endswith=".changed")
        if first := own.order_by("time").values_list("time", flat=True).first():
            firsts[mention.type] = first
    others = (time for type, time in firsts.items() if not type.startswith("fault."))
    return min(firsts.values(), default=LATEST), min(others, default=None)


def _layout_entries(coverage: Coverage) -> Iterator[tuple[str, datetime]]:
    """Each element of each layout, with the time from which that layout is known to be true."""
    corrections = coverage.history.corrections
    for start, _, loaded in corrections.layouts.periods:
        # The first layout also draws earlier history, but does not show that its elements existed.
        if start == EARLIEST:
            stated = loaded.event.data.get("from")
            start = parse_instant(stated) if stated else loaded.event.time
        yield from ((corrections.name_of(each.name), start) for each in loaded.elements)
    for event in coverage.history.events().filter(type=LAYOUT_LOADED).exclude(source=DESK_SOURCE):
        with suppress(msgspec.ValidationError):
            listed = msgspec.convert(event.data, LayoutData).elements
            yield from ((corrections.name_of(each.name), event.time) for each in listed)
