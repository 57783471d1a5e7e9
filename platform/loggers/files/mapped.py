"""Makes events of a mapped log.

An event's id is a digest of what happened and when, with a count for rows that say the same. So
an overlapping export yields the ids that are already stored, while a repeated row gets its own.
Journals hold these ids for good: the recipe must not change.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime
from hashlib import sha256
from itertools import groupby
from operator import attrgetter
from typing import Any

import msgspec

from history.wiring import WiredChange, Wiring
from journal.events import NewEvent
from journal.times import format_instant
from journal.validation import STATES, validate
from loggers.files.cells import as_word
from loggers.files.context import ReadContext
from loggers.files.entries import EntryReader
from loggers.files.formats.table import LogTable
from loggers.files.meanings import CLEARED, NOTED, RAISED
from loggers.files.staging import LogEntry, StagedEvent, Staging

_REMEMBERED = 8_192
_encode = msgspec.json.Encoder().encode


def mapped_events(table: LogTable, context: ReadContext, staging: Staging) -> Iterator[StagedEvent]:
    reader = EntryReader(table, context)
    _describe(table, reader, context)
    relays = context.profile.is_relay_log
    staging.hold(_as_changes(reader.entries()) if relays else reader.entries())
    if reader.has_intervals and not relays:
        return _intervals(staging.intervals(), context)
    entries = staging.changes(reader.timeline.row_order.newest_first)
    return _sequenced(_from_contacts(entries, context) if relays else _changes(entries), context)


def _describe(table: LogTable, reader: EntryReader, context: ReadContext) -> None:
    columns = ", ".join(
        f"{field} = {' + '.join(table.columns[column] for column in columns)}"
        for field, columns in reader.binding.items()
    )
    context.summary.notes.append(f"{context.name}: {table.description}; {columns}")
    if "severity" not in reader.binding and "severity" in map(as_word, table.columns):
        context.summary.warn("every row was taken as a fault: --map severity=COLUMN says otherwise")
    if "state" in reader.binding and reader.has_intervals:
        context.summary.warn("the state was not used, since each row has a start and an end")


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
        type, element, data = change
        # Most changes have been seen before, and need not be checked again.
        if (data_json := self._checked.get(key := _encode(change))) is None:
            data_json = validate(
                NewEvent(
                    source=self._source, id=id, time=time, type=type, element=element, data=data
                )
            )
            if len(self._checked) == _REMEMBERED:
                self._checked.clear()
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
    return ((entry, _change(entry)) for entry in entries)


def _sequenced(
    changes: Iterable[tuple[LogEntry, WiredChange]], context: ReadContext
) -> Iterator[StagedEvent]:
    events = _Events(context.profile.source)
    still_open: dict[tuple[str, str], int] = {}
    time, seq = None, 0
    for entry, change in changes:
        time, seq = entry.time, seq + 1 if entry.time == time else 0
        if change.type == RAISED:
            still_open.setdefault((change.element, change.data["code"]), entry.line)
        elif change.type == CLEARED:
            still_open.pop((change.element, change.data["code"]), None)
        id = events.next_id(time, *_identity(change))
        yield events.staged(entry.line, id, time, change, seq)
    for line in still_open.values():
        context.summary.warn(
            "{rows} with a fault that is still open where the log ends: it counts as down time"
            " until a later import clears it",
            context.line(line),
        )


def _as_changes(entries: Iterable[LogEntry]) -> Iterator[LogEntry]:
    for entry in entries:
        yield entry
        if entry.end:
            yield entry._replace(time=entry.end, type=CLEARED)


def _from_contacts(
    entries: Iterable[LogEntry], context: ReadContext
) -> Iterator[tuple[LogEntry, WiredChange]]:
    wiring = Wiring(context.profile.elements, context.profile.faults)
    names = {as_word(contact): contact for contact in wiring.contacts}
    for _, simultaneous in groupby(entries, attrgetter("time")):
        # Contacts that move in one instant are judged together, unless one of them moves twice.
        moved: dict[str, bool] = {}
        for entry in simultaneous:
            contact = names.get(as_word(entry.element))
            if contact is None or entry.type == NOTED:
                state = {RAISED: "on", CLEARED: "off"}.get(entry.type, entry.state)
                yield entry, _change(entry._replace(type=NOTED, code="contact", state=state))
                context.summary.warn(
                    "{rows} about a contact that the profile does not use: kept as notes",
                    f"{entry.element!r} in {context.line(entry.line)}",
                )
                continue
            if contact in moved:
                yield from ((entry, change) for change in wiring.update(moved))
                moved = {}
            moved[contact] = entry.type == RAISED
        yield from ((entry, change) for change in wiring.update(moved))


def _change(entry: LogEntry) -> WiredChange:
    data: dict[str, Any] = {"state": entry.state} if entry.type in STATES else {"code": entry.code}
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
    return change.type, change.element, change.data.get("code", ""), change.data.get("state", "")
