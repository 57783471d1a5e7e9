"""Events kept on disk, in order, until they can be delivered."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from journal.events import NewEvent
from journal.private_files import append_line, whole_lines

# A file of format 1 holds the same batches, without the line that states the format.
FORMAT = 2


class _Header(msgspec.Struct):
    spool: int


_decode = msgspec.json.Decoder(list[NewEvent] | _Header).decode


class Spool:
    """A file with one batch to a line, so that a crash keeps or loses a batch whole.

    It has one writer.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def add(self, events: Sequence[NewEvent]) -> None:
        """The events are on disk when this returns. OSError means that they are not."""
        lines = [msgspec.json.encode(events)]
        if next(whole_lines(self.path), None) is None:
            lines.insert(0, msgspec.json.encode(_Header(FORMAT)))
        append_line(self.path, b"\n".join(lines))

    def batches(self) -> Iterator[list[NewEvent]]:
        """Raises msgspec.DecodeError for a file that is damaged, or of a later format."""
        for line in map(_decode, whole_lines(self.path)):
            if isinstance(line, list):
                yield line
            elif line.spool > FORMAT:
                raise msgspec.DecodeError(
                    f"it is of format {line.spool}, which only a newer Lineside reads"
                )

    def pending(self) -> list[NewEvent]:
        return [event for batch in self.batches() for event in batch]

    def clear(self) -> None:
        # Not synced: after a crash the events are delivered again, which changes nothing.
        if self.path.exists():
            os.truncate(self.path, 0)
