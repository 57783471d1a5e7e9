"""Reading a site's chain in the order in which it was stored."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from functools import cache
from typing import Any

import msgspec

from journal.archive import reading as archive
from journal.bulk import execute
from journal.chain import GENESIS, ChainRecord
from journal.errors import ArchiveError
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Head, Site

RECORD_COLUMNS = "position, recorded_at, source, id, time, type, element, actor, seq, cause, data"
BATCH_SIZE = 5_000

# Lineside stores its own events as it makes them. One that was stored later came in a file.
_STORED_WITHIN = timedelta(minutes=1)

_decode = msgspec.json.Decoder(dict[str, Any]).decode


class MissingHashError(LookupError):
    """A hash that the chain rests on is neither in the table nor to be had from the archive."""


def head(site: Site) -> Head:
    """The site's last position and hash; position 0 while it has no events."""
    # Every projection and live view polls this, and building a queryset costs more than the query.
    rows = execute(
        "SELECT position, hash, correction_position FROM journal_head WHERE site_id = %s", [site.pk]
    )
    position, hash, correction_position = rows[0] if rows else (0, GENESIS, 0)
    return Head(site=site, position=position, hash=hash, correction_position=correction_position)


def hash_at(site: Site, position: int) -> bytes:
    """The hash of the event at a position; at 0, that with which every chain begins."""
    if position == 0:
        return GENESIS
    # As a subquery the site is hidden from the planner, which takes a new one to have no rows.
    asking = "SELECT hash FROM journal_event WHERE site_id = (SELECT %s::integer) AND position = %s"
    if rows := execute(asking, [site.pk, position]):
        return bytes(rows[0][0])
    try:
        if archived := archive.hash_at(site, position):
            return archived
    except ArchiveError as error:
        raise MissingHashError(str(error)) from None
    raise MissingHashError(f"event {position} of {site.code} is not in the journal")


def speaks_of_this_chain(site: Site, event: StoredEvent, position: int, hash: object) -> bool:
    """Whether an event of Lineside's that names an earlier position and hash was made here.

    One that was exported from another installation names positions that mean nothing in this one.
    """
    if not 0 < position < event.position:
        return False
    try:
        return hash_at(site, position).hex() == hash
    except MissingHashError:
        return event.recorded_at - event.time < _STORED_WITHIN


def stored_events(rows: Iterable[tuple[Any, ...]]) -> list[StoredEvent]:
    """Events from rows of RECORD_COLUMNS."""
    # Most events repeat the data of another. They share it, so nobody may change it.
    decode = cache(_decode)
    return [
        StoredEvent(
            position=position,
            recorded_at=recorded_at,
            source=source,
            id=id,
            time=time,
            type=type,
            element=element,
            actor=actor,
            seq=seq,
            cause=cause,
            data=decode(data),
            data_json=data,
        )
        for position, recorded_at, source, id, time, type, element, actor, seq, cause, data in rows
    ]


def read_all(site: Site, after: int = 0, through: int | None = None) -> Iterator[StoredEvent]:
    """The events from one position to another or to the head, as recorded: withdrawn ones too.

    Archived ones are read from their files, which may raise ArchiveError.
    """
    last = head(site).position if through is None else through
    for start in range(after, last, BATCH_SIZE):
        end = min(last, start + BATCH_SIZE)
        rows = _rows(RECORD_COLUMNS, site, start, end)
        if len(rows) < end - start:
            absent = set(range(start + 1, end + 1)).difference(row[0] for row in rows)
            rows = sorted([*rows, *(record for record, _ in archive.records_at(site, absent))])
        yield from stored_events(rows)


def own_events(site: Site, types: Iterable[str], through: int) -> list[StoredEvent]:
    """Lineside's own events of some rare types, in stored order."""
    rows = execute(
        f"SELECT {RECORD_COLUMNS} FROM journal_event"
        " WHERE site_id = %s AND type = ANY(%s) AND source = %s AND position + 0 <= %s",
        [site.pk, list(types), DESK_SOURCE, through],
    )
    return stored_events(sorted(rows))


def records(site: Site, through: int, after: int = 0) -> Iterator[tuple[ChainRecord, bytes]]:
    """Every row of the table up to a position with its stored hash, in constant memory."""
    while rows := _rows(f"{RECORD_COLUMNS}, hash", site, after, through):
        yield from ((ChainRecord._make(row[:-1]), row[-1]) for row in rows)
        after = rows[-1][0]


def _rows(columns: str, site: Site, after: int, through: int) -> list[tuple[Any, ...]]:
    return execute(
        f"SELECT {columns} FROM journal_event"
        " WHERE site_id = %s AND position > %s AND position <= %s ORDER BY position LIMIT %s",
        [site.pk, after, through, BATCH_SIZE],
    )
