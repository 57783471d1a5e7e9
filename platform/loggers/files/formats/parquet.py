"""Parquet."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from journal.errors import InputError
from loggers.files.cells import clean
from loggers.files.formats.table import LogRow, LogTable

_BATCH_ROWS = 1_024


def is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


class ParquetTable(LogTable):
    description = "Parquet"

    def __init__(self, path: Path) -> None:
        self._path = path
        self._line = 0
        with self._opened() as file:
            self._names = list(file.schema_arrow.names)
            self._rows = int(file.metadata.num_rows)
        self.columns = [clean(name) for name in self._names]

    def share_read(self) -> float:
        return self._line / (self._rows or 1)

    def rows(self, columns: Sequence[int]) -> Iterator[LogRow]:
        names, line = [self._names[column] for column in columns], 0
        with self._opened() as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=list(dict.fromkeys(names))):
                for values in zip(*(_values(batch.column(name)) for name in names), strict=True):
                    self._line = line = line + 1
                    if any(cells := [clean(value) for value in values]):
                        yield LogRow(line, cells)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        # Here, since loading it would cost every process of Lineside time and memory.
        import pyarrow
        import pyarrow.parquet

        try:
            with pyarrow.parquet.ParquetFile(self._path) as file:
                yield file
        except (pyarrow.ArrowException, OSError, OverflowError, KeyError) as error:
            raise InputError(
                _("it is not a Parquet file that can be read ({error})").format(error=error)
            ) from None


def _values(column: Any) -> list[object]:
    import pyarrow

    if pyarrow.types.is_timestamp(column.type):
        column = column.cast(pyarrow.timestamp("us", column.type.tz), safe=False)
    elif pyarrow.types.is_duration(column.type):
        column = column.cast(pyarrow.duration("us"), safe=False)
    elif pyarrow.types.is_float32(column.type) or pyarrow.types.is_binary(column.type):
        # As text, 27.1 stays 27.1 and does not become 27.100000381469727.
        column = column.cast(pyarrow.string())
    return list(column.to_pylist())
