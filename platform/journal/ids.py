"""Finding events by the ids that their senders gave them."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import msgspec

from journal.archive import reading as archive
from journal.bulk import execute
from journal.chain import ChainRecord
from journal.events import NewEvent, StoredEvent
from journal.models import Site
from journal.stream import RECORD_COLUMNS, stored_events
from journal.withdrawals import Withdrawal, is_withdrawn, withdrawals, withdrawn_sql


def _has_id_sql(event: str, site: str, source: str, id: str) -> str:
    """The condition that leads to event_by_id. The cast keeps the planner off the other indexes."""
    return (
        f"journal_id_key({event}.site_id, {event}.source, {event}.id)"
        f" = journal_id_key({site}, {source}, {id})"
        f" AND {event}.site_id::bigint = {site} AND {event}.source = {source} AND {event}.id = {id}"
    )


_WITH_KEYS = f"""
    SELECT {RECORD_COLUMNS} FROM journal_event
    WHERE journal_id_key(site_id, source, id) = ANY(ARRAY(
        SELECT journal_id_key(%(site)s, %(source)s, asked.id)
        FROM json_array_elements_text(%(ids)s) AS asked (id)
    )) AND site_id::bigint = %(site)s AND source = %(source)s
"""


def find_stored(site: Site, source: str, id: str) -> StoredEvent | None:
    """The latest event that a sender stored under an id, as it was recorded."""
    having = _has_id_sql("event", "%(site)s", "%(source)s", "%(id)s")
    rows = execute(
        f"SELECT {RECORD_COLUMNS} FROM journal_event AS event WHERE {having}",
        {"site": site.pk, "source": source, "id": id},
    )
    return stored_events([max(rows)])[0] if rows else None


def is_stored_sql(site: str, source: str, id: str) -> str:
    """An SQL condition that an id has been used. Each argument is an SQL expression."""
    having = _has_id_sql("stored", site, source, id)
    return f"EXISTS (SELECT FROM journal_event AS stored WHERE {having} OFFSET 0)"


def stored_under_sql(site: Site, source: str, id: str) -> tuple[str, dict[str, Any]]:
    """An SQL join of `stored`, the event that stands under an id, and its named parameters."""
    withdrawn, values = withdrawn_sql(withdrawals(site), "stored")
    having = _has_id_sql("stored", "%(site)s", source, id)
    return f"journal_event AS stored ON {having} AND NOT {withdrawn}", {"site": site.pk, **values}


def count_used_again(site: Site, withdrawal: Withdrawal) -> int:
    """How many ids of withdrawn events now belong to other events."""
    join, values = stored_under_sql(site, "old.source", "old.id")
    [(count,)] = execute(
        f"SELECT count(*) FROM journal_event AS old JOIN {join} WHERE old.site_id = %(site)s"
        " AND old.source = %(source)s AND old.position BETWEEN %(first)s AND %(last)s",
        values | withdrawal._asdict(),
    )
    return int(count)


def standing_records(
    site: Site, events: Sequence[NewEvent], *, any_withdrawn: bool
) -> dict[tuple[str, str], ChainRecord]:
    """What stands under these events' sources and ids, and under the ids that share their keys."""
    one_of_each_key: dict[str, dict[bytes, str]] = defaultdict(dict)
    for event in events:
        one_of_each_key[event.source][event.id.encode()[:-1]] = event.id
    records: list[ChainRecord] = []
    for source, ids in one_of_each_key.items():
        # As JSON, because psycopg writes out arrays slowly.
        listed = msgspec.json.encode(list(ids.values())).decode()
        rows = execute(_WITH_KEYS, {"site": site.pk, "source": source, "ids": listed})
        records.extend(map(ChainRecord._make, rows))
    withdrawn = withdrawals(site) if records and any_withdrawn else []
    return {
        (record.source, record.id): record
        for record in records
        if not is_withdrawn(record.source, record.position, withdrawn)
    }


def archived_records(
    site: Site, events: Sequence[NewEvent], archived_until: datetime | None
) -> dict[tuple[str, str], ChainRecord]:
    """What stands in the archive under these events' ids, in the files that hold their times.

    Ask before asking the table: an event that is brought back in between is then found twice,
    not never. Raises ArchiveError.
    """
    old = [event for event in events if archived_until and event.time <= archived_until]
    if not old:
        return {}
    times = [event.time for event in old]
    files = archive.files_out(site).filter(first_time__lte=max(times), last_time__gte=min(times))
    withdrawn = withdrawals(site)
    return {
        (record.source, record.id): record
        for file in files
        for record in archive.records_with_ids(file, (event.id for event in events))
        if not is_withdrawn(record.source, record.position, withdrawn)
    }
