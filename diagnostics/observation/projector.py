"""Follows each source: when it spoke, when it fell silent, and which elements it reports."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from diagnostics import pending_work
from diagnostics.models import ChangedHour, ElementSource, Silence, Source
from diagnostics.observation import alarms
from diagnostics.observation.changes import note_changed_hours
from diagnostics.observation.clock import split_premature
from diagnostics.observation.silences import HEARTBEAT, allowed_gap, update_silences
from diagnostics.observation.sources import load_sources, save_source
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

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        timely, premature = split_premature(events)
        by_source = defaultdict(list)
        for event in timely:
            by_source[event.source].append(event)
        withdrawals = [each for each in by_source.pop(DESK_SOURCE, ()) if each.type == WITHDRAWN]
        ahead = [each for each in premature if each.source != DESK_SOURCE]
        effects = [(EARLIEST, each.position) for each in withdrawals]
        effects += [(each.time, each.position) for each in ahead]
        known = load_sources(site, by_source)
        for name, own in by_source.items():
            source = known.get(name) or _new_source(site, own[0])
            effects += _earliest_effects(source, own, _link_elements(site, name, own))
            if changed_from := update_silences(site, source, own):
                alarms.raise_past_silences(site, source, changed_from)
                pending_work.mark(
                    site, pending_work.SILENCES, {name.encode(): (changed_from, changed_from)}
                )
            save_source(source)
        note_changed_hours(site, effects)
        alarms.raise_wrong_clocks(site, ahead)

    def advance(self, site: Site, now: datetime) -> None:
        alarms.raise_present_silences(site, now)

    def reset(self, site: Site) -> None:
        for model in (Source, Silence, ElementSource, ChangedHour):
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
    """Store which elements a source reports. Returns the positions of its first reports."""
    first_reports = {
        event.element: event.position
        for event in reversed(events)
        if event.element is not None
        if event.type in _REPORTS or ("state" in event.data and event.type.endswith(".changed"))
    }
    if not first_reports:
        return set()
    added = execute(
        "INSERT INTO diagnostics_elementsource (site_id, source, element)"
        " SELECT %s, %s, unnest(%s::text[]) ON CONFLICT DO NOTHING RETURNING element",
        [site.pk, source, list(first_reports)],
    )
    return {first_reports[element] for (element,) in added}


def _earliest_effects(
    source: Source, events: Sequence[StoredEvent], first_reports: set[int]
) -> Iterator[tuple[datetime, int]]:
    """The earliest instant that each event bears on, given those that were stored before it."""
    first_at, last_at, longest_s = source.first_at, source.last_at, source.longest_interval_s
    for event in events:
        time, position = event.time, event.position
        if position in first_reports:
            first_at, last_at = min(first_at, time), max(last_at, time)
            yield first_at, position
        elif time < last_at:
            first_at = min(first_at, time)
            # It may fall so early in a silence that the part before it no longer is one.
            yield max(first_at, time - allowed_gap(longest_s)), position
        else:
            yield last_at, position
            last_at = time
        if event.type == HEARTBEAT:
            longest_s = max(longest_s, event.data["interval_s"])
