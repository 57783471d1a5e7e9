"""Follows each source: when it spoke, when it fell silent, and which elements it reports."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from diagnostics import pending_work
from diagnostics.models import ChangedHour, ElementSource, LiveSource, Silence, Source
from diagnostics.observation import alarms, arrivals
from diagnostics.observation.changes import note_changed_hours
from diagnostics.observation.clock import MAX_AHEAD, split_premature
from diagnostics.observation.silences import (
    allowed_gap,
    revise_silences,
    shorten_source,
    update_silences,
)
from diagnostics.observation.sources import load_sources, save_source
from history.corrections import Corrections
from history.models import HistoryEvent, Mention
from history.projection import Projector
from journal.bulk import execute
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.times import EARLIEST
from journal.validation import STATES

_REPORTS = {*STATES, "fault.raised", "fault.cleared", "measurement.taken"}


class ObservationProjector(Projector):
    name = "observation"
    version = 2
    # It reads which elements each source still mentions.
    after = ("elements",)

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        arrivals.take_arrivals(site, events)
        by_source, premature = _by_source(events)
        effects = [each.time for each in premature]
        known = load_sources(site, Source, by_source)
        for name, own in by_source.items():
            source = known.get(name) or _new_source(site, own[0])
            effects.append(_earliest_effect(source, own, _link_elements(site, name, own)))
            # What the wiring derives is no sign of life beyond that of its contact.
            if signs := [event for event in own if not event.part]:
                _note_silences(site, source, update_silences(site, source, signs))
                save_source(source)
        note_changed_hours(site, effects)
        alarms.raise_wrong_clocks(site, premature)

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        by_source, premature = _by_source(events)
        effects = [each.time for each in premature]
        known = load_sources(site, Source, by_source)
        for name, own in by_source.items():
            is_unlinked = _unlink_elements(site, name, own)
            if (source := known.get(name)) is None:
                effects.append(min(event.time for event in own))
                continue
            effects.append(_earliest_effect(source, own, is_unlinked))
            if signs := [event.time for event in own if not event.part]:
                _forget_signs(site, source, min(signs), max(signs))
        note_changed_hours(site, effects)
        alarms.retract_wrong_clocks(site, premature)

    def reconsider(self, site: Site, before: Corrections, after: Corrections) -> None:
        since = [start for start, _ in before.layouts.differences(after.layouts)]
        note_changed_hours(site, [EARLIEST] if before.lives != after.lives else since)
        changed = set(before.withdrawals) ^ set(after.withdrawals)
        arrivals.mark_withdrawn(site, {source for source, _, _ in changed} - {DESK_SOURCE})

    def advance(self, site: Site, now: datetime) -> None:
        arrivals.follow_marked_afresh(site)
        now = site.expecting_until(now)
        arrivals.raise_live_silences(site, now)
        alarms.raise_present_silences(site, now)

    def needs(self, site: Site, events: QuerySet[HistoryEvent]) -> list[Q]:
        """Events that were dated ahead are not believed, so none may pass for a last state."""
        return [Q(time__gt=F("recorded_at") + MAX_AHEAD)]

    def reset(self, site: Site) -> None:
        for model in (Source, LiveSource, Silence, ElementSource, ChangedHour):
            model.objects.filter(site=site).delete()


def _new_source(site: Site, event: StoredEvent) -> Source:
    return Source(
        site=site,
        name=event.source,
        first_at=event.time,
        last_at=event.time,
        last_position=event.position,
    )


def _by_source(
    events: Sequence[StoredEvent],
) -> tuple[dict[str, list[StoredEvent]], list[StoredEvent]]:
    """Each outside source's believable events, and those that were dated too far ahead."""
    timely, premature = split_premature(events)
    by_source = defaultdict(list)
    for event in timely:
        by_source[event.source].append(event)
    by_source.pop(DESK_SOURCE, None)
    return by_source, [each for each in premature if each.source != DESK_SOURCE and not each.part]


def _note_silences(site: Site, source: Source, changed_from: datetime | None) -> None:
    if changed_from:
        alarms.raise_past_silences(site, source, changed_from)
        spans = {source.name.encode(): (changed_from, changed_from)}
        pending_work.mark(site, pending_work.SILENCES, spans)


def _forget_signs(site: Site, source: Source, first: datetime, last: datetime) -> None:
    """Follow the loss of some of a source's events, which lay between two times."""
    had_heartbeats, since = source.heartbeat_at is not None, min(first, source.last_at)
    if shorten_source(site, source, first, last):
        save_source(source)
    else:
        Source.objects.filter(site=site, name=source.name).delete()
    changed_from = (
        min(since, revise_silences(site, source, first, last)) if had_heartbeats else None
    )
    _note_silences(site, source, changed_from)
    # The source's observed time now ends, or a silence begins, at the event before these.
    note_changed_hours(site, [min(source.last_at, changed_from or first)])


def _link_elements(site: Site, source: str, events: Sequence[StoredEvent]) -> bool:
    """Store which elements a source reports. Returns whether any of them is new."""
    if not (names := _reported_elements(events)):
        return False
    added = execute(
        "INSERT INTO diagnostics_elementsource (site_id, source, element)"
        " SELECT %s, %s, unnest(%s::text[]) ON CONFLICT DO NOTHING RETURNING element",
        [site.pk, source, names],
    )
    return bool(added)


def _unlink_elements(site: Site, source: str, events: Sequence[StoredEvent]) -> bool:
    """Drop the elements that a source no longer reports. Returns whether there were any."""
    reports = Mention.objects.filter(
        Q(type__in=_REPORTS) | Q(type__endswith=".changed"),
        site=site,
        source=source,
        element=OuterRef("element"),
    )
    links = ElementSource.objects.filter(site=site, source=source)
    return bool(links.filter(~Exists(reports), element__in=_reported_elements(events)).delete()[0])


def _reported_elements(events: Sequence[StoredEvent]) -> list[str]:
    return list(
        {
            event.element
            for event in events
            if event.element is not None
            if event.type in _REPORTS or ("state" in event.data and event.type.endswith(".changed"))
        }
    )


def _earliest_effect(source: Source, events: Sequence[StoredEvent], relinks: bool) -> datetime:
    """The earliest instant that some events of a source bear on, given its other events."""
    earliest = min(event.time for event in events)
    first_at = min(source.first_at, earliest)
    if relinks:
        return first_at
    if earliest > source.last_at:
        return source.last_at
    # One may fall so early in a silence that the part before it no longer is one.
    return max(first_at, earliest - allowed_gap(source.longest_interval_s))
