"""Takes the old events of a range out of the database, once its file has been read back."""

from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import datetime
from functools import cache, reduce
from itertools import chain
from operator import or_
from typing import NamedTuple

from django.db import transaction
from django.db.models import Q

from history.archive.reading import LAST_MINUTES
from history.archive.returning import POSITIONS_AT_ONCE, events_between
from history.deriving import catch_up, is_waiting
from history.dispatch import Dispatcher
from history.events import history_of
from history.models import HistoryEvent
from history.projection import projectors
from journal import audit
from journal.archive.parquet import Row
from journal.archive.places import events_place
from journal.archive.reading import ARCHIVED
from journal.archive.writing import removal_lock, write_derived
from journal.bulk import execute, stream_rows
from journal.errors import ArchiveError
from journal.events import DESK_SOURCE
from journal.locks import wait_for_lock
from journal.models import ArchiveFile, Checkpoint
from journal.reserved import is_reserved

# So many of an element's last changes to each state stay. They take in a whole throw or closure.
_LAST_CHANGES = 2

_IN_RANGE = "site_id = (SELECT %(site)s::integer) AND position BETWEEN %(first)s AND %(last)s"
_HISTORY = f"""
    SELECT position, time, recorded_time, source, type, element, part,
        CASE WHEN type LIKE '%%.changed' THEN data::json ->> 'state' END
    FROM history_event WHERE {_IN_RANGE} AND NOT replaced ORDER BY time, seq, id, source
"""
_DERIVED = f"""
    SELECT position, part, time, recorded_at, type, element, CASE WHEN part > 0 THEN data END
    FROM history_overlay WHERE {_IN_RANGE} ORDER BY position, part, time
"""


class _Event(NamedTuple):
    position: int
    time: datetime
    recorded_time: datetime
    source: str
    type: str
    element: str | None
    part: int
    state: str | None


def remove(file: ArchiveFile, before: datetime, actor: str | None, kept: list[Q]) -> None:
    """Delete a file's events that are dated before a time, and save its row, all or nothing.

    The table holds the whole range, and the caller has just compared the file with it. `kept` are
    conditions for events that must stay, beyond those that the projectors need.
    """
    site = file.site
    with wait_for_lock(removal_lock(site)), transaction.atomic():
        Checkpoint.objects.select_for_update().get(site=site)
        # Nothing may be left to derive from what is about to go.
        catch_up(site)
        if is_waiting(site):
            raise ArchiveError(
                f"{site.code} has events or corrections that wait for an archive file:"
                " `lineside verify` says which"
            )
        staying = _choose(file, before, _needed(file, kept))
        if file.removed:
            write_derived(file, lambda: _derived_rows(file))
            _delete(file, staying)
        file.before, file.wanted_until = before, None
        file.save()
        if file.removed:
            # It also moves the head, so no writer goes on without looking for ids in the archive.
            audit.record(site, ARCHIVED, _notice(file), actor=actor)


def _choose(file: ArchiveFile, before: datetime, staying: set[int]) -> set[int]:
    """The positions that stay. What is known of those that go is noted in the file's row."""
    corrections = history_of(file.site).corrections
    events = list(map(_Event._make, stream_rows(_HISTORY, _range(file))))
    staying.update(
        each.position
        for each in events
        if max(each.time, each.recorded_time) >= before
        or _always_stays(each.source, each.type)
        # Bundles disclose them, and their ids are free.
        or corrections.is_withdrawn(each.source, each.position)
    )
    # Every bundle holds the corrections, and an exported event has the hash of the one before it.
    staying.update(each.position - 1 for each in corrections.made)
    old = [each for each in events if each.position not in staying]
    staying.update(_ends(old))
    going = [each for each in old if each.position not in staying]
    file.removed = len({each.position for each in going})
    if going:
        file.first_time = min(min(each.time, each.recorded_time) for each in going)
        file.last_time = max(old[-1].time, max(each.recorded_time for each in going))
    return staying


def _needed(file: ArchiveFile, kept: list[Q]) -> set[int]:
    """The positions that projectors ask to keep, and those that one has failed on."""
    within = {"site": file.site, "position__range": (file.first, file.last)}
    events = HistoryEvent.objects.filter(**within, replaced=False)
    conditions = [each for projector in projectors() for each in projector.needs(file.site, events)]
    needed = events.filter(reduce(or_, [*kept, *conditions], Q(position__in=[])))
    failures = file.site.projection_failures.filter(**within)
    return {at for rows in (needed, failures) for at in rows.values_list("position", flat=True)}


@cache
def _always_stays(source: str, type: str) -> bool:
    """Whether events speak for Lineside or a person, or count a counter: all are read whole."""
    if source == DESK_SOURCE or type == "counter.incremented":
        return True
    return type != "input.received" and is_reserved(type, may_plan=False)


def _ends(events: list[_Event]) -> Iterator[int]:
    """The positions at which some sorted events begin and end, in each thing that they tell."""
    first: dict[object, int] = {}
    last: dict[object, int] = {}
    states: dict[object, str | None] = {}
    changes: dict[object, deque[int]] = defaultdict(lambda: deque(maxlen=_LAST_CHANGES))
    for each in events:
        subject = each.source, each.type, each.element, each.part
        first.setdefault((each.source, each.type), each.position)
        last[subject, each.state] = each.position
        # These keep a stretch of history apart from a gap in it, by which reports fall due.
        fortnight = each.time.toordinal() // 14
        first.setdefault(fortnight, each.position)
        last[fortnight] = each.position
        if states.get(subject) != each.state:
            states[subject] = each.state
            changes[subject, each.state].append(each.position)
        if events[-1].time - each.time <= LAST_MINUTES:
            yield each.position
    yield from chain(first.values(), last.values(), *changes.values())


def _derived_rows(file: ArchiveFile) -> Iterator[Row]:
    return stream_rows(_DERIVED, _range(file))


def _delete(file: ArchiveFile, staying: set[int]) -> None:
    finders = Dispatcher(file.site, [each for each in projectors() if each.finds_events])
    # The table's trigger lets no other DELETE through. Only its owner has the right to delete.
    execute("SELECT set_config('lineside.archiving', 'on', true)")
    deleted = 0
    for first in range(file.first, file.last + 1, POSITIONS_AT_ONCE):
        last = min(first + POSITIONS_AT_ONCE - 1, file.last)
        but = [at for at in range(first, last + 1) if at in staying]
        events = events_between(file.site, first, last, but)
        going = f"{_IN_RANGE} AND position <> ALL(%(but)b::bigint[])"
        values = {"site": file.site.pk, "first": first, "last": last, "but": but}
        execute(f"DELETE FROM history_overlay WHERE {going}", values)
        deleted += len(execute(f"DELETE FROM journal_event WHERE {going} RETURNING 1", values))
        finders.retract(events)
    execute("SELECT set_config('lineside.archiving', '', true)")
    if deleted != file.removed:
        raise ArchiveError(f"the events {file.first} to {file.last} changed while being archived")


def _notice(file: ArchiveFile) -> dict[str, object]:
    return {
        "first": file.first,
        "last": file.last,
        "events": file.removed,
        "file": events_place(file).name,
        "sha256": file.sha256,
    }


def _range(file: ArchiveFile) -> dict[str, int]:
    return {"site": file.site.pk, "first": file.first, "last": file.last}
