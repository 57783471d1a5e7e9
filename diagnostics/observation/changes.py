"""Remembers how far back each event reaches, so that issued figures can be checked cheaply."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from journal.bulk import columns_of, execute
from journal.models import Site
from journal.times import EARLIEST, start_of_hour

_HOUR = timedelta(hours=1)


def note_changed_hours(site: Site, effects: Iterable[tuple[datetime, int]]) -> None:
    """Record which hours the events may have changed.

    Each pair is the earliest instant that an event bears on, and that event's position.
    """
    latest: dict[datetime, int] = {}
    hour = next_hour = EARLIEST
    for instant, position in effects:
        if not hour <= instant < next_hour:
            hour = start_of_hour(instant)
            next_hour = hour + _HOUR
        if position > latest.get(hour, 0):
            latest[hour] = position
    if latest:
        execute(
            """
            INSERT INTO diagnostics_change AS change (site_id, hour, position)
            SELECT %s, * FROM unnest(%b::timestamptz[], %b::bigint[])
            ON CONFLICT (site_id, hour)
            DO UPDATE SET position = greatest(change.position, excluded.position)
            """,
            [site.pk, *columns_of(latest.items())],
        )
