"""Database access for work that handles rows by the thousand."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from hashlib import blake2b
from itertools import islice
from typing import Any, TypeVar
from uuid import uuid4

import psycopg
from django.db import DEFAULT_DB_ALIAS, connection, connections, models

T = TypeVar("T")
Parameters = Sequence[Any] | Mapping[str, Any] | None
# Called with how much is done, and how much there is in all.
Progress = Callable[[int, int], None]

_FETCH_SIZE = 5_000
_this_thread = threading.local()


def digest(*parts: str) -> bytes:
    """A short key for names of any length. No name holds NUL, so parts cannot run together."""
    return blake2b("\0".join(parts).encode(), digest_size=16).digest()


def copy_rows(
    model: type[models.Model], columns: Sequence[str], rows: Sequence[Sequence[object]]
) -> None:
    if not rows:
        return
    types = {field.column: field.db_type(connection) for field in model._meta.fields}
    names = ", ".join(map(connection.ops.quote_name, columns))
    statement = f"COPY {model._meta.db_table} ({names}) FROM STDIN (FORMAT BINARY)"
    with (
        connection.cursor() as cursor,
        connection.wrap_database_errors,
        cursor.cursor.copy(statement) as copy,
    ):
        copy.set_types([types[column] for column in columns])
        for row in rows:
            copy.write_row(row)


def delete_rows(
    model: type[models.Model], columns: Sequence[str], keys: Sequence[Sequence[object]]
) -> None:
    """Delete the rows with these keys, by one probe of an index each, whatever the statistics."""
    if not keys:
        return
    types = {field.column: field.cast_db_type(connection) for field in model._meta.fields}
    table, names = model._meta.db_table, list(map(connection.ops.quote_name, columns))
    arrays = ", ".join(f"%b::{types[column]}[]" for column in columns)
    same = " AND ".join(f"{name} = asked.{name}" for name in names)
    execute(
        f"DELETE FROM {table} WHERE ctid = ANY(ARRAY("
        f"SELECT found.ctid FROM unnest({arrays}) AS asked ({', '.join(names)}),"
        f" LATERAL (SELECT ctid FROM {table} WHERE {same} OFFSET 0) AS found))",
        columns_of(keys),
    )


def execute(sql: str, parameters: Parameters = None) -> list[tuple[Any, ...]]:
    with connection.wrap_database_errors, psycopg.Cursor(_driver()) as cursor:
        cursor.execute(sql.encode(), parameters, binary=True)
        return cursor.fetchall() if cursor.description else []


def execute_prepared(sql: bytes, parameters: Parameters) -> list[tuple[Any, ...]]:
    """Run a statement that is needed all the time, and whose plan does not depend on the data."""
    driver = _driver()
    # A cursor remembers how it converts values, so it is kept.
    cursor: psycopg.Cursor[Any] | None = getattr(_this_thread, "cursor", None)
    if cursor is None or cursor.connection is not driver:
        cursor = _this_thread.cursor = psycopg.Cursor(driver)
        # Django turns preparing off. This allows it, but only where it is asked for.
        driver.prepare_threshold = sys.maxsize
    with connection.wrap_database_errors:
        return cursor.execute(sql, parameters, prepare=True, binary=True).fetchall()


def stream_rows(sql: str, parameters: Parameters = None) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of a result of any size. Other statements may run between rows.

    Outside a transaction the server works out the whole result before it gives the first row.
    """
    name, held = f"rows_{uuid4().hex}", not connection.in_atomic_block
    with (
        connection.wrap_database_errors,
        psycopg.ServerCursor(_driver(), name, withhold=held) as cursor,
    ):
        cursor.execute(sql.encode(), parameters, binary=True)
        while len(rows := cursor.fetchmany(_FETCH_SIZE)) == _FETCH_SIZE:
            yield from rows
        yield from rows


def _driver() -> psycopg.Connection[Any]:
    """Django's own connection. Its cursors read every timestamp as text, and in Python."""
    wrapper = connections[DEFAULT_DB_ALIAS]
    wrapper.close_if_health_check_failed()
    wrapper.ensure_connection()
    driver: psycopg.Connection[Any] = wrapper.connection
    return driver


def columns_of(rows: Iterable[Sequence[Any]]) -> list[list[Any]]:
    """Rows turned into one array for each column, as `unnest` takes them."""
    return [list(column) for column in zip(*rows, strict=True)]


def chunks(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while chunk := list(islice(remaining, size)):
        yield chunk
