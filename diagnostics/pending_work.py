"""Noting which stretch of a history must be worked out again."""

from collections.abc import Mapping, Sequence

from history.timeline import Span
from journal.bulk import columns_of, execute
from journal.models import Site

# The alarms of one topic.
ALARMS = "alarms"
# All alarms that stood during a maintenance window.
WINDOWS = "surroundings"
# What people did, where a correction may have moved its alarm: one position, or all.
ACTIONS = "actions"
# The readings of one series.
SERIES = "series"
# The occupations of one track circuit.
SHUNTING = "shunting"
# One point machine's references and verdicts, and then what follows from those.
THROWS, VERDICTS = "throws", "verdicts"
# What was timed across one source's silences.
SILENCES = "silences"
# When one source's events arrived.
ARRIVALS = "arrivals"


def mark(site: Site, work: str, spans: Mapping[bytes, Span]) -> None:
    mark_each(site, {work: spans})


def mark_each(site: Site, works: Mapping[str, Mapping[bytes, Span]]) -> None:
    if rows := [(work, key, *span) for work, own in works.items() for key, span in own.items()]:
        execute(
            """
            INSERT INTO diagnostics_stale AS stale (site_id, work, key, first, last)
            SELECT %s, *
            FROM unnest(%b::text[], %b::bytea[], %b::timestamptz[], %b::timestamptz[])
            ON CONFLICT (site_id, work, key) DO UPDATE
            SET first = least(stale.first, excluded.first),
                last = greatest(stale.last, excluded.last)
            """,
            [site.pk, *columns_of(rows)],
        )


def take(site: Site, work: str) -> dict[bytes, Span]:
    return take_each(site, [work])[work]


def take_each(site: Site, works: Sequence[str]) -> dict[str, dict[bytes, Span]]:
    taken: dict[str, dict[bytes, Span]] = {work: {} for work in works}
    for work, key, first, last in execute(
        "DELETE FROM diagnostics_stale WHERE site_id = %s AND work = ANY(%s)"
        " RETURNING work, key, first, last",
        [site.pk, list(works)],
    ):
        taken[work][key] = first, last
    return taken
