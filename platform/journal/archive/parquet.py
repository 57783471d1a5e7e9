"""The archive's Parquet files, as docs/reference/formats.md describes them.

pyarrow takes long to import, so each function imports it when it is called.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import IO, Any

import msgspec
from cryptography.exceptions import InvalidSignature

from journal.archive.places import Place
from journal.bulk import chunks
from journal.keys import retired_keys, signing_key

Row = tuple[Any, ...]
# Each column's name and kind. Every file also begins with the column `site`.
Columns = Mapping[str, str]

# A hash would be most of an event's size, and follows from the rest. So none is stored.
EVENT_COLUMNS: Columns = {
    "position": "count",
    "recorded_at": "time",
    "source": "word",
    "id": "id",
    "time": "time",
    "type": "word",
    "element": "word",
    "actor": "word",
    "seq": "count",
    "cause": "id",
    "data": "word",
}
# What else a corrected or derived event has is that of the recorded one at its position.
DERIVED_COLUMNS: Columns = {
    "position": "count",
    "part": "number",
    "time": "time",
    "recorded_at": "time",
    "type": "word",
    "element": "word",
    "data": "word",
}
FORMAT = 1

_KEY = "lineside"
_ENCODINGS = {
    "count": "DELTA_BINARY_PACKED",
    "time": "DELTA_BINARY_PACKED",
    "id": "DELTA_BYTE_ARRAY",
}
_ROWS_AT_ONCE = 2_000
_GROUP_ROWS, _GROUP_BYTES = 20_000, 16_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


class Statement(msgspec.Struct, frozen=True):
    """What a file's footer says of it. In a file of events, `hash` is that of the last one."""

    format: int
    content: str
    site: str
    first: int
    last: int
    previous_hash: str
    hash: str
    signature: str = ""

    def signed_bytes(self) -> bytes:
        words = ("lineside archive", *msgspec.structs.astuple(self)[:-1])
        return " ".join(map(str, words)).encode()


def write(
    target: IO[bytes],
    site_code: str,
    columns: Columns,
    rows: Iterable[Row],
    statement: Callable[[], Statement],
) -> None:
    """Write rows in constant memory. The statement is asked for after the last, and signed."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = {"count": pa.int64(), "number": pa.int64(), "time": pa.timestamp("us", "UTC")}
    kinds = {"site": "word", **columns}
    schema = pa.schema((name, types.get(kind, pa.string())) for name, kind in kinds.items())
    encodings = {name: _ENCODINGS[kind] for name, kind in kinds.items() if kind in _ENCODINGS}
    with pq.ParquetWriter(
        target,
        schema,
        compression="zstd",
        compression_level=9,
        use_dictionary=[name for name in kinds if name not in encodings],
        column_encoding=encodings,
    ) as writer:
        group: list[Any] = []
        for some in chunks(rows, _ROWS_AT_ONCE):
            values = [[site_code] * len(some), *zip(*some, strict=True)]
            group.append(pa.record_batch(values, schema=schema))
            table = pa.Table.from_batches(group)
            if table.num_rows >= _GROUP_ROWS or table.nbytes >= _GROUP_BYTES:
                writer.write_table(table)
                group = []
        if group:
            writer.write_table(pa.Table.from_batches(group))
        said = statement()
        signature = signing_key().sign(said.signed_bytes()).hex()
        signed = msgspec.json.encode(msgspec.structs.replace(said, signature=signature))
        writer.add_key_value_metadata({_KEY: signed})


class Reader:
    """An open archive file whose statement this installation has signed."""

    def __init__(self, parquet: Any, columns: Columns, statement: Statement) -> None:
        self._parquet, self._columns, self.statement = parquet, columns, statement

    def rows(self, positions: Sequence[int] | None = None) -> Iterator[Row]:
        """All rows, or those at some sorted positions."""
        if positions is None:
            return self._rows(range(self._parquet.num_row_groups), None, ())
        if not positions:
            return iter(())
        groups = [
            number
            for number in range(self._parquet.num_row_groups)
            for known in [self._parquet.metadata.row_group(number).column(1).statistics]
            if known.min <= positions[-1] and positions[0] <= known.max
        ]
        return self._rows(groups, "position", positions)

    def rows_with_ids(self, ids: Iterable[str]) -> Iterator[Row]:
        return self._rows(range(self._parquet.num_row_groups), "id", list(ids))

    def _rows(
        self, groups: Iterable[int], column: str | None, among: Sequence[object]
    ) -> Iterator[Row]:
        import pyarrow as pa
        import pyarrow.compute as pc

        wanted = pa.array(among)
        for number in groups:
            table = self._parquet.read_row_group(number, list(self._columns), use_threads=False)
            if column:
                table = table.filter(pc.is_in(table[column], wanted))
            for batch in table.to_batches(_ROWS_AT_ONCE):
                values = [
                    # pyarrow's own conversion takes several times as long.
                    [_EPOCH + us * _MICROSECOND for us in batch[name].cast(pa.int64()).to_pylist()]
                    if kind == "time"
                    else batch[name].to_pylist()
                    for name, kind in self._columns.items()
                ]
                yield from zip(*values, strict=True)


@contextmanager
def reading(place: Place, columns: Columns, sha256: str) -> Iterator[Reader]:
    """Open a file that has a digest and a sound signature. Raises ArchiveError."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with place.opened(sha256) as file:
        try:
            parquet = pq.ParquetFile(file)
            said = (parquet.metadata.metadata or {})[_KEY.encode()]
            statement = msgspec.json.decode(said, type=Statement)
            if not _is_signed(statement):
                raise place.altered()
        except (pa.ArrowException, OSError, KeyError, msgspec.DecodeError):
            raise place.altered() from None
        try:
            yield Reader(parquet, columns, statement)
        except pa.ArrowException:
            raise place.altered() from None


def _is_signed(statement: Statement) -> bool:
    for key in (signing_key().public_key(), *retired_keys()):
        with suppress(InvalidSignature, ValueError):
            key.verify(bytes.fromhex(statement.signature), statement.signed_bytes())
            return True
    return False
