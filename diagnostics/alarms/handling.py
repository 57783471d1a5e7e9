"""What people's actions make of a topic's alarms."""

from collections import deque
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain, pairwise
from operator import attrgetter
from typing import NamedTuple

from msgspec import Struct

from diagnostics.alarms.grouping import OccurrenceGroup
from diagnostics.models import PRIORITY, ActionKind, Origin
from journal.times import LATEST


class PersonAction(NamedTuple):
    """A row of models.Action. Actions take effect in the order of the first two fields."""

    time: datetime
    event_id: str
    kind: str
    actor: str
    raised_at: datetime
    seen_at: datetime
    severity: str
    until: datetime | None
    cause: str


class Handling(Struct):
    """What people's actions have made of one alarm."""

    returned_at: datetime | None
    acknowledged_at: datetime | None = None
    acknowledged_by: str = ""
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


def _apply(action: PersonAction, group: OccurrenceGroup, handling: Handling) -> None:
    saw_the_worst = PRIORITY[action.severity] <= PRIORITY[group.severity]
    if action.until:
        if saw_the_worst:
            handling.shelved_until = action.until if action.kind == ActionKind.SHELVED else None
        return
    if action.kind == ActionKind.CLOSED:
        handling.cause = action.cause
        # Only the equipment can end a fault that it reported. A finding ends when a person says so.
        if group.first.origin != Origin.FAULT and action.raised_at >= group.last.raised_at:
            handling.returned_at = min(action.time, handling.returned_at or action.time)
    saw_it_all = saw_the_worst and action.seen_at >= group.annunciated_at
    if action.kind != ActionKind.NOTED and saw_it_all and handling.acknowledged_at is None:
        handling.acknowledged_at, handling.acknowledged_by = action.time, action.actor
