"""Makes events of a mapped log.

An event's id is a digest of what happened and when, with a count for rows that say the same. So
an overlapping export yields the ids that are already stored, while a repeated row gets its own.
Journals hold these ids for good: the recipe must not change.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from hashlib import sha256
from itertools import groupby
from operator import attrgetter
from typing import Any

from journal.events import NewEvent
from journal.ingest.cells import as_word
from journal.ingest.entries import EntryReader
from journal.ingest.formats.table import Table
from journal.ingest.meanings import CLEARED, NOTED, RAISED
from journal.ingest.reading import Reading
from journal.ingest.staging import Entry, Staged, Staging
from journal.times import format_instant
from journal.validation import STATES, validate
from journal.wiring import Change, Wiring


def mapped_events(table: Table, reading: Reading, staging: Staging) -> Iterator[Staged]:
    reader = EntryReader(table, reading)
    _describe(table, reader, reading)
    relays = reading.profile.is_relay_log
    staging.hold(_as_changes(reader.entries()) if relays else reader.entries())
    if reader.has_intervals and not relays:
        return _intervals(staging.intervals(), reading)
    entries = staging.changes(reader.timeline.row_order.newest_first)
    return _sequenced(_from_contacts(entries, reading) if relays else _changes(entries), reading)


def _describe(table: Table, reader: EntryReader, reading: Reading) -> None:
    columns = ", ".join(
        f"{field} = {' + '.join(table.columns[column] for column in columns)}"
        for field, columns in reader.binding.items()
    )
    reading.summary.notes.append(f"{reading.name}: {table.description}; {columns}")
    if "severity" not in reader.binding and "severity" in map(as_word, table.columns):
        reading.summary.warn("every row was taken as a fault: --map severity=COLUMN says otherwise")
    if "state" in reader.binding and reader.has_intervals:
        reading.summary.warn("the state was not used, since each row has a start and an end")


class _Ids:
    """For events that come in time order."""

    def __init__(self) -> None:
        self._time: datetime | None = None
        self._seen: Counter[str] = Counter()
        self._written = ""

    def next(self, time: datetime, *what: str) -> str:
        if time != self._time:
            self._time, self._written = time, format_instant(time)
            self._seen.clear()
        digest = sha256("\0".join([self._written, *what]).encode()).hexdigest()[:20]
        self._seen[digest] += 1
        return digest if self._seen[digest] == 1 else f"{digest}-{self._seen[digest]}"


def _intervals(entries: Iterable[Entry], reading: Reading) -> Iterator[Staged]:
    ids = _Ids()
    for entry in entries:
        change = _change(entry)
        # Without the end, so that a later export can close a row that an earlier one left open.
        ref = ids.next(entry.time, "interval", *_identity(change))
        if entry.type == RAISED:
            change.data["ref"] = ref
        yield _staged(reading, entry.line, ref, entry.time, change)
        if entry.end and entry.type == RAISED:
            cleared = Change(CLEARED, entry.element, {"code": entry.code, "ref": ref})
            yield _staged(reading, entry.line, f"{ref}-end", entry.end, cleared)


def _changes(entries: Iterable[Entry]) -> Iterator[tuple[Entry, Change]]:
    return ((entry, _change(entry)) for entry in entries)


def _sequenced(changes: Iterable[tuple[Entry, Change]], reading: Reading) -> Iterator[Staged]:
    ids = _Ids()
    still_open: dict[tuple[str, str], int] = {}
    for time, simultaneous in groupby(changes, lambda pair: pair[0].time):
        for seq, (entry, change) in enumerate(simultaneous):
            if change.type == RAISED:
                still_open.setdefault((change.element, change.data["code"]), entry.line)
            elif change.type == CLEARED:
                still_open.pop((change.element, change.data["code"]), None)
            id = ids.next(time, *_identity(change))
            yield _staged(reading, entry.line, id, time, change, seq)
    for line in still_open.values():
        reading.summary.warn(
            "{rows} with a fault that is still open where the log ends: it counts as down time"
            " until a later import clears it",
            reading.line(line),
        )


def _as_changes(entries: Iterable[Entry]) -> Iterator[Entry]:
    for entry in entries:
        yield entry
        if entry.end:
            yield entry._replace(time=entry.end, type=CLEARED)


def _from_contacts(entries: Iterable[Entry], reading: Reading) -> Iterator[tuple[Entry, Change]]:
    wiring = Wiring(reading.profile.elements, reading.profile.faults)
    names = {as_word(contact): contact for contact in wiring.contacts}
    for _, simultaneous in groupby(entries, attrgetter("time")):
        # Contacts that move in one instant are judged together, unless one of them moves twice.
        moved: dict[str, bool] = {}
        for entry in simultaneous:
            contact = names.get(as_word(entry.element))
            if contact is None or entry.type == NOTED:
                state = {RAISED: "on", CLEARED: "off"}.get(entry.type, entry.state)
                yield entry, _change(entry._replace(type=NOTED, code="contact", state=state))
                reading.summary.warn(
                    "{rows} about a contact that the profile does not use: kept as notes",
                    f"{entry.element!r} in {reading.line(entry.line)}",
                )
                continue
            if contact in moved:
                yield from ((entry, change) for change in wiring.update(moved))
                moved = {}
            moved[contact] = entry.type == RAISED
        yield from ((entry, change) for change in wiring.update(moved))


def _change(entry: Entry) -> Change:
    data: dict[str, Any] = {"state": entry.state} if entry.type in STATES else {"code": entry.code}
    if entry.type == RAISED:
        data["severity"] = entry.severity
    if entry.type == NOTED and entry.state:
        data["state"] = entry.state
    if entry.text:
        data["text"] = entry.text
    return Change(entry.type, entry.element, data)


def _identity(change: Change) -> tuple[str, ...]:
    """Not the text or the severity, which people revise between one export and the next."""
    return change.type, change.element, change.data.get("code", ""), change.data.get("state", "")


def _staged(
    reading: Reading, line: int, id: str, time: datetime, change: Change, seq: int | None = None
) -> Staged:
    event = NewEvent(
        source=reading.profile.source,
        id=id,
        time=time,
        type=change.type,
        element=change.element,
        seq=seq,
        data=change.data,
    )
    return Staged(event, validate(event), line)
