"""How occurrences become alarms."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from msgspec import Struct

from diagnostics.models import PRIORITY, Severity

# An input that comes back within this time has not settled, and continues its alarm.
SETTLING_TIME = timedelta(minutes=30)
# From its third coming an input is chattering, and further comings are only counted.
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
    """An alarm in the making."""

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


def find_runs(comings: Iterable[AlarmOccurrence]) -> Iterator[OccurrenceGroup]:
    run = None
    for coming in comings:
        if run and _continues(run.last, coming):
            _extend(run, coming)
            continue
        if run:
            yield run
        began = coming.down_from or coming.raised_at
        run = OccurrenceGroup(coming, coming, coming, began, _severity(coming), coming.cleared_at)
    if run:
        yield run


def _continues(previous: AlarmOccurrence, coming: AlarmOccurrence) -> bool:
    # An occurrence that stays open for months must not swallow every later one.
    quiet_from = _cleared_before(previous, coming) or previous.raised_at
    return coming.raised_at - quiet_from <= SETTLING_TIME


def _cleared_before(previous: AlarmOccurrence, coming: AlarmOccurrence) -> datetime | None:
    cleared_at = previous.cleared_at
    return cleared_at if cleared_at and cleared_at <= coming.raised_at else None


def _extend(run: OccurrenceGroup, coming: AlarmOccurrence) -> None:
    severity = _severity(coming)
    worse = PRIORITY[severity] < PRIORITY[run.severity]
    began = coming.down_from or coming.raised_at
    if (worse or not run.chattering) and began >= run.annunciated_at:
        run.annunciating, run.annunciated_at = coming, began
    if worse:
        run.severity = severity
    # Several parts that fail side by side are not one input chattering.
    if _cleared_before(run.last, coming) or coming.ref == run.last.ref:
        run.repeats += 1
    run.cleared_at = run.cleared_at and coming.cleared_at and max(run.cleared_at, coming.cleared_at)
    run.count += 1
    run.last = coming


def _severity(coming: AlarmOccurrence) -> str:
    return Severity.CRITICAL.value if coming.code in CRITICAL_CODES else coming.severity
