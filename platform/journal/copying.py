"""Sends many rows to the journal's table. Only `journal.append` may use it."""

from collections.abc import Iterable

from django.db import connection

from journal.bulk import chunks
from journal.chain import ChainRecord
from journal.stream import RECORD_COLUMNS
from journal.times import format_instant

# Text, because the server indexes it as it comes; of binary rows it first collects a thousand.
# No name is empty, so empty can stand for none.
_COPY = f"COPY journal_event (site_id, hash, {RECORD_COLUMNS}) FROM STDIN (NULL '')"
_ESCAPES = str.maketrans({"\\": r"\\", "\t": r"\t", "\n": r"\n", "\r": r"\r"})
_ROWS_AT_A_TIME = 50


def copy_events(site_id: int, rows: Iterable[tuple[ChainRecord, bytes]]) -> None:
    """Rows go out as `rows` yields them, so that the server works while they are hashed."""
    with (
        connection.wrap_database_errors,
        connection.cursor() as cursor,
        cursor.cursor.copy(_COPY) as copy,
    ):
        lines = (f"{site_id}\t\\\\x{hash.hex()}\t{_columns(record)}\n" for record, hash in rows)
        for some in chunks(lines, _ROWS_AT_A_TIME):
            copy.write("".join(some))


def _columns(record: ChainRecord) -> str:
    position, recorded_at, source, id, time, type, element, actor, seq, cause, data = record
    columns = (
        *(str(position), format_instant(recorded_at), source, id, format_instant(time), type),
        *(element or "", actor or "", "" if seq is None else str(seq), cause or "", data),
    )
    # Looking once is much quicker than escaping each column, and few rows need it.
    together = "".join(columns)
    if "\\" in together or "\t" in together or "\n" in together or "\r" in together:
        return "\t".join(column.translate(_ESCAPES) for column in columns)
    return "\t".join(columns)
