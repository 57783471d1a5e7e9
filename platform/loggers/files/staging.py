"""Holds an import in temporary tables, where it is sorted and checked before any is written.

PostgreSQL does the work that needs the whole file, so memory does not grow with the file.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import msgspec
from django.db import Error, connection

from journal.archive import reading as archive
from journal.bulk import Parameters, chunks, stream_rows
from journal.events import NewEvent
from journal.ids import stored_under_sql
from journal.models import ArchiveFile, Site
from journal.withdrawals import is_withdrawn, withdrawals

_BATCH, _IDS_AT_ONCE = 2_000, 100_000


class LogEntry(NamedTuple):
    """A row of a mapped log. `number` is its place in the file."""

    number: int
    line: int
    time: datetime
    end: datetime | None
    type: str
    element: str
    code: str
    severity: str
    state: str
    # JSON, for an entry that is no fault, state or note.
    data: str
    text: str
    duration: timedelta | None = None


class StagedEvent(NamedTuple):
    """An event that has been validated, and the line that it came from."""

    line: int
    source: str
    id: str
    time: datetime
    type: str
    element: str | None
    actor: str | None
    seq: int | None
    cause: str | None
    data_json: str
    # Only Lineside's own format has ids that the sender chose, and may name a site.
    native: bool = False
    site: str | None = None


class IdConflict(NamedTuple):
    """An event whose id is taken by other content."""

    table: int
    line: int
    source: str
    id: str
    native: bool


_ENTRY_TYPES = ("int8", "int8", "timestamptz", "timestamptz", *["text"] * 7, "interval")
_EVENT_TYPES = (
    *("int4", "int8", "text", "text", "timestamptz", "text", "text"),
    *("text", "int8", "text", "text", "bool", "text"),
)
_ARCHIVED_TYPES = ("text", "text", "timestamptz", "text", "text", "text", "int8", "text", "text")
_EVENT_COLUMNS = "source, id, time, type, element, actor, seq, cause, data"
_CREATE = """
CREATE TEMPORARY TABLE import_entry (
    number int8, line int8, time timestamptz, until timestamptz,
    type text, element text, code text, severity text, state text, data text,
    text text COLLATE "C", duration interval);
CREATE TEMPORARY TABLE import_event (
    number bigserial, table_number int4, line int8, native bool, site text,
    source text COLLATE "C", id text COLLATE "C", time timestamptz,
    type text, element text, actor text, seq int8, cause text, data text);
CREATE TEMPORARY TABLE import_known (number int8, differs bool);
CREATE TEMPORARY TABLE import_archived (
    source text COLLATE "C", id text COLLATE "C", time timestamptz,
    type text, element text, actor text, seq int8, cause text, data text)
"""
# A mapped row's seq depends on where its file was cut, so only a sender's own is compared.
_CONTENT = """hashtextextended(ROW({0}.time, {0}.type, {0}.element, {0}.actor, {0}.cause, {0}.data,
    CASE WHEN new.native THEN {0}.seq END)::text, 0)"""
_FIND_STORED = f"""
INSERT INTO import_known
SELECT new.number, {_CONTENT.format("new")} <> {_CONTENT.format("stored")}
FROM import_event new JOIN
"""
_FIND_REPEATED = f"""
INSERT INTO import_known
SELECT number, content <> first FROM (
    SELECT number, content, first_value(content) OVER same AS first,
        row_number() OVER same AS repeat
    FROM (
        SELECT number, source, id, {_CONTENT.format("new")} AS content FROM import_event new
        WHERE id IN (SELECT id FROM import_event GROUP BY id HAVING count(*) > 1)
        AND NOT EXISTS (SELECT FROM import_known WHERE number = new.number)
    ) AS candidates
    WINDOW same AS (PARTITION BY source, id ORDER BY number)
) AS ranked
WHERE repeat > 1
"""

# Only where the file's own order has the thing come and go by turns.
_KEEP_ORDER = """
UPDATE import_entry SET time = turns.before FROM (
    SELECT ctid AS place, time, lag(time) OVER own AS before, ARRAY[
        lag(type || state, 2) OVER own, lag(type || state) OVER own,
        type || state, lead(type || state) OVER own] AS said
    FROM import_entry WHERE type IN ('fault.raised', 'fault.cleared', 'contact.changed')
    WINDOW own AS (PARTITION BY element, code ORDER BY number {0})
) AS turns
WHERE ctid = turns.place AND turns.before > turns.time AND turns.before - turns.time <= %s
    AND said[1] IS DISTINCT FROM said[2] AND said[2] <> said[3] AND said[3] IS DISTINCT FROM said[4]
RETURNING line
"""

_decode = msgspec.json.Decoder(dict[str, Any]).decode


@contextmanager
def staging() -> Iterator["Staging"]:
    _execute(_CREATE)
    try:
        yield Staging()
    finally:
        # If the connection is lost they are gone with it, and that error is the one to show.
        with suppress(Error):
            _execute("DROP TABLE import_entry, import_event, import_known, import_archived")


class Staging:
    def hold(self, entries: Iterable[LogEntry]) -> None:
        _copy("import_entry", _ENTRY_TYPES, entries)

    def keep_order(self, newest_first: bool, step: timedelta) -> list[int]:
        """Give a change that is dated just before the one that it undoes the time of that one.

        Returns their lines.
        """
        moved = _execute(_KEEP_ORDER.format("DESC" if newest_first else ""), [step])
        return sorted(line for [line] in moved)

    def changes(self, newest_first: bool) -> Iterator[LogEntry]:
        """The entries held, by time, and at equal times in the order they were logged."""
        return _entries("number DESC" if newest_first else "number")

    def intervals(self) -> Iterator[LogEntry]:
        """The entries held, in an order that no sorting of the file can change."""
        return _entries("element, code, text, until, severity")

    def add(self, table: int, events: Iterable[StagedEvent]) -> None:
        """Add a table's events, and let go of the entries that they were made of."""
        target = f"import_event (table_number, line, {_EVENT_COLUMNS}, native, site)"
        _copy(target, _EVENT_TYPES, ((table, *event) for event in events))
        _execute("TRUNCATE import_entry")

    def drop_other_sites(self, code: str) -> None:
        _execute("DELETE FROM import_event WHERE site <> %s", [code])

    def drop_known(self, site: Site | None) -> Iterator[IdConflict]:
        """Drop the events that are not new, and yield the conflicts among them.

        Iterate to the end.
        """
        _execute("ANALYZE import_event")
        if site:
            # Listed first: an event that is brought back meanwhile is found twice, not never.
            files = list(archive.files_out(site))
            stored, values = stored_under_sql(site, "new.source", "new.id")
            _execute(f"{_FIND_STORED} {stored}", values)
            _execute("ANALYZE import_known")
            _find_archived(site, files)
        _execute(_FIND_REPEATED)
        _execute("ANALYZE import_known")
        yield from map(
            IdConflict._make,
            stream_rows(
                "SELECT table_number, line, source, id, native"
                " FROM import_event JOIN import_known USING (number)"
                # A curve that has no time of its own is given another by each import.
                " WHERE differs AND (native OR seq IS NOT NULL OR type <> 'curve.recorded')"
                " ORDER BY number"
            ),
        )
        _execute("DELETE FROM import_event WHERE number IN (SELECT number FROM import_known)")

    def count(self, condition: str = "true", *values: object) -> int:
        return int(_execute(f"SELECT count(*) FROM import_event WHERE {condition}", values)[0][0])

    def count_by(self, column: str) -> dict[str, int]:
        return dict(
            _execute(
                f"SELECT {column}, count(*) FROM import_event WHERE {column} IS NOT NULL"
                " GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 20"
            )
        )

    def spans(self) -> list[tuple[int, str, datetime, datetime]]:
        """The first and last time of each table and source."""
        return _execute(
            "SELECT table_number, source, min(time), max(time) FROM import_event"
            " GROUP BY 1, 2 ORDER BY 1, 2"
        )

    def silences(self, longest: timedelta) -> list[tuple[str, datetime, datetime]]:
        """Each source, and the days with events between which it is silent for longer."""
        return _execute(
            "SELECT source, before, first FROM (SELECT source, min(time) AS first,"
            " lag(max(time)) OVER (PARTITION BY source ORDER BY min(time)) AS before"
            " FROM import_event GROUP BY source, time::date) AS days"
            " WHERE first - before > %s ORDER BY first LIMIT 5",
            [longest],
        )

    def lines_until(self, source: str, time: datetime) -> list[tuple[int, int]]:
        """The table and line of the source's events up to a time, if they came after later ones."""
        return _execute(
            "SELECT DISTINCT table_number, line FROM import_event AS early"
            " JOIN (SELECT table_number, min(line) AS first FROM import_event"
            " WHERE source = %(source)s AND time > %(time)s GROUP BY 1) AS later"
            " USING (table_number) WHERE source = %(source)s AND time <= %(time)s"
            " AND line > first ORDER BY 1, 2",
            {"source": source, "time": time},
        )

    def types(self) -> Iterator[str]:
        return (type for [type] in stream_rows("SELECT DISTINCT type FROM import_event"))

    def lookalikes(self) -> list[list[str]]:
        """Names of elements that differ only in their case or their spaces."""
        query = (
            "SELECT array_agg(element ORDER BY element)"
            " FROM (SELECT DISTINCT element FROM import_event WHERE NOT native) AS names"
            " GROUP BY lower(replace(element, ' ', '')) HAVING count(*) > 1 ORDER BY 1 LIMIT 5"
        )
        return [names for [names] in _execute(query)]

    def extent(self) -> tuple[int, datetime | None, datetime | None]:
        """How many elements the events name, and their first and last time."""
        query = (
            "SELECT count(element), min(first), max(last) FROM (SELECT element,"
            " min(time) AS first, max(time) AS last FROM import_event GROUP BY element) AS spans"
        )
        elements, first, last = _execute(query)[0]
        return elements, first, last

    def events(self) -> Iterator[NewEvent]:
        """Lineside's own events in the order of their file, and those of mapped logs by time."""
        for source, id, time, type, element, actor, seq, cause, data in stream_rows(
            f"SELECT {_EVENT_COLUMNS} FROM import_event"
            " ORDER BY CASE WHEN NOT native THEN time END, number"
        ):
            yield NewEvent(
                source=source,
                id=id,
                time=time,
                type=type,
                element=element,
                actor=actor,
                seq=seq,
                cause=cause,
                data=_decode(data),
            )


def _find_archived(site: Site, files: list[ArchiveFile]) -> None:
    """Note the staged events that are in the archive. Raises ArchiveError."""
    if not files:
        return
    _execute("CREATE INDEX ON import_event (time)")
    # A curve that has no time of its own may be in any file.
    asking = """
        SELECT id FROM import_event WHERE time BETWEEN %s AND %s
        UNION ALL SELECT unnest(%s::text[])
    """
    undated = "SELECT id FROM import_event WHERE type = 'curve.recorded' AND NOT native"
    curves = [id for [id] in _execute(f"{undated} AND seq IS NULL")]
    withdrawn = withdrawals(site)
    for file in files:
        rows = stream_rows(asking, [file.first_time, file.last_time, curves])
        for ids in chunks((id for [id] in rows), _IDS_AT_ONCE):
            found = archive.records_with_ids(file, ids)
            standing = (e[2:] for e in found if not is_withdrawn(e.source, e.position, withdrawn))
            _copy("import_archived", _ARCHIVED_TYPES, standing)
    _execute("ANALYZE import_archived")
    _execute(
        f"{_FIND_STORED} import_archived AS stored USING (source, id)"
        " WHERE NOT EXISTS (SELECT FROM import_known WHERE number = new.number)"
    )
    _execute("ANALYZE import_known")


def _entries(tie_break: str) -> Iterator[LogEntry]:
    return map(
        LogEntry._make, stream_rows(f"SELECT * FROM import_entry ORDER BY time, {tie_break}")
    )


def _execute(query: str, values: Parameters = ()) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(query, values or None)
        return cursor.fetchall() if cursor.description else []


def _copy(target: str, types: Sequence[str], rows: Iterable[tuple[object, ...]]) -> None:
    # In batches, because making the rows may itself need the connection, which COPY occupies.
    for batch in chunks(rows, _BATCH):
        with (
            connection.wrap_database_errors,
            connection.cursor() as cursor,
            cursor.cursor.copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy,
        ):
            copy.set_types(types)
            for row in batch:
                copy.write_row(row)
