"""Makes events of a mapped log.

An event's id is a digest of what happened and when, with a count for rows that say the same. So
an overlapping export yields the ids that are already stored, while a repeated row gets its own.
Journals hold these ids for good: the recipe must not change.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from hashlib import sha256
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import msgspec
from django.utils.translation import gettext as _

from history.wiring import CONTACT_CHANGED, WiredChange, Wiring
from journal import times
from journal.errors import InputError
from journal.events import NewEvent
from journal.times import format_instant
from journal.validation import STATES, validate
from loggers.files.cells import as_word
from loggers.files.columns import ColumnSample, MissingColumnError, bind
from loggers.files.context import ReadContext
from loggers.files.counters import INCREMENTED, counted
from loggers.files.entries import EntryReader
from loggers.files.formats.table import LogTable
from loggers.files.meanings import CLEARED, NOTED, RAISED
from loggers.files.ordering import TINY_STEP
from loggers.files.pairing import FaultPairing
from loggers.files.profile import FIELDS
from loggers.files.rows.channels import PLAIN_EVENT
from loggers.files.rows.curves import CURVE_RECORDED, curves_in_columns, joined_curves
from loggers.files.rows.guess import looks_like_relays
from loggers.files.staging import LogEntry, StagedEvent, Staging
from loggers.files.timeline import Timeline
from loggers.files.values import read_name

_REMEMBERED = 8_192
_UNSOUND_STATES = ("moving", "lost", "trailed", "dark")
_encode = msgspec.json.Encoder().encode


def mapped_events(table: LogTable, context: ReadContext, staging: Staging) -> Iterator[StagedEvent]:
    profile = context.profile
    if profile.rows == "curves" and not _has_times(table, context):
        return _undated_curves(table, context)
    reader = EntryReader(table, context)
    _describe(table, reader, context)
    of_contacts = profile.is_relay_log or profile.rows == "relays"
    staging.hold(_as_changes(reader.entries()) if of_contacts else reader.entries())
    if reader.rows.has_intervals and not of_contacts:
        return _intervals(counted(staging.intervals(), context), context)
    newest_first = reader.timeline.row_order.newest_first
    for line in staging.keep_order(newest_first, TINY_STEP):
        context.summary.warn(
            _("{rows} dated just before the change that it undoes: the file's order was kept"),
            context.line(line),
        )
    entries = counted(staging.changes(newest_first), context)
    if profile.rows == "curves":
        entries = joined_curves(entries, context)
    if reader.rows.repeats_states:
        entries = _without_repeats(entries)
    changes = _from_contacts(entries, context) if profile.is_relay_log else _changes(entries)
    return _sequenced(changes, context)


def _describe(table: LogTable, reader: EntryReader, context: ReadContext) -> None:
    binding, summary = reader.binding, context.summary
    columns = ", ".join(
        f"{field} = {' + '.join(table.columns[column] for column in columns)}"
        for field, columns in binding.items()
        if field in FIELDS
    )
    summary.notes.append(f"{context.name}: {table.description}; {columns}")
    if context.profile.rows != "faults":
        return
    if "severity" not in binding and "severity" in map(as_word, table.columns):
        summary.warn(_("every row was taken as a fault: --map severity=COLUMN says otherwise"))
    if "state" in binding and reader.rows.has_intervals:
        summary.warn(_("the state was not used, since each row has a start and an end"))
    if binding.keys().isdisjoint({"state", "end", "duration"}):
        summary.doubt(
            _(
                "no fault ever ends, since no column gives a state, an end or a duration. Choose"
                " such a column, or say with --rows that the rows are not faults"
            )
        )
    if looks_like_relays(binding, ColumnSample(table)):
        summary.doubt(
            _(
                "the rows look like relay changes, but were read as faults, so healthy equipment"
                " will seem to have failed. --rows relays records them as they are"
            )
        )


def _has_times(table: LogTable, context: ReadContext) -> bool:
    try:
        bind(table, context.profile)
    except MissingColumnError:
        return False
    return True


def _undated_curves(table: LogTable, context: ReadContext) -> Iterator[StagedEvent]:
    """Curves of a file that names neither time nor machine. Their ids come from their samples."""
    element = read_name("element", context.profile.element or Path(context.name).stem[:100])
    context.summary.notes.append(f"{context.name}: {table.description}")
    if context.at:
        timeline = Timeline(context)
        try:
            start = timeline.instant(context.at)
        except ValueError as error:
            raise InputError(f"--at: {error}") from None
    else:
        start = times.now().replace(microsecond=0)
    if not (context.at and context.profile.element):
        context.summary.warn(
            _(
                "the file names neither the point nor the time of its curves. They go to {element},"
                " a second apart from {time}: --element and --at say otherwise"
            ).format(element=repr(element), time=format_instant(start))
        )
    events = _Events(context.profile.source)
    for number, data in enumerate(curves_in_columns(table, context)):
        id = sha256(_encode([element, context.at, number, data["channels"]])).hexdigest()[:20]
        time = start + timedelta(seconds=number)
        yield events.staged(number + 1, id, time, WiredChange(CURVE_RECORDED, element, data))


class _Events:
    """Makes events of changes that come in time order."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._time: datetime | None = None
        self._written = ""
        self._seen: dict[str, int] = {}
        self._checked: dict[bytes, str] = {}

    def next_id(self, time: datetime, *what: str) -> str:
        if time != self._time:
            self._time, self._written, self._seen = time, format_instant(time), {}
        digest = sha256("\0".join([self._written, *what]).encode()).hexdigest()[:20]
        count = self._seen[digest] = self._seen.get(digest, 0) + 1
        return digest if count == 1 else f"{digest}-{count}"

    def staged(
        self, line: int, id: str, time: datetime, change: WiredChange, seq: int | None = None
    ) -> StagedEvent:
        type, element, data = change.type, change.element or None, change.data
        # Most changes have been seen before, and need not be checked again.
        if (data_json := self._checked.get(key := _encode(change))) is None:
            data_json = validate(
                NewEvent(
                    source=self._source, id=id, time=time, type=type, element=element, data=data
                )
            )
            if len(self._checked) == _REMEMBERED:
                self._checked.clear()
            if type != CURVE_RECORDED:
                self._checked[key] = data_json
        return StagedEvent(line, self._source, id, time, type, element, None, seq, None, data_json)


def _intervals(entries: Iterable[LogEntry], context: ReadContext) -> Iterator[StagedEvent]:
    events = _Events(context.profile.source)
    for entry in entries:
        change = _change(entry)
        # Without the end, so that a later export can close a row that an earlier one left open.
        ref = events.next_id(entry.time, "interval", *_identity(change))
        if entry.type == RAISED:
            change.data["ref"] = ref
        yield events.staged(entry.line, ref, entry.time, change)
        if entry.end and entry.type == RAISED:
            cleared = WiredChange(CLEARED, entry.element, {"code": entry.code, "ref": ref})
            yield events.staged(entry.line, f"{ref}-end", entry.end, cleared)


def _changes(entries: Iterable[LogEntry]) -> Iterator[tuple[LogEntry, WiredChange]]:
    """Each entry's change. Among an element's states, a sound one ends its failure."""
    failed: dict[str, set[str]] = defaultdict(set)
    for entry in entries:
        if entry.type == RAISED:
            failed[entry.element].add(entry.code)
        elif entry.type in STATES and entry.state not in _UNSOUND_STATES:
            for code in sorted(failed.pop(entry.element, ())):
                yield entry, WiredChange(CLEARED, entry.element, {"code": code})
        yield entry, _change(entry)


def _without_repeats(entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
    states: dict[str, str] = {}
    for entry in entries:
        if entry.type == CONTACT_CHANGED:
            if states.get(entry.element) == entry.state:
                continue
            states[entry.element] = entry.state
        yield entry


def _sequenced(
    changes: Iterable[tuple[LogEntry, WiredChange]], context: ReadContext
) -> Iterator[StagedEvent]:
    events, pairing = _Events(context.profile.source), FaultPairing(context)
    time, seq = None, 0
    for entry, change in changes:
        time, seq = entry.time, seq + 1 if entry.time == time else 0
        if change.type in (RAISED, CLEARED):
            pairing.see(change, entry.line)
        id = events.next_id(time, *_identity(change))
        yield events.staged(entry.line, id, time, change, seq)
    pairing.report()


def _as_changes(entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
    for entry in entries:
        yield entry
        if entry.end and entry.type == CONTACT_CHANGED:
            yield entry._replace(time=entry.end, state="down" if entry.state == "up" else "up")
        elif entry.end and not entry.data:
            yield entry._replace(time=entry.end, type=CLEARED)


def _from_contacts(
    entries: Iterable[LogEntry], context: ReadContext
) -> Iterator[tuple[LogEntry, WiredChange]]:
    wiring = Wiring(context.profile.elements, context.profile.faults)
    names = {as_word(contact): contact for contact in wiring.contacts}
    for _time, simultaneous in groupby(entries, attrgetter("time")):
        # Contacts that move in one instant are judged together, unless one of them moves twice.
        moved: dict[str, bool] = {}
        for entry in simultaneous:
            contact = names.get(as_word(entry.element))
            if entry.data or (contact is None and entry.type == CONTACT_CHANGED):
                yield entry, _change(entry)
                continue
            if contact is None or entry.type == NOTED:
                state = {RAISED: "on", CLEARED: "off"}.get(entry.type, entry.state)
                yield entry, _change(entry._replace(type=NOTED, code="contact", state=state))
                context.summary.warn(
                    _("{rows} about a contact that the profile does not use: kept as notes"),
                    f"{entry.element!r}, {context.line(entry.line)}",
                )
                continue
            if contact in moved:
                yield from ((entry, change) for change in wiring.update(moved))
                moved = {}
            moved[contact] = entry.type == RAISED or entry.state == "up"
        yield from ((entry, change) for change in wiring.update(moved))


def _change(entry: LogEntry) -> WiredChange:
    if entry.data:
        remark = {"note" if entry.type == INCREMENTED else "text": entry.text} if entry.text else {}
        return WiredChange(entry.type, entry.element, msgspec.json.decode(entry.data) | remark)
    is_state = entry.type in STATES or entry.type == CONTACT_CHANGED
    data: dict[str, Any] = {"state": entry.state} if is_state else {"code": entry.code}
    if entry.type == RAISED:
        data["severity"] = entry.severity
    if entry.type == NOTED and entry.state:
        data["state"] = entry.state
    if entry.text:
        data["text"] = entry.text
    return WiredChange(entry.type, entry.element, data)


def _identity(change: WiredChange) -> tuple[str, ...]:
    """What goes into a change's id: not the text or the severity, which people revise between one
    export and the next.
    """
    data = change.data
    code = data.get("code") or data.get("quantity") or data.get("counter") or ""
    if change.type == NOTED and code == PLAIN_EVENT:
        # A plain event has nothing but its text to tell it from another of the same second.
        return change.type, change.element, code, data.get("state", ""), data.get("text", "")
    return change.type, change.element, code, data.get("state", "")
