"""The one path by which events enter the journal."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from django.db import connection, transaction
from django.db.backends.utils import CursorWrapper
from django.db.models import BigIntegerField
from django.db.models.functions import Cast

from journal import times, wakeup
from journal.chain import GENESIS, Record, link
from journal.errors import ConflictError, InvalidEventError
from journal.events import DESK_SOURCE, NewEvent
from journal.models import Event, Site
from journal.stream import RECORD_COLUMNS
from journal.validation import validate
from journal.withdrawals import WITHDRAWN, is_withdrawn, withdrawals

_COPY = f"COPY journal_event (site_id, {RECORD_COLUMNS}, hash) FROM STDIN (FORMAT BINARY)"
_COPY_TYPES = (
    *("int4", "int8", "timestamptz", "text", "text", "timestamptz", "text"),
    *("text", "text", "int8", "text", "text", "bytea"),
)
_CONTENT = ("time", "type", "element", "actor", "seq", "cause", "data_json")


class Receipt(NamedTuple):
    """Where each event of the batch stands, and how many of them were not there before."""

    positions: list[int]
    added: int


def append(site: Site, events: Sequence[NewEvent]) -> Receipt:
    """Store a batch whole or not at all. An event that is already there is left as it is.

    The batch is durable on return, unless the caller has a transaction of its own open. Such a
    transaction holds up the site's other writers until it ends, so keep it short.
    """
    texts = _validated(events)
    if not events:
        return Receipt([], 0)
    with transaction.atomic(), connection.cursor() as cursor:
        # The head's row lock is held until commit. The next writer waits for it and then reads
        # the committed head, so positions have no gaps and follow commit order: a reader that
        # has seen position n has missed nothing before it. Each site has a head of its own.
        position, previous_hash, withdrawal_position = _lock_head(cursor, site)
        known = _already_stored(cursor, site, events, bool(withdrawal_position))
        recorded_at = times.now()
        positions, rows = [], []
        for index, (event, text) in enumerate(zip(events, texts, strict=True)):
            record = Record(
                *(position + 1, recorded_at, event.source, event.id, event.time, event.type),
                *(event.element, event.actor, event.seq, event.cause, text),
            )
            first = known.setdefault((event.source, event.id), record)
            positions.append(first.position)
            if first is not record:
                _check_same_content(first, record, index)
                continue
            position += 1
            previous_hash = link(site.code, record, previous_hash)
            rows.append((site.pk, *record, previous_hash))
            if event.type == WITHDRAWN and event.source == DESK_SOURCE:
                withdrawal_position = position
        if rows:
            _write(cursor, rows)
            cursor.execute(
                "UPDATE journal_head SET position = %s, hash = %s, withdrawal_position = %s"
                " WHERE site_id = %s",
                [position, previous_hash, withdrawal_position, site.pk],
            )
            transaction.on_commit(partial(wakeup.wake_projectors, site.pk))
    return Receipt(positions, len(rows))


def already_stored(site: Site, events: Sequence[NewEvent]) -> list[bool]:
    """For each event, whether `append` would find it there. Raises what `append` would raise."""
    texts = _validated(events)
    with connection.cursor() as cursor:
        known = _already_stored(cursor, site, events, True)
    for index, (event, text) in enumerate(zip(events, texts, strict=True)):
        if first := known.get((event.source, event.id)):
            content = {field: getattr(event, field) for field in _CONTENT[:-1]}
            _check_same_content(first, first._replace(**content, data_json=text), index)
    return [(event.source, event.id) in known for event in events]


def find_stored(site: Site, source: str, id: str) -> Event | None:
    """The latest event that a sender stored under an id."""
    same_site = Event.objects.alias(wide=Cast("site", BigIntegerField())).filter(wide=site.pk)
    return max(same_site.filter(source=source, id=id), key=attrgetter("position"), default=None)


def _validated(events: Sequence[NewEvent]) -> list[str]:
    texts: list[str] = []
    try:
        for event in events:
            texts.append(validate(event))
    except InvalidEventError as error:
        error.index = len(texts)
        raise
    return texts


def _lock_head(cursor: CursorWrapper, site: Site) -> tuple[int, bytes, int]:
    while True:
        cursor.execute(
            "SELECT position, hash, withdrawal_position FROM journal_head"
            " WHERE site_id = %s FOR UPDATE",
            [site.pk],
        )
        if head := cursor.fetchone():
            return head[0], head[1], head[2]
        cursor.execute(
            "INSERT INTO journal_head (site_id, position, hash, withdrawal_position)"
            " VALUES (%s, 0, %s, 0) ON CONFLICT DO NOTHING",
            [site.pk, GENESIS],
        )


def _already_stored(
    cursor: CursorWrapper, site: Site, events: Sequence[NewEvent], any_withdrawn: bool
) -> dict[tuple[str, str], Record]:
    ids_by_source = defaultdict(list)
    for event in events:
        ids_by_source[event.source].append(event.id)
    records: list[Record] = []
    for source, ids in ids_by_source.items():
        cursor.execute(
            f"SELECT {RECORD_COLUMNS} FROM journal_event"
            " WHERE site_id::bigint = %s AND source = %s AND id = ANY(%s::text[])",
            [site.pk, source, ids],
        )
        records.extend(map(Record._make, cursor.fetchall()))
    withdrawn = withdrawals(site) if records and any_withdrawn else []
    return {
        (record.source, record.id): record
        for record in records
        if not is_withdrawn(record.source, record.position, withdrawn)
    }


def _check_same_content(first: Record, again: Record, index: int) -> None:
    for field in _CONTENT:
        was, now = getattr(first, field), getattr(again, field)
        if field == "time":
            was, now = times.format_instant(was), times.format_instant(now)
        if was != now:
            raise ConflictError(
                "id",
                f"source {first.source!r} already used {first.id!r} for an event whose"
                f" {field.removesuffix('_json')} is {was!s:.200}, not {now!s:.200}:"
                " give a new event a new id",
                index,
            )


def _write(cursor: CursorWrapper, rows: Sequence[tuple[object, ...]]) -> None:
    with connection.wrap_database_errors, cursor.cursor.copy(_COPY) as copy:
        copy.set_types(_COPY_TYPES)
        for row in rows:
            copy.write_row(row)
