"""Remembers how far back each event reaches, so that issued figures can be checked cheaply."""

from collections.abc import Iterable
from datetime import datetime

from journal.bulk import columns_of, execute
from journal.models import Site

_HOUR_S = 3600


def note_changes(site: Site, reaches: Iterable[tuple[datetime, int]]) -> None:
    """Each pair is the earliest instant that an event bears on, and that event's position."""
    latest: dict[int, int] = {}
    for instant, position in reaches:
        hour = int(instant.timestamp() // _HOUR_S)
        if position > latest.get(hour, 0):
            latest[hour] = position
    if latest:
        execute(
            """
            INSERT INTO diagnostics_change AS change (site_id, hour, position)
            SELECT %s, to_timestamp(at_s), position
            FROM unnest(%s::bigint[], %s::bigint[]) AS reach (at_s, position)
            ON CONFLICT (site_id, hour)
            DO UPDATE SET position = greatest(change.position, excluded.position)
            """,
            [site.pk, *columns_of((hour * _HOUR_S, at) for hour, at in latest.items())],
        )
