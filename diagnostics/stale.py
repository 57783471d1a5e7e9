"""Noting which stretch of a history must be worked out again."""

from collections.abc import Mapping

from diagnostics.bulk import columns_of, execute
from diagnostics.spans import Span
from journal.models import Site

# The alarms of one topic.
ALARMS = "alarms"
# All alarms that stood during a maintenance window.
SURROUNDINGS = "surroundings"


def mark(site: Site, work: str, spans: Mapping[bytes, Span]) -> None:
    if spans:
        execute(
            """
            INSERT INTO diagnostics_stale AS stale (site_id, work, key, first, last)
            SELECT %s, %s, * FROM unnest(%s::bytea[], %s::timestamptz[], %s::timestamptz[])
            ON CONFLICT (site_id, work, key) DO UPDATE
            SET first = least(stale.first, excluded.first),
                last = greatest(stale.last, excluded.last)
            """,
            [site.pk, work, *columns_of((key, *span) for key, span in spans.items())],
        )


def take(site: Site, work: str) -> dict[bytes, Span]:
    rows = execute(
        "DELETE FROM diagnostics_stale WHERE site_id = %s AND work = %s RETURNING key, first, last",
        [site.pk, work],
    )
    return {key: (first, last) for key, first, last in rows}
