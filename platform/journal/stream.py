"""Reading a site's events in the order they were stored."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import msgspec

from journal.bulk import execute
from journal.chain import GENESIS, ChainRecord
from journal.events import StoredEvent
from journal.models import Head, Site
from journal.withdrawals import is_withdrawn, withdrawals

RECORD_COLUMNS = "position, recorded_at, source, id, time, type, element, actor, seq, cause, data"
BATCH_SIZE = 5_000

_decode = msgspec.json.Decoder(dict[str, Any]).decode


def head(site: Site) -> Head:
    """The site's last position and hash; position 0 while it has no events."""
    # Every projection and live view polls this, and building a queryset costs more than the query.
    rows = execute(
        "SELECT position, hash, withdrawal_position FROM journal_head WHERE site_id = %s", [site.pk]
    )
    position, hash, withdrawal_position = rows[0] if rows else (0, GENESIS, 0)
    return Head(site=site, position=position, hash=hash, withdrawal_position=withdrawal_position)


def read(site: Site, after: int, through: int) -> list[StoredEvent]:
    """The events in a range of at most BATCH_SIZE positions, without withdrawn ones."""
    if through - after > BATCH_SIZE:
        raise ValueError(f"read at most {BATCH_SIZE} positions at a time")
    withdrawn = withdrawals(site)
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
        )
        for position, recorded_at, source, id, time, type, element, actor, seq, cause, data in (
            _rows(RECORD_COLUMNS, site, after, through)
        )
        if not (withdrawn and is_withdrawn(source, position, withdrawn))
    ]


def read_all(site: Site, after: int = 0, through: int | None = None) -> Iterator[StoredEvent]:
    """The events from one position to another or to the present head, without withdrawn ones."""
    last = head(site).position if through is None else through
    for start in range(after, last, BATCH_SIZE):
        yield from read(site, start, min(last, start + BATCH_SIZE))


def records(site: Site, through: int, after: int = 0) -> Iterator[tuple[ChainRecord, bytes]]:
    """Every row up to a position with its stored hash, withdrawn or not, in constant memory."""
    while rows := _rows(f"{RECORD_COLUMNS}, hash", site, after, through):
        yield from ((ChainRecord._make(row[:-1]), row[-1]) for row in rows)
        after = rows[-1][0]


def _rows(columns: str, site: Site, after: int, through: int) -> list[tuple[Any, ...]]:
    return execute(
        f"SELECT {columns} FROM journal_event"
        " WHERE site_id = %s AND position > %s AND position <= %s ORDER BY position LIMIT %s",
        [site.pk, after, through, BATCH_SIZE],
    )
