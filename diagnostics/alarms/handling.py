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
    """A row of diagnostics.models.Action. Acts take effect in the order of the first two fields."""

    time: datetime
    event_id: str
    deed: str
    actor: str
    raised_at: datetime
    seen_at: datetime
    severity: str
    until: datetime | None
    cause: str


class Handling(Struct):
    returned_at: datetime | None
    acknowledged_at: datetime | None = None
    acknowledged_by: str = ""
    shelved_until: datetime | None = None
    cause: str = ""


def handle(
    runs: Iterable[OccurrenceGroup], acts: Iterable[PersonAction]
) -> Iterator[tuple[OccurrenceGroup, Handling]]:
    waiting = deque(sorted(acts, key=attrgetter("raised_at")))
    shelves: list[PersonAction] = []
    for run, following in pairwise(chain(runs, [None])):
        assert run
        start, end = run.first.raised_at, run.cleared_at or LATEST
        arrived = []
        while waiting and (following is None or waiting[0].raised_at < following.first.raised_at):
            arrived.append(waiting.popleft())
        # The raise that an act names may have turned out to repeat an earlier one, so the act
        # goes to the alarm that stood at that time.
        own = [act for act in arrived if not act.until and start <= act.raised_at <= end]
        # A shelf also takes the topic's later alarms, or a nuisance would soon be back.
        shelves = [
            act for act in shelves + arrived if act.until and max(act.until, act.raised_at) >= start
        ]
        handling = Handling(run.returned_at)
        for act in sorted(own + shelves, key=attrgetter("time", "event_id")):
            _apply(act, run, handling)
        yield run, handling


def _apply(act: PersonAction, run: OccurrenceGroup, handling: Handling) -> None:
    saw_the_worst = PRIORITY[act.severity] <= PRIORITY[run.severity]
    if act.until:
        if saw_the_worst:
            handling.shelved_until = act.until if act.deed == ActionKind.SHELVED else None
        return
    if act.deed == ActionKind.CLOSED:
        handling.cause = act.cause
        # Only the equipment can end a fault that it reported. A finding ends when a person says so.
        if run.first.origin != Origin.FAULT and act.raised_at >= run.last.raised_at:
            handling.returned_at = min(act.time, handling.returned_at or act.time)
    saw_it_all = saw_the_worst and act.seen_at >= run.annunciated_at
    if act.deed != ActionKind.NOTED and saw_it_all and handling.acknowledged_at is None:
        handling.acknowledged_at, handling.acknowledged_by = act.time, act.actor
