"""Finding events by the ids that their senders gave them."""

from collections import defaultdict
from collections.abc import Sequence

import msgspec

from journal.bulk import execute
from journal.chain import ChainRecord
from journal.events import NewEvent
from journal.models import Event, Site
from journal.stream import RECORD_COLUMNS
from journal.withdrawals import is_withdrawn, withdrawals


def has_id_sql(event: str, site: str, source: str, id: str) -> str:
    """The condition that leads to event_by_id. The cast keeps the planner off the other indexes."""
    return (
        f"journal_id_key({event}.site_id, {event}.source, {event}.id)"
        f" = journal_id_key({site}, {source}, {id})"
        f" AND {event}.site_id::bigint = {site} AND {event}.source = {source} AND {event}.id = {id}"
    )


_WITH_ID = (
    f"SELECT {RECORD_COLUMNS}, hash FROM journal_event AS event"
    f" WHERE {has_id_sql('event', '%(site)s', '%(source)s', '%(id)s')}"
)
_WITH_KEYS = f"""
    SELECT {RECORD_COLUMNS} FROM journal_event
    WHERE journal_id_key(site_id, source, id) = ANY(ARRAY(
        SELECT journal_id_key(%(site)s, %(source)s, asked.id)
        FROM json_array_elements_text(%(ids)s) AS asked (id)
    )) AND site_id::bigint = %(site)s AND source = %(source)s
"""


def find_stored(site: Site, source: str, id: str) -> Event | None:
    """The latest event that a sender stored under an id."""
    rows = execute(_WITH_ID, {"site": site.pk, "source": source, "id": id})
    if not rows:
        return None
    *record, hash = max(rows)
    return Event(site=site, hash=hash, **ChainRecord._make(record)._asdict())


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
