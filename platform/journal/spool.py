"""Events kept on disk, in order, until they can be delivered."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from journal.events import NewEvent
from journal.private_files import append_line, whole_lines

_decode = msgspec.json.Decoder(list[NewEvent]).decode


class Spool:
    """One batch to a line, so that a crash keeps or loses a batch whole. It has one writer."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def add(self, events: Sequence[NewEvent]) -> None:
        """The events are on disk when this returns. OSError means that they are not."""
        append_line(self.path, msgspec.json.encode(events))

    def batches(self) -> Iterator[list[NewEvent]]:
        return map(_decode, whole_lines(self.path))

    def pending(self) -> list[NewEvent]:
        return [event for batch in self.batches() for event in batch]

    def clear(self) -> None:
        # Not synced: after a crash the events are delivered again, which changes nothing.
        if self.path.exists():
            os.truncate(self.path, 0)
