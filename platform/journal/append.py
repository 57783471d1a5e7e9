"""The one path by which events enter the journal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial
from hashlib import sha256
from typing import NamedTuple, TypeVar

from django.db import connection, transaction
from django.db.backends.utils import CursorWrapper

from journal import times, wakeup
from journal.archive.reading import ARCHIVED, archived_until
from journal.bulk import chunks, execute_prepared
from journal.chain import GENESIS, ChainRecord, canonical, link, with_hash
from journal.errors import ConflictError, InvalidEventError, RetiredSiteError
from journal.events import CORRECTION_TYPES, DESK_SOURCE, NewEvent
from journal.ids import archived_records, standing_records
from journal.models import Site
from journal.stream import RECORD_COLUMNS
from journal.validation import check_identity, validate

T = TypeVar("T")

_EXTEND = b"SELECT journal_extend(%s, %s, %s, %s, %s)"
_CONTENT = ("time", "type", "element", "actor", "seq", "cause", "data_json")
_SMALL_BATCH = 100
# Text, because the server indexes it as it comes; of binary rows it first collects a thousand.
# No name is empty, so empty can stand for none.
_COPY = f"COPY journal_event (site_id, hash, {RECORD_COLUMNS}) FROM STDIN (NULL '')"
_ESCAPES = str.maketrans({"\\": r"\\", "\t": r"\t", "\n": r"\n", "\r": r"\r"})
_ROWS_AT_A_TIME = 50

# Where this process last left each site, and until when its events were archived then. Only a
# guess, which the database checks: archiving moves the head too.
_known_heads: dict[int, tuple[int, bytes, datetime | None]] = {}


class AppendResult(NamedTuple):
    """Where each event of the batch stands, and how many of them were not there before."""

    positions: list[int]
    added: int


def append(site: Site, events: Sequence[NewEvent]) -> AppendResult:
    """Store a batch whole or not at all. An event that is already there is left as it is.

    The batch is durable on return, unless the caller has a transaction of its own open. Such a
    transaction holds up the site's other writers until it ends, so keep it short.
    """
    if not events:
        return AppendResult([], 0)
    # Asked of the caller's own copy of the site, so that an import that has begun can end.
    if site.retired_at and any(event.source != DESK_SOURCE for event in events):
        raise RetiredSiteError(site.code)
    receipt = _append_to_known_head(site, events) or _append_under_lock(site, events)
    if receipt.added:
        transaction.on_commit(partial(wakeup.wake_projectors, site.pk))
    return receipt


def _append_to_known_head(site: Site, events: Sequence[NewEvent]) -> AppendResult | None:
    """The usual case, in one round trip: a few new events, and no other writer since our last.

    The database stores them only if the head is still the one that they were hashed onto and
    none of their ids is taken. Otherwise it does nothing, and None is returned.
    """
    head = _known_heads.get(site.pk)
    if head is None or len(events) > _SMALL_BATCH or any(map(_is_correction, events)):
        return None
    texts = list(_checked(validate, events))
    if len({(event.source, event.id) for event in events}) < len(events):
        return None
    position, last_hash, until = head
    # An old event may be in the archive, and a notice of archiving makes `until` out of date.
    if any(event.type == ARCHIVED or (until and event.time <= until) for event in events):
        return None
    recorded_at = times.now()
    lines = []
    for event, text in zip(events, texts, strict=True):
        position += 1
        hashed = canonical(site.code, _record(position, recorded_at, event, text), last_hash)
        last_hash = sha256(hashed).digest()
        lines.append(with_hash(hashed, last_hash))
    batch = (b"[%b]" % b",".join(lines)).decode()
    [(is_stored,)] = execute_prepared(_EXTEND, [site.pk, head[1], position, last_hash, batch])
    if not is_stored:
        return None
    _known_heads[site.pk] = position, last_hash, until
    return AppendResult(list(range(head[0] + 1, position + 1)), len(events))


def _append_under_lock(site: Site, events: Sequence[NewEvent]) -> AppendResult:
    # Enough for looking the ids up. The rest is checked while the server stores earlier rows.
    list(_checked(check_identity, events))
    texts = _checked(validate, events)
    with transaction.atomic(), connection.cursor() as cursor:
        # The head's row lock is held until commit. The next writer waits for it and then reads
        # the committed head, so positions have no gaps and follow commit order: a reader that
        # has seen position n has missed nothing before it. Each site has a head of its own.
        first_position, last_hash, correction_position = _lock_head(cursor, site)
        if until := archived_until(site):
            # The times are compared with the archive's, so they must be checked first.
            texts = iter(list(texts))
        known = archived_records(site, events, until)
        known |= standing_records(site, events, any_withdrawn=bool(correction_position))
        recorded_at = times.now()
        position, positions = first_position, []

        def new_rows() -> Iterator[tuple[ChainRecord, bytes]]:
            nonlocal position, last_hash, correction_position
            for index, (event, text) in enumerate(zip(events, texts, strict=True)):
                record = _record(position + 1, recorded_at, event, text)
                first = known.setdefault((event.source, event.id), record)
                positions.append(first.position)
                if first is not record:
                    _check_same_content(first, record, index)
                    continue
                position += 1
                last_hash = link(site.code, record, last_hash)
                yield record, last_hash
                if _is_correction(event):
                    correction_position = position

        _copy_events(site.pk, new_rows())
        if position > first_position:
            cursor.execute(
                "UPDATE journal_head SET position = %s, hash = %s, correction_position = %s"
                " WHERE site_id = %s",
                [position, last_hash, correction_position, site.pk],
            )
    _known_heads[site.pk] = position, last_hash, until
    return AppendResult(positions, position - first_position)


def _record(position: int, recorded_at: datetime, event: NewEvent, text: str) -> ChainRecord:
    return ChainRecord(
        position,
        recorded_at,
        event.source,
        event.id,
        event.time,
        event.type,
        event.element,
        event.actor,
        event.seq,
        event.cause,
        text,
    )


def _is_correction(event: NewEvent) -> bool:
    return event.type in CORRECTION_TYPES and event.source == DESK_SOURCE


def already_stored(site: Site, events: Sequence[NewEvent]) -> list[bool]:
    """For each event, whether `append` would find it there. Raises what `append` would raise."""
    texts = list(_checked(validate, events))
    known = archived_records(site, events, archived_until(site))
    known |= standing_records(site, events, any_withdrawn=True)
    for index, (event, text) in enumerate(zip(events, texts, strict=True)):
        if first := known.get((event.source, event.id)):
            again = _record(first.position, first.recorded_at, event, text)
            _check_same_content(first, again, index)
    return [(event.source, event.id) in known for event in events]


def _checked(check: Callable[[NewEvent], T], events: Sequence[NewEvent]) -> Iterator[T]:
    for index, event in enumerate(events):
        try:
            yield check(event)
        except InvalidEventError as error:
            error.index = index
            raise


def _lock_head(cursor: CursorWrapper, site: Site) -> tuple[int, bytes, int]:
    while True:
        cursor.execute(
            "SELECT position, hash, correction_position FROM journal_head"
            " WHERE site_id = %s FOR UPDATE",
            [site.pk],
        )
        if head := cursor.fetchone():
            return head[0], head[1], head[2]
        cursor.execute(
            "INSERT INTO journal_head (site_id, position, hash, correction_position)"
            " VALUES (%s, 0, %s, 0) ON CONFLICT DO NOTHING",
            [site.pk, GENESIS],
        )


def _check_same_content(first: ChainRecord, again: ChainRecord, index: int) -> None:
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


def _copy_events(site_id: int, rows: Iterable[tuple[ChainRecord, bytes]]) -> None:
    """Store rows as `rows` yields them, so that the server works while they are hashed."""
    with (
        connection.wrap_database_errors,
        connection.cursor() as cursor,
        cursor.cursor.copy(_COPY) as copy,
    ):
        lines = (f"{site_id}\t\\\\x{hash.hex()}\t{_columns(record)}\n" for record, hash in rows)
        for some in chunks(lines, _ROWS_AT_A_TIME):
            copy.write("".join(some))


def _columns(record: ChainRecord) -> str:
    position, recorded_at, source, id, time, type, element, actor, seq, cause, data = record
    columns = (
        *(
            str(position),
            times.format_instant(recorded_at),
            source,
            id,
            times.format_instant(time),
            type,
        ),
        *(element or "", actor or "", "" if seq is None else str(seq), cause or "", data),
    )
    # Looking once is much quicker than escaping each column, and few rows need it.
    together = "".join(columns)
    if "\\" in together or "\t" in together or "\n" in together or "\r" in together:
        return "\t".join(column.translate(_ESCAPES) for column in columns)
    return "\t".join(columns)
