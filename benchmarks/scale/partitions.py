"""What it would cost to partition the event table by site, on two scratch tables."""

from itertools import count
from statistics import median

from django.db import connections

from benchmarks.scale.tools import seconds, show
from journal.expressions import WORDING_SQL

_SITES, _EVENTS_A_SITE, _TURNS = 200, 1_000, 200
# As an append does, it looks each id up before it inserts.
_APPEND = """
    INSERT INTO {table}
        (site_id, position, recorded_at, source, id, time, type, element, data, hash)
    SELECT %(site)s, n, now(), 'hut', n::text, now(), 'section.changed', 'T' || n %% 20,
        '{{"state":"clear"}}', sha256(n::text::bytea)
    FROM generate_series(%(first)s::bigint, %(last)s) AS n WHERE NOT EXISTS (
        SELECT FROM {table} AS stored WHERE stored.site_id = %(site)s AND stored.id = n::text
        AND journal_id_key(stored.site_id, source, id) = journal_id_key(%(site)s, 'hut', n::text)
        OFFSET 0
    )
"""
# As search does, it names wordings and no site.
_SEARCH = f"""
    SELECT near.* FROM unnest(%s::bigint[]) AS wanted, LATERAL (
        SELECT time, position FROM {{table}} WHERE {WORDING_SQL} = wanted ORDER BY time DESC LIMIT 2
    ) AS near
"""
_TABLES = ("one_table", "partitioned")


def measure() -> None:
    with connections["owner"].cursor() as cursor:
        cursor.execute("CREATE SCHEMA scratch; SET search_path = scratch, public")
        try:
            _create(cursor)
            positions = count(_EVENTS_A_SITE + 1, 1_000)
            for size in (1, 1_000):
                turns = [(turn % _SITES, next(positions)) for turn in range(_TURNS)]
                asked = [{"site": site, "first": n, "last": n + size - 1} for site, n in turns]
                _compare(cursor, f"append of {size:,}", _APPEND, asked)
            cursor.execute(f"SELECT DISTINCT {WORDING_SQL} FROM one_table LIMIT 100")
            _compare(
                cursor, "search of 100 wordings", _SEARCH, [[[each for (each,) in cursor]]] * 10
            )
        finally:
            cursor.execute("DROP SCHEMA scratch CASCADE; RESET search_path")


def _create(cursor) -> None:
    like = "(LIKE journal_event INCLUDING INDEXES)"
    cursor.execute(f"CREATE TABLE one_table {like}")
    cursor.execute(f"CREATE TABLE partitioned {like} PARTITION BY LIST (site_id)")
    for site in range(_SITES):
        cursor.execute(f"CREATE TABLE site_{site} PARTITION OF partitioned FOR VALUES IN ({site})")
        for table in _TABLES:
            asked = {"site": site, "first": 1, "last": _EVENTS_A_SITE}
            cursor.execute(_APPEND.format(table=table), asked)
    cursor.execute("ANALYZE one_table, partitioned")


def _compare(cursor, what: str, sql: str, asked: list) -> None:
    turns = [
        [seconds(cursor.execute, sql.format(table=table), each) for table in _TABLES]
        for each in asked
    ]
    one_ms, parted_ms = (median(times) * 1000 for times in zip(*turns, strict=True))
    show(what, f"{one_ms:.2f} ms; partitioned {parted_ms:.2f} ms, {parted_ms / one_ms:.2f}×")
