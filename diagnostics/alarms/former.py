"""Finds what became of an alarm whose id a correction has changed, or that it has removed.

An id is made of a name and a time, so it is looked for under every name and clock that the site
has had. Nothing is stored for this, and so it holds after a rebuild too.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Q, QuerySet

from diagnostics.keys import topic_of
from diagnostics.models import Action, Alarm, Origin
from history.corrections import NO_CORRECTIONS, Corrections
from history.events import History, recorded_events
from history.listing import ListedCorrection, corrections_touching
from history.models import HistoryEvent
from journal.events import CLOCK_CORRECTED, ELEMENT_CORRECTED, UNDONE, WITHDRAWN
from journal.times import MILLISECOND
from journal.withdrawals import is_withdrawn, withdrawal_in

# An id gives the second. A drift can move what is not tied to an event by a little more.
_SECOND = timedelta(seconds=1)
_SLACK = 50 * MILLISECOND


class RemovedAlarm(NamedTuple):
    """What is known of an alarm that no longer stands."""

    corrections: list[ListedCorrection]
    # The fault behind it, if that was recorded.
    event: HistoryEvent | None
    actions: list[Action]


def successor(
    history: History, alarms: QuerySet[Alarm], topic: bytes, second: datetime
) -> Alarm | None:
    """The one among some alarms that had this topic and began in this second."""
    versions = _versions(history.corrections)
    found = []
    for source, time in set(_present_times(versions, second)):
        still_open = Q(cleared_at=None) | Q(cleared_at__gte=time - _SLACK)
        for alarm in alarms.filter(still_open, raised_at__lt=time + _SECOND + _SLACK):
            behind = recorded_events(history.site).filter(position=alarm.position).first()
            is_of_source = (
                behind is None
                or behind.source == source
                or (source is None and all(behind.source not in each.clocks for each in versions))
            )
            names = _names_of(alarm.element, behind, versions)
            topics = (topic_of(history.site, alarm.origin, e, alarm.code, alarm.ref) for e in names)
            if is_of_source and topic in topics:
                found.append((abs(alarm.raised_at - time), alarm.id, alarm))
    return min(found, key=lambda each: each[:2])[2] if found else None


def removed_alarm(history: History, id: str, topic: bytes, second: datetime) -> RemovedAlarm | None:
    """None if no correction can have removed an alarm of that time."""
    versions = _versions(history.corrections)
    actions = list(Action.objects.filter(site=history.site, alarm_id=id).order_by("time"))
    times = [time for _, time in _present_times(versions, second)]
    touching = corrections_touching(history, min(times), max(times) + _SECOND)
    event = _fault_behind(history, versions, topic, second)
    if event and (withdrawing := _withdrawing(history, touching, event)):
        return RemovedAlarm(withdrawing, event, actions)
    # A layout that was loaded with no reason given corrects nothing.
    later = [
        each for each in touching if each.reason and each.event.time >= second and not each.undoing
    ]
    return RemovedAlarm(later, event, actions) if later else None


def _versions(corrections: Corrections) -> list[Corrections]:
    """The corrections as they stood at first, and after each one of a name or a clock."""
    types = (CLOCK_CORRECTED, ELEMENT_CORRECTED, UNDONE)
    earlier = [corrections.as_of(each.time) for each in corrections.made if each.type in types]
    return [NO_CORRECTIONS, *earlier[:-1], corrections]


def _present_times(
    versions: list[Corrections], time: datetime
) -> Iterator[tuple[str | None, datetime]]:
    """Where a time that was once shown lies now, for each source whose clock was ever corrected."""
    yield None, time
    for source in {source for version in versions for source in version.clocks}:
        for version in versions:
            for shown in version.shown_at(source, time):
                yield source, versions[-1].time_of(source, shown)


def _names_of(element: str, behind: HistoryEvent | None, versions: list[Corrections]) -> set[str]:
    """Every name under which an element's events have been shown."""
    present = versions[-1]
    recorded = {element, *(alias for alias, name in present.aliases.items() if name == element)}
    if behind and behind.element and present.name_of(behind.element) == element:
        recorded.add(behind.element)
    return recorded | {version.name_of(name) for version in versions for name in recorded}


def _fault_behind(
    history: History, versions: list[Corrections], topic: bytes, second: datetime
) -> HistoryEvent | None:
    starts = {second} | {
        shown
        for version in versions
        for source in version.clocks
        for shown in version.shown_at(source, second)
    }
    for start in sorted(starts):
        within = (start - _SLACK, start + _SECOND + _SLACK)
        for event in recorded_events(history.site).filter(type="fault.raised", time__range=within):
            name, code = event.element or "", event.data["code"]
            names = {name, *(version.name_of(name) for version in versions)}
            if any(topic_of(history.site, Origin.FAULT, each, code, "") == topic for each in names):
                return event
    return None


def _withdrawing(
    history: History, corrections: list[ListedCorrection], event: HistoryEvent
) -> list[ListedCorrection]:
    return [
        each
        for each in corrections
        if each.event.type == WITHDRAWN and not each.undoing
        if (withdrawal := withdrawal_in(history.site, each.event))
        if is_withdrawn(event.source, event.position, [withdrawal])
    ]
