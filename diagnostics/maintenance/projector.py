"""Indexes the maintenance events, and makes a fault of each one that was only telephoned in."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import datetime

import msgspec

from diagnostics import pending_work
from diagnostics.keys import key_of, topic_of
from diagnostics.maintenance import events
from diagnostics.maintenance.models import Cover, Entry
from diagnostics.models import Occurrence, Origin, Severity
from diagnostics.observation.changes import note_changed_hours
from history.corrections import Corrections
from history.events import derived_history_of
from history.projection import Projector
from history.timeline import spans_by_key
from journal.bulk import digest, execute
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site

TELEPHONED = "telephoned"

_COVERING = (events.FAULT_RECORDED, events.JOB_RECORDED)
_PUBLIC_MEMBERS = ("task", "every", "first_due", "kind", "result")
_MARK_LATEST = """
    UPDATE maintenance_entry AS entry SET latest = ranked.latest FROM (
        SELECT position, 1 = row_number() OVER (
            PARTITION BY key ORDER BY revision DESC, time DESC, event_id DESC
        ) AS latest
        FROM maintenance_entry WHERE site_id = %(site)s AND key = ANY(%(keys)s)
    ) AS ranked
    WHERE site_id = %(site)s AND entry.position = ranked.position AND entry.latest <> ranked.latest
"""


class MaintenanceProjector(Projector):
    name = "maintenance"
    # It adds to the faults and to the changed hours.
    after = ("faults", "observation")
    types = frozenset(events.SHAPES)

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        entries = [entry for event in events if (entry := _entry(site, event))]
        _revise(site, Entry.objects.bulk_create(entries, batch_size=1_000))

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        rows = Entry.objects.filter(site=site, position__in=[each.position for each in events])
        gone = list(rows)
        rows.delete()
        _revise(site, gone)

    def reconsider(self, site: Site, before: Corrections, after: Corrections) -> None:
        if before.aliases or before.clocks or after.aliases or after.clocks:
            for type in _COVERING:
                standing = Entry.objects.filter(site=site, type=type, latest=True)
                moved = [e.number for e in standing if _places(e, before) != _places(e, after)]
                _cover_again(site, type, moved, after)

    def reset(self, site: Site) -> None:
        # The faults' projector deletes the telephoned ones with its own.
        Entry.objects.filter(site=site).delete()
        Cover.objects.filter(site=site).delete()


def _entry(site: Site, event: StoredEvent) -> Entry | None:
    if (facts := _facts(event)) is None:
        return None
    key, number, revision = digest(event.source, event.id).hex(), 0, 1
    if isinstance(facts, events.NumberedData):
        key, number, revision = (
            events.key_of(event.type, facts.number),
            facts.number,
            facts.revision,
        )
    elif isinstance(facts, events.WithdrawalData):
        key, revision = facts.test, 2
    return Entry(
        site=site,
        position=event.position,
        type=event.type,
        key=key,
        number=number,
        revision=revision,
        latest=True,
        is_open=_is_open(facts),
        time=event.time,
        recorded_at=event.recorded_at,
        seq=event.seq,
        source=event.source,
        event_id=event.id,
        actor=event.actor or "",
        element=event.element or "",
        task=" ".join(getattr(facts, "task", "").split()),
        data=msgspec.to_builtins(facts),
    )


def _facts(event: StoredEvent) -> events.Data | None:
    shape = events.SHAPES[event.type]
    if event.source == DESK_SOURCE:
        return msgspec.convert(event.data, shape)
    if event.type in (events.PLANNED, events.DONE):
        # Another system's file may use the names of the optional members in ways of its own.
        given = {name: value for name, value in event.data.items() if value is not None}
        for data in (given, {name: given[name] for name in _PUBLIC_MEMBERS if name in given}):
            with suppress(msgspec.ValidationError):
                return msgspec.convert(data, shape)
    return None


def _is_open(facts: events.Data) -> bool:
    match facts:
        case events.ResultData():
            return facts.result == "fail"
        case events.AssetData():
            return facts.removed_at is None
        case events.JobData():
            return facts.state == "open"
        case events.RestrictionData():
            return facts.lifted_at is None
        case events.FileData():
            return not facts.removed
    return False


def _revise(site: Site, changed: Sequence[Entry]) -> None:
    if not changed:
        return
    execute(_MARK_LATEST, {"site": site.pk, "keys": list({each.key for each in changed})})
    for type in _COVERING:
        if own := [each for each in changed if each.type == type]:
            numbers = {each.number for each in own}
            _cover_again(site, type, numbers, derived_history_of(site).corrections)
            note_changed_hours(site, [each.time for each in own])


def _troubles(entry: Entry) -> list[events.Trouble]:
    if entry.type == events.JOB_RECORDED:
        trouble = msgspec.convert(entry.data, events.JobData).trouble
        return [trouble] if trouble else []
    record = msgspec.convert(entry.data, events.FaultData)
    return [] if record.cancelled else record.troubles


def _places(entry: Entry, corrections: Corrections) -> list[tuple[str, str, datetime, datetime]]:
    """The element, code, start and end of each of an entry's troubles, under some corrections."""
    places = []
    for each in _troubles(entry):
        start, end = each.start, each.end
        if each.anchor:
            start = each.anchor.moved(start, corrections)
            end = end and each.anchor.moved(end, corrections)
        element = corrections.name_of(each.recorded_element or each.element)
        places.append((element, each.code, start, max(start, end or entry.time)))
    return places


def _cover_again(site: Site, type: str, numbers: Collection[int], corrections: Corrections) -> None:
    if not numbers:
        return
    old = Cover.objects.filter(site=site, type=type, number__in=numbers)
    was = list(old)
    old.delete()
    entries = Entry.objects.filter(site=site, type=type, number__in=numbers, latest=True)
    by_number = {entry.number: entry for entry in entries}
    covers = Cover.objects.bulk_create(
        Cover(
            site=site,
            type=type,
            number=number,
            index=index,
            element=element,
            code=code,
            start=start,
            end=end,
        )
        for number, entry in by_number.items()
        for index, (element, code, start, end) in enumerate(_places(entry, corrections))
    )
    if type == events.FAULT_RECORDED:
        note_changed_hours(site, [each.start for each in (*was, *covers)])
        _replace_telephoned(site, was, covers, by_number)


def _replace_telephoned(
    site: Site, was: Sequence[Cover], covers: Sequence[Cover], records: dict[int, Entry]
) -> None:
    """Keep one fault for each element that a record names and the journal knew nothing of."""

    def name(cover: Cover) -> tuple[str, str, str, str]:
        return Origin.FAULT.value, cover.element, TELEPHONED, f"fault book {cover.number}"

    old = Occurrence.objects.filter(key__in=[key_of(site, *name(e)) for e in was if not e.code])
    touched = [(bytes(topic), time) for topic, time in old.values_list("topic", "raised_at")]
    old.delete()
    faults = {}
    for cover in (each for each in covers if not each.code):
        entry = records[cover.number]
        record = msgspec.convert(entry.data, events.FaultData)
        # An alias may have made one element of two.
        faults[name(cover)] = Occurrence(
            site=site,
            key=key_of(site, *name(cover)),
            topic=topic_of(site, *name(cover)),
            **dict(zip(("origin", "element", "code", "ref"), name(cover), strict=True)),
            severity=Severity.DISTURBANCE if record.kept_working else Severity.FAULT,
            raised_at=cover.start,
            down_from=None if record.kept_working else cover.start,
            cleared_at=record.restored_at,
            text=record.symptom,
            source=DESK_SOURCE,
            position=entry.position,
            down_position=None if record.kept_working else entry.position,
            cleared_position=entry.position if record.restored_at else None,
        )
    Occurrence.objects.bulk_create(faults.values())
    touched += [(bytes(each.topic), each.raised_at) for each in faults.values()]
    pending_work.mark(site, pending_work.ALARMS, spans_by_key(touched))
