"""How occurrences become alarms."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from msgspec import Struct

from diagnostics.models import PRIORITY, Severity

# An input that comes back within this time has not settled, and continues its alarm.
SETTLING_TIME = timedelta(minutes=30)
# From its third occurrence an input is chattering, and further ones are only counted.
CHATTER_REPEATS = 2
# Faults that mean Lineside itself cannot be trusted.
CRITICAL_CODES = ("journal_damaged", "no_agreement", "cannot_record")


class AlarmOccurrence(NamedTuple):
    """One occurrence. A topic's are taken in the order of the first three fields."""

    raised_at: datetime
    ref: str
    cleared_at: datetime | None
    origin: str
    element: str
    code: str
    severity: str
    down_from: datetime | None
    position: int
    down_position: int | None
    text: str
    details: dict[str, Any] | None


class OccurrenceGroup(Struct):
    """The occurrences that make one alarm."""

    first: AlarmOccurrence
    last: AlarmOccurrence
    annunciating: AlarmOccurrence
    annunciated_at: datetime
    severity: str
    cleared_at: datetime | None
    count: int = 1
    repeats: int = 0

    @property
    def chattering(self) -> bool:
        return self.repeats >= CHATTER_REPEATS

    @property
    def returned_at(self) -> datetime | None:
        if self.cleared_at and self.chattering:
            return self.cleared_at + SETTLING_TIME
        return self.cleared_at


def group_occurrences(occurrences: Iterable[AlarmOccurrence]) -> Iterator[OccurrenceGroup]:
    group = None
    for occurrence in occurrences:
        if group and _continues(group.last, occurrence):
            _extend(group, occurrence)
            continue
        if group:
            yield group
        began = occurrence.down_from or occurrence.raised_at
        group = OccurrenceGroup(
            occurrence, occurrence, occurrence, began, _severity(occurrence), occurrence.cleared_at
        )
    if group:
        yield group


def _continues(previous: AlarmOccurrence, occurrence: AlarmOccurrence) -> bool:
    # An occurrence that stays open for months must not swallow every later one.
    quiet_from = _cleared_before(previous, occurrence) or previous.raised_at
    return occurrence.raised_at - quiet_from <= SETTLING_TIME


def _cleared_before(previous: AlarmOccurrence, occurrence: AlarmOccurrence) -> datetime | None:
    cleared_at = previous.cleared_at
    return cleared_at if cleared_at and cleared_at <= occurrence.raised_at else None


def _extend(group: OccurrenceGroup, occurrence: AlarmOccurrence) -> None:
    severity = _severity(occurrence)
    worse = PRIORITY[severity] < PRIORITY[group.severity]
    began = occurrence.down_from or occurrence.raised_at
    if (worse or not group.chattering) and began >= group.annunciated_at:
        group.annunciating, group.annunciated_at = occurrence, began
    if worse:
        group.severity = severity
    # Several parts that fail side by side are not one input chattering.
    if _cleared_before(group.last, occurrence) or occurrence.ref == group.last.ref:
        group.repeats += 1
    group.cleared_at = (
        group.cleared_at and occurrence.cleared_at and max(group.cleared_at, occurrence.cleared_at)
    )
    group.count += 1
    group.last = occurrence


def _severity(occurrence: AlarmOccurrence) -> str:
    return Severity.CRITICAL.value if occurrence.code in CRITICAL_CODES else occurrence.severity
