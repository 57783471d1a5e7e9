"""Which clear belongs to which raise. The result depends on the events, not on their arrival."""

from collections.abc import Iterable
from datetime import datetime
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from msgspec import Struct


class FaultEdge(NamedTuple):
    """A raise or, with an empty severity, a clear."""

    time: datetime
    seq: int | None
    event_id: str
    source: str
    position: int
    severity: str
    text: str


class PairedFault(Struct):
    raised_at: datetime
    position: int
    source: str
    text: str
    down_from: datetime | None = None
    down_position: int | None = None
    cleared_at: datetime | None = None
    cleared_position: int | None = None


def pair(marks: Iterable[FaultEdge], still_open: PairedFault | None = None) -> list[PairedFault]:
    """The occurrences of one element, code and ref, given the one open before the first mark."""
    occurrences = [still_open] if still_open else []
    current = still_open
    for _, group in groupby(sorted(marks, key=_order), attrgetter("time")):
        simultaneous = list(group)
        if current and (clear := next((mark for mark in simultaneous if not mark.severity), None)):
            # An earlier raise has the first claim on a clear.
            simultaneous.remove(clear)
            _close(current, clear)
            current = None
        spare_clears = []
        for mark in simultaneous:
            if not mark.severity:
                spare_clears.append(mark)
            elif current is None:
                current = PairedFault(mark.time, mark.position, mark.source, mark.text)
                occurrences.append(current)
            if current and mark.severity == "fault" and current.down_from is None:
                current.down_from, current.down_position = mark.time, mark.position
            if current and spare_clears:
                _close(current, spare_clears.pop(0))
                current = None
    return occurrences


def _order(mark: FaultEdge) -> tuple[datetime, bool, int, str, str]:
    return mark.time, mark.seq is None, mark.seq or 0, mark.event_id, mark.source


def _close(occurrence: PairedFault, clear: FaultEdge) -> None:
    occurrence.cleared_at, occurrence.cleared_position = clear.time, clear.position
