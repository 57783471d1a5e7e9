"""Which clear belongs to which raise. The result depends on the events, not on their arrival."""

from bisect import bisect_left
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
    # After `down_from`, in turn: when it eased to a disturbance, and when it was a fault again.
    severity_changes: list[datetime] = []
    severity_positions: list[int] = []

    @property
    def is_down(self) -> bool:
        return self.down_from is not None and len(self.severity_changes) % 2 == 0

    def forget_from(self, time: datetime) -> None:
        """Go back to how it stood just before a time."""
        if self.down_from and self.down_from >= time:
            self.down_from = self.down_position = None
        kept = bisect_left(self.severity_changes, time)
        del self.severity_changes[kept:], self.severity_positions[kept:]


def pair(edges: Iterable[FaultEdge], still_open: PairedFault | None = None) -> list[PairedFault]:
    """The occurrences of one element, code and ref, given the one open before the first edge."""
    occurrences = [still_open] if still_open else []
    current = still_open
    for _, group in groupby(sorted(edges, key=_order), attrgetter("time")):
        simultaneous = list(group)
        if current and (clear := next((edge for edge in simultaneous if not edge.severity), None)):
            # An earlier raise has the first claim on a clear.
            simultaneous.remove(clear)
            _close(current, clear)
            current = None
        spare_clears = []
        # Where one instant has both, the fault holds.
        eases = all(edge.severity != "fault" for edge in simultaneous)
        for edge in simultaneous:
            if not edge.severity:
                spare_clears.append(edge)
            elif current is None:
                current = PairedFault(edge.time, edge.position, edge.source, edge.text)
                occurrences.append(current)
            if current and (edge.severity == "fault" or (edge.severity and eases)):
                _take_severity(current, edge)
            if current and spare_clears:
                _close(current, spare_clears.pop(0))
                current = None
    return occurrences


def _order(edge: FaultEdge) -> tuple[datetime, bool, int, str, str]:
    return edge.time, edge.seq is None, edge.seq or 0, edge.event_id, edge.source


def _take_severity(occurrence: PairedFault, edge: FaultEdge) -> None:
    if (edge.severity == "fault") == occurrence.is_down:
        return
    if occurrence.down_from is None:
        occurrence.down_from, occurrence.down_position = edge.time, edge.position
    else:
        occurrence.severity_changes.append(edge.time)
        occurrence.severity_positions.append(edge.position)


def _close(occurrence: PairedFault, clear: FaultEdge) -> None:
    occurrence.cleared_at, occurrence.cleared_position = clear.time, clear.position
