"""Follows each source: when it spoke, when it fell silent, and which elements it reports."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from diagnostics import stale
from diagnostics.models import Change, ElementSource, Silence, Source
from diagnostics.observation import alarms
from diagnostics.observation.changes import note_changes
from diagnostics.observation.clock import is_premature
from diagnostics.observation.gaps import patience
from diagnostics.observation.silences import HEARTBEAT, observe
from journal.bulk import execute
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.projection import Projector
from journal.times import EARLIEST
from journal.validation import STATES
from journal.withdrawals import WITHDRAWN

_REPORTS = {*STATES, "fault.raised", "fault.cleared", "measurement.taken"}


class ObservationProjector(Projector):
    name = "observation"

    def wants(self, event: StoredEvent) -> bool:
        return event.source != DESK_SOURCE or event.type == WITHDRAWN

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        reaches: list[tuple[datetime, int]] = []
        premature = []
        by_source = defaultdict(list)
        for event in events:
            if event.source == DESK_SOURCE:
                reaches.append((EARLIEST, event.position))
            elif is_premature(event):
                premature.append(event)
                reaches.append((event.time, event.position))
            else:
                by_source[event.source].append(event)
        known = {each.name: each for each in Source.objects.filter(site=site, name__in=by_source)}
        for name, own in by_source.items():
            source = known.get(name) or _new_source(site, own[0])
            reaches += _reaches(source, own, _link_elements(site, name, own))
            if changed_from := observe(site, source, own):
                alarms.raise_past_silences(site, source, changed_from)
                stale.mark(site, stale.SILENCES, {name.encode(): (changed_from, changed_from)})
            source.save(force_insert=name not in known)
        note_changes(site, reaches)
        alarms.raise_wrong_clocks(site, premature)

    def advance(self, site: Site, now: datetime) -> None:
        alarms.raise_present_silences(site, now)

    def reset(self, site: Site) -> None:
        for model in (Source, Silence, ElementSource, Change):
            model.objects.filter(site=site).delete()


def _new_source(site: Site, event: StoredEvent) -> Source:
    return Source(
        site=site,
        name=event.source,
        first_at=event.time,
        last_at=event.time,
        last_position=event.position,
    )


def _link_elements(site: Site, source: str, events: Sequence[StoredEvent]) -> set[int]:
    """Returns the positions at which the source reports an element for the first time."""
    first_reports = {
        event.element: event.position
        for event in reversed(events)
        if event.element is not None and _reports_on_element(event)
    }
    if not first_reports:
        return set()
    added = execute(
        "INSERT INTO diagnostics_elementsource (site_id, source, element)"
        " SELECT %s, %s, unnest(%s::text[]) ON CONFLICT DO NOTHING RETURNING element",
        [site.pk, source, list(first_reports)],
    )
    return {first_reports[element] for (element,) in added}


def _reports_on_element(event: StoredEvent) -> bool:
    return event.type in _REPORTS or (event.type.endswith(".changed") and "state" in event.data)


def _reaches(
    source: Source, events: Sequence[StoredEvent], introductions: set[int]
) -> Iterator[tuple[datetime, int]]:
    """The earliest instant that each event bears on, given those that were stored before it."""
    first_at, last_at, longest_s = source.first_at, source.last_at, source.longest_interval_s
    for event in events:
        first_at = min(first_at, event.time)
        if event.position in introductions:
            yield first_at, event.position
        elif event.time < last_at:
            # It may fall so early in a silence that the part before it no longer is one.
            yield max(first_at, event.time - patience(longest_s)), event.position
        else:
            yield last_at, event.position
        last_at = max(last_at, event.time)
        if event.type == HEARTBEAT:
            longest_s = max(longest_s, event.data["interval_s"])
