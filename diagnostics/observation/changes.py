"""Remembers how far back each change reaches, so that issued figures can be checked cheaply."""

from collections.abc import Iterable
from datetime import datetime

from journal.bulk import execute
from journal.models import Site
from journal.times import start_of_hour


def note_changed_hours(site: Site, instants: Iterable[datetime]) -> None:
    """Record that what is being derived may change figures from the earliest of these on."""
    if earliest := min(instants, default=None):
        execute(
            """
            INSERT INTO diagnostics_change (site_id, hour, position)
            SELECT site_id, %s, position FROM journal_checkpoint WHERE site_id = %s
            ON CONFLICT (site_id, hour) DO UPDATE SET position = excluded.position
            """,
            [start_of_hour(earliest), site.pk],
        )
