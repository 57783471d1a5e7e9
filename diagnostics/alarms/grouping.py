"""How occurrences become alarms, and when those sound."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from msgspec import Struct

from diagnostics.models import PRIORITY, Severity
from diagnostics.models.occurrences import SILENT, is_equipment_fault, is_safety_finding, is_wear
from journal.times import EARLIEST, LATEST

# An input that comes back within this time has not settled, and continues its alarm.
SETTLING_TIME = timedelta(minutes=30)
# From its third occurrence an input is chattering, and further brief ones are only counted.
CHATTER_REPEATS = 2
# Faults that mean Lineside itself cannot be trusted, and a signal passed at Stop (S28).
CRITICAL_CODES = ("journal_damaged", "no_agreement", "cannot_record", "passed_at_stop")
# No two clocks agree better. What is dated less far ahead is not kept waiting for the next sweep.
_SKEW = timedelta(seconds=5)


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
    severity_changes: list[datetime]
    severity_positions: list[int]
    text: str
    details: dict[str, Any] | None
    latest: dict[str, Any] | None


class OccurrenceGroup(Struct):
    """The occurrences that make one alarm."""

    first: AlarmOccurrence
    last: AlarmOccurrence
    # When it last sounded, and the occurrence and the event that made it do so.
    annunciating: AlarmOccurrence
    severity: str
    cleared_at: datetime | None
    annunciated_at: datetime = EARLIEST
    position: int = 0
    # When it last sounded for a raise, as against an occurrence that lasted or got worse again.
    announced_at: datetime = EARLIEST
    count: int = 1
    repeats: int = 0
    # For each occurrence that lasted, the first raise with which a person can have seen it.
    lasted: list[datetime] = []
    # The sign of wear that is most urgent at present.
    leading: AlarmOccurrence | None = None
    due_at: datetime | None = None

    @property
    def chattering(self) -> bool:
        return self.repeats >= CHATTER_REPEATS

    @property
    def returned_at(self) -> datetime | None:
        if self.cleared_at and self.chattering:
            return self.cleared_at + SETTLING_TIME
        return self.cleared_at

    def sound(self, occurrence: AlarmOccurrence, time: datetime, position: int) -> None:
        if time >= self.annunciated_at:
            self.annunciating, self.annunciated_at, self.position = occurrence, time, position

    def look_again_at(self, time: datetime) -> None:
        self.due_at = min(time, self.due_at or time)


def group_occurrences(
    occurrences: Iterable[AlarmOccurrence], now: datetime, lasting: timedelta
) -> Iterator[OccurrenceGroup]:
    """The alarms as they stand now. An occurrence has lasted once it has stood for `lasting`."""
    group, horizon = None, now + _SKEW
    for stored in occurrences:
        occurrence = _as_of(stored, horizon)
        if group is None or not _continues(group, occurrence):
            if group:
                yield group
            severity = _severity(occurrence)
            group = OccurrenceGroup(occurrence, occurrence, occurrence, severity, stored.cleared_at)
            _announce(group, occurrence)
        elif group.first.raised_at <= horizon < occurrence.raised_at:
            # Otherwise it could be acknowledged before it happens, and then never sound.
            group.look_again_at(occurrence.raised_at)
            continue
        else:
            _note_passed(group, occurrence, lasting)
            _extend(group, occurrence)
        for time in (stored.raised_at, stored.down_from, *stored.severity_changes):
            if time and time > horizon:
                group.look_again_at(time)
        _follow(group, occurrence, now, lasting)
    if group:
        yield group


def _as_of(occurrence: AlarmOccurrence, horizon: datetime) -> AlarmOccurrence:
    """An occurrence that has begun, without the worsening that is dated ahead."""
    if occurrence.down_from and occurrence.raised_at <= horizon < occurrence.down_from:
        return occurrence._replace(severity="disturbance", down_from=None, down_position=None)
    return occurrence


def _continues(group: OccurrenceGroup, occurrence: AlarmOccurrence) -> bool:
    if is_wear(occurrence.origin, occurrence.code):
        return occurrence.raised_at - (group.cleared_at or LATEST) <= SETTLING_TIME
    # An occurrence that stays open for months must not swallow every later one.
    quiet_from = _cleared_before(group.last, occurrence) or group.last.raised_at
    return occurrence.raised_at - quiet_from <= SETTLING_TIME


def _cleared_before(previous: AlarmOccurrence, occurrence: AlarmOccurrence) -> datetime | None:
    cleared_at = previous.cleared_at
    return cleared_at if cleared_at and cleared_at <= occurrence.raised_at else None


def _announce(group: OccurrenceGroup, occurrence: AlarmOccurrence) -> None:
    began = occurrence.down_from or occurrence.raised_at
    group.announced_at = max(group.announced_at, began)
    group.sound(occurrence, began, occurrence.down_position or occurrence.position)


def _extend(group: OccurrenceGroup, occurrence: AlarmOccurrence) -> None:
    severity = _severity(occurrence)
    worse = PRIORITY[severity] < PRIORITY[group.severity]
    if is_wear(occurrence.origin, occurrence.code):
        is_repeat = is_news = (group.cleared_at or LATEST) < occurrence.raised_at
    else:
        # Several parts that fail side by side are not one input chattering.
        is_repeat = (
            bool(_cleared_before(group.last, occurrence)) or occurrence.ref == group.last.ref
        )
        is_news = True
    if worse or (is_news and not group.chattering):
        _announce(group, occurrence)
    if worse:
        group.severity = severity
    # Each time that people were in danger counts by itself.
    if is_repeat and not is_safety_finding(occurrence.origin, occurrence.code):
        group.repeats += 1
    group.cleared_at = (
        group.cleared_at and occurrence.cleared_at and max(group.cleared_at, occurrence.cleared_at)
    )
    group.count += 1
    group.last = occurrence


def _follow(
    group: OccurrenceGroup, occurrence: AlarmOccurrence, now: datetime, lasting: timedelta
) -> None:
    """Take in what became of the group's last occurrence after it was raised."""
    if is_wear(occurrence.origin, occurrence.code):
        group.leading = max(group.leading or occurrence, occurrence, key=_urgency)
    changes = zip(occurrence.severity_changes, occurrence.severity_positions, strict=True)
    for time, position in list(changes)[1::2]:
        if time <= now + _SKEW:
            group.sound(occurrence, time, position)
    if group.chattering and _can_last(occurrence, lasting):
        lasted_at = occurrence.raised_at + lasting
        if lasted_at <= now:
            group.lasted.append(occurrence.raised_at)
            group.sound(occurrence, lasted_at, occurrence.position)
        else:
            group.look_again_at(lasted_at)


def _note_passed(group: OccurrenceGroup, following: AlarmOccurrence, lasting: timedelta) -> None:
    """Count the last occurrence, which sounded as it came, now that another follows it.

    A person's action names only the last. The count tells whether they saw those before it.
    """
    if not group.chattering and _can_last(group.last, lasting):
        group.lasted.append(following.raised_at)


def _can_last(occurrence: AlarmOccurrence, lasting: timedelta) -> bool:
    """Whether it is something that equipment ends, and it did not end soon."""
    is_state = is_equipment_fault(occurrence.origin, occurrence.code) or occurrence.code == SILENT
    return is_state and (occurrence.cleared_at or LATEST) - occurrence.raised_at >= lasting


def _urgency(sign: AlarmOccurrence) -> tuple[datetime, int, str, bool]:
    read_at = (sign.latest or {}).get("read_at", "")
    has_limit = "limit" in (sign.details or {})
    return sign.cleared_at or LATEST, -PRIORITY[sign.severity], read_at, has_limit


def _severity(occurrence: AlarmOccurrence) -> str:
    return Severity.CRITICAL.value if occurrence.code in CRITICAL_CODES else occurrence.severity
