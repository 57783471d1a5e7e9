"""Keeps the overlay's copies of recorded events whose name or time is corrected."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from msgspec import Struct

from history.corrections import Corrections
from history.models import Overlay
from history.timeline import Timeline
from journal.bulk import columns_of, delete_rows, execute
from journal.events import StoredEvent
from journal.models import Site
from journal.stream import RECORD_COLUMNS, stored_events
from journal.withdrawals import withdrawn_sql

# One step of a correction looks through at most so many events.
_POSITIONS_A_STEP = 200_000

_COPY = """
    INSERT INTO history_overlay (
        site_id, position, part, time, element, recorded_at, seq, source, id, type, actor, cause,
        data, hash, recorded_time, recorded_element
    )
    SELECT %s, copy.position, 0, copy.time, copy.element, event.*
    FROM unnest(%b::bigint[], %b::timestamptz[], %b::text[]) AS copy (position, time, element),
    LATERAL (
        SELECT recorded_at, seq, source, id, type, actor, cause, data, hash, time, element
        FROM journal_event WHERE site_id = (SELECT %s::integer) AND position = copy.position
        LIMIT 1
    ) AS event
"""
# A name that differs only in what nobody sees is not in the list, but its events have copies.
_RENAMED = """
    element = ANY(%(names)s::text[]) OR position IN (
        SELECT position FROM history_overlay WHERE site_id = %(site)s AND part = 0
        AND position > %(after)s AND position <= %(through)s AND element = ANY(%(former)s::text[])
    )
"""


class Revision(NamedTuple):
    """Events that have left the history, and those that have entered it."""

    removed: list[StoredEvent]
    added: list[StoredEvent]
    # Whether copies were written to the overlay.
    has_copies: bool = False


class Rereading(Struct):
    """Events up to `through` were read under the corrections up to the position `before`.

    Those beyond `position` have yet to be read under the corrections up to `after`.
    """

    before: int
    after: int
    position: int
    through: int


def admit(site: Site, corrections: Corrections, recorded: Sequence[StoredEvent]) -> Revision:
    """Take newly recorded events into the history."""
    events = list(map(corrections.corrected, recorded))
    # A withdrawn event gets its copy too, so that undoing the withdrawal shows it corrected.
    copies = [new for new, old in zip(events, recorded, strict=True) if new is not old]
    _store(site, copies)
    if corrections.withdrawals:
        events = [e for e in events if not corrections.is_withdrawn(e.source, e.position)]
    return Revision([], events, bool(copies))


def reads_otherwise(before: Corrections, after: Corrections) -> bool:
    """Whether any recorded event may have another name, time or standing."""
    return bool(_difference(before, after)[0])


def reread(
    site: Site, rereading: Rereading, before: Corrections, after: Corrections, most: int
) -> Revision:
    """Reread at most so many events, and move the rereading's position on."""
    conditions, values = _difference(before, after)
    through = min(rereading.through, rereading.position + _POSITIONS_A_STEP)
    rows = execute(
        f"SELECT {RECORD_COLUMNS} FROM journal_event AS event WHERE site_id = %(site)s"
        " AND position > %(after)s AND position <= %(through)s"
        f" AND ({' OR '.join(conditions)}) ORDER BY position LIMIT {most:d}",
        {"site": site.pk, "after": rereading.position, "through": through, **values},
    )
    rereading.position = rows[-1][0] if len(rows) == most else through
    removed, added, outdated, copies = [], [], [], []
    for event in stored_events(rows):
        old, new = before.corrected(event), after.corrected(event)
        if differs := (old.element, old.time) != (new.element, new.time):
            outdated += [event.position] if old is not event else []
            copies += [new] if new is not event else []
        stood = not before.is_withdrawn(event.source, event.position)
        stands = not after.is_withdrawn(event.source, event.position)
        removed += [old] if stood and (differs or not stands) else []
        added += [new] if stands and (differs or not stood) else []
    delete_rows(Overlay, ("site_id", "position", "part"), [(site.pk, at, 0) for at in outdated])
    _store(site, copies)
    return Revision(removed, added, bool(copies))


def _store(site: Site, copies: Sequence[StoredEvent]) -> None:
    if copies:
        columns = columns_of((each.position, each.time, each.element) for each in copies)
        execute(_COPY, [site.pk, *columns, site.pk])


def _difference(before: Corrections, after: Corrections) -> tuple[list[str], dict[str, Any]]:
    """SQL conditions, one of which holds for each event that the two may read differently."""
    conditions: list[str] = []
    values: dict[str, Any] = {}
    if withdrawals := set(before.withdrawals) ^ set(after.withdrawals):
        condition, values = withdrawn_sql(withdrawals, "event")
        conditions.append(condition)
    aliases = before.aliases.keys() | after.aliases.keys()
    if names := [name for name in aliases if before.name_of(name) != after.name_of(name)]:
        conditions.append(_RENAMED)
        values |= {"names": names, "former": list(map(before.name_of, names))}
    for source in before.clocks.keys() | after.clocks.keys():
        old, new = (each.clocks.get(source, Timeline()) for each in (before, after))
        for start, end in old.differences(new):
            n = len(conditions)
            conditions.append(f"source = %(of_{n})s AND time >= %(from_{n})s AND time < %(to_{n})s")
            values |= {f"of_{n}": source, f"from_{n}": start, f"to_{n}": end}
    return conditions, values
