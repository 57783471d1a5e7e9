"""What people's actions make of a topic's alarms."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain, pairwise
from operator import attrgetter
from typing import NamedTuple

from msgspec import Struct

from diagnostics.alarms.grouping import OccurrenceGroup
from diagnostics.models import PRIORITY, ActionKind, Origin
from diagnostics.models.occurrences import is_safety_finding
from journal.times import EARLIEST, LATEST

_CLOSING = (ActionKind.CLOSED, ActionKind.DISMISSED)


class PersonAction(NamedTuple):
    """A row of models.Action. Actions take effect in the order of the first two fields."""

    time: datetime
    event_id: str
    kind: str
    actor: str
    raised_at: datetime
    seen_at: datetime
    severity: str
    lasting: int | None
    with_cause: bool
    until: datetime | None
    cause: str


class Handling(Struct):
    """What people's actions have made of one alarm."""

    returned_at: datetime | None
    acknowledged_at: datetime | None = None
    acknowledged_by: str = ""
    covered_at: datetime | None = None
    covered_by: str = ""
    shelved_until: datetime | None = None
    cause: str = ""


def apply_actions(
    groups: Iterable[OccurrenceGroup], actions: Iterable[PersonAction]
) -> Iterator[tuple[OccurrenceGroup, Handling]]:
    waiting = deque(sorted(actions, key=attrgetter("raised_at")))
    shelves: list[PersonAction] = []
    for group, following in pairwise(chain(groups, [None])):
        assert group
        start, end = group.first.raised_at, group.cleared_at or LATEST
        arrived = []
        while waiting and (following is None or waiting[0].raised_at < following.first.raised_at):
            arrived.append(waiting.popleft())
        # The raise that an action names may have turned out to repeat an earlier one, so the action
        # goes to the alarm that stood at that time.
        own = [
            action for action in arrived if not action.until and start <= action.raised_at <= end
        ]
        # A shelf also takes the topic's later alarms, or a nuisance would soon be back.
        shelves = [
            action
            for action in shelves + arrived
            if action.until and max(action.until, action.raised_at) >= start
        ]
        handling = Handling(group.returned_at)
        for action in sorted(own + shelves, key=attrgetter("time", "event_id")):
            _apply(action, group, handling)
        yield group, handling
        # A shelf ends when its alarm is closed, so that the next failure is heard.
        if handling.returned_at and handling.acknowledged_at:
            shelves = []
        closings = [action.time for action in own if action.kind in _CLOSING]
        shelves = [each for each in shelves if each.time > max(closings, default=EARLIEST)]


def _apply(action: PersonAction, group: OccurrenceGroup, handling: Handling) -> None:
    saw_the_worst = PRIORITY[action.severity] <= PRIORITY[group.severity]
    if action.until:
        if saw_the_worst and not is_safety_finding(group.first.origin, group.first.code):
            handling.shelved_until = action.until if action.kind == ActionKind.SHELVED else None
        return
    if action.kind in _CLOSING:
        handling.cause, handling.shelved_until = action.cause, None
        saw_the_last = action.raised_at >= group.last.raised_at
        # Only the equipment can end a fault that it reported. A finding ends when a person says so.
        if group.first.origin != Origin.FAULT and saw_the_last:
            handling.returned_at = min(action.time, handling.returned_at or action.time)
        elif group.leading and not saw_the_last:
            return
    if action.kind == ActionKind.NOTED or handling.acknowledged_at:
        return
    if saw_the_worst and _saw_each_sounding(action, group):
        if not action.with_cause:
            handling.acknowledged_at, handling.acknowledged_by = action.time, action.actor
            handling.covered_at, handling.covered_by = None, ""
        elif handling.covered_at is None:
            handling.covered_at, handling.covered_by = action.time, action.actor


def _saw_each_sounding(action: PersonAction, group: OccurrenceGroup) -> bool:
    if action.lasting is not None:
        lasted = bisect_right(group.lasted, action.raised_at)
        return action.seen_at >= group.annunciated_at and action.lasting >= lasted
    # The first release sounded only for raises. What it closed stays closed.
    saw_it_stand = action.raised_at >= group.last.raised_at and action.time >= group.annunciated_at
    is_answered = bool(group.cleared_at) or saw_it_stand
    return action.seen_at >= (group.announced_at if is_answered else group.annunciated_at)
