"""Ties what a person did to its alarm, through every correction of a name or a clock.

An action's event keeps the facts that the person saw, and the recorded events behind them. Where
the alarm now stands follows from those and the corrections alone.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

import msgspec

from diagnostics.keys import parse_alarm_id, plain_topic_of, topic_of
from diagnostics.models import Alarm, ElementSource, LiveSource, Origin, Series, Source
from diagnostics.models.occurrences import SILENT
from history.archive.reading import history_in_archive
from history.corrections import Corrections
from history.events import recorded_events
from history.models import HistoryEvent
from journal.errors import ArchiveError
from journal.models import Site
from journal.times import format_instant, parse_instant

# These are dated by when their event arrived, which no clock's correction changes.
_BY_ARRIVAL = ("clock_ahead", "clock_out", "event_passed_over")


class Anchor(msgspec.Struct, omit_defaults=True):
    """An event behind an alarm: its recorded time and, if that differs, the time that was shown."""

    source: str
    time: str
    shown: str = ""

    def moved(self, instant: datetime, corrections: Corrections) -> datetime:
        """Where an instant that was shown beside the event lies now."""
        now_at = corrections.time_of(self.source, parse_instant(self.time))
        return instant + (now_at - parse_instant(self.shown or self.time))


class ActionData(msgspec.Struct, omit_defaults=True):
    """The data of an `alarm.*` event. diagnostics.models.Action explains the times."""

    alarm: str
    code: str
    severity: str
    raised_at: str
    seen_at: str
    note: str = ""
    until: str = ""
    cause: str = ""
    # The first release wrote none of the members below.
    origin: str = ""
    ref: str = ""
    recorded_element: str = ""
    raised_by: Anchor | None = None
    seen_by: Anchor | None = None
    lasting: int | None = None
    with_cause: bool = False


class Placement(NamedTuple):
    topic: bytes
    raised_at: datetime
    seen_at: datetime


def action_data(site: Site, alarms: Sequence[Alarm], **extra: Any) -> list[dict[str, Any]]:
    """The data of an action's event, for each of some alarms."""
    positions = {at for alarm in alarms for at in (alarm.position, alarm.last_position)}
    behind = HistoryEvent.objects.filter(site=site, position__in=positions, part=0, replaced=False)
    events = {event.position: event for event in behind}
    # An alarm must be acknowledged even so, though a clock's correction may then misplace that.
    with suppress(ArchiveError):
        archived = history_in_archive(site, positions - events.keys())
        events |= {event.position: event for event in archived if not event.part}
    found = []
    for alarm in alarms:
        raising = events.get(alarm.last_position)
        is_renamed = raising and raising.recorded_element != raising.element == alarm.element
        is_seen_later = alarm.annunciated_at > alarm.last_raised_at
        record = ActionData(
            alarm=alarm.id,
            code=alarm.code,
            severity=alarm.severity,
            raised_at=format_instant(alarm.last_raised_at),
            seen_at=format_instant(max(alarm.annunciated_at, alarm.last_raised_at)),
            origin=alarm.origin,
            lasting=alarm.lasting,
            ref="" if alarm.origin == Origin.FAULT else alarm.ref,
            recorded_element=(raising.recorded_element or "") if raising and is_renamed else "",
            raised_by=_anchor(raising) if alarm.code not in _BY_ARRIVAL else None,
            seen_by=_anchor(events.get(alarm.position)) if is_seen_later else None,
        )
        found.append(msgspec.to_builtins(msgspec.structs.replace(record, **extra)))
    return found


def placement_as_seen(site: Site, record: ActionData) -> Placement:
    topic, _ = parse_alarm_id(site, record.alarm)
    return Placement(topic, parse_instant(record.raised_at), parse_instant(record.seen_at))


def placement(site: Site, event: HistoryEvent, corrections: Corrections) -> Placement:
    """Where the alarm of an action's event stands under some corrections."""
    record = msgspec.convert(event.data, ActionData)
    seen, element = placement_as_seen(site, record), event.recorded_element or ""
    if not record.origin and not _complete(site, record, seen, element, corrections):
        return seen
    # No clock's correction moves a silence that was judged by arrival.
    live = LiveSource.objects.filter(site=site, name=record.ref, since__lte=seen.raised_at)
    if record.code == SILENT and live.exists():
        return seen
    name = corrections.name_of(record.recorded_element or element)
    topic = topic_of(site, record.origin, name, record.code, record.ref)
    raised_by, seen_by = record.raised_by, record.seen_by or record.raised_by
    raised_at = raised_by.moved(seen.raised_at, corrections) if raised_by else seen.raised_at
    seen_at = seen_by.moved(seen.seen_at, corrections) if seen_by else seen.seen_at
    return Placement(topic, raised_at, max(raised_at, seen_at))


def _anchor(event: HistoryEvent | None) -> Anchor | None:
    if event is None:
        return None
    shown = format_instant(event.time) if event.time != event.recorded_time else ""
    return Anchor(event.source, format_instant(event.recorded_time), shown)


def _complete(
    site: Site, record: ActionData, seen: Placement, element: str, corrections: Corrections
) -> bool:
    """Fill in what the first release left out. It had no corrections, so it saw recorded values."""
    name = corrections.name_of(element)
    for origin, ref in _possible_subjects(site, name):
        if plain_topic_of(site, origin, element, record.code, ref) == seen.topic:
            record.origin, record.ref = origin, ref
            break
    else:
        return False
    if corrections.clocks and record.code not in _BY_ARRIVAL:
        record.raised_by, record.seen_by = (
            _likely_anchor(site, element, name, record.ref, time)
            for time in (seen.raised_at, seen.seen_at)
        )
    return True


def _possible_subjects(site: Site, name: str) -> Iterator[tuple[str, str]]:
    """The origins and refs that an alarm on an element can have."""
    yield from ((Origin.FAULT.value, ""), (Origin.SAFETY.value, ""))
    for series in Series.objects.filter(site=site, element=name):
        yield Origin.CONDITION.value, series.ref
    for source in Source.objects.filter(site=site):
        yield Origin.SYSTEM.value, source.name


def _likely_anchor(site: Site, element: str, name: str, ref: str, time: datetime) -> Anchor:
    at_once = recorded_events(site).filter(time=time).values_list("element", "source")
    sources = [source for about, source in sorted(at_once, key=str) if (about or "") == element]
    links = ElementSource.objects.filter(site=site, element=name).order_by("source")
    # A source's own alarm has no element, and the source as its ref.
    source = ref if not element and ref else next(iter(sources or [e.source for e in links]), "")
    return Anchor(source, format_instant(time))
