"""Finds what was in the way of a command that was refused, or of a route that was not set."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from diagnostics.causes.chain import Link
from diagnostics.causes.conditions import Conditions
from diagnostics.causes.record import Record, kind_of, state_of
from diagnostics.causes.signals import is_unmet
from history.models import HistoryEvent

# For each reason of a refusal, the member of the blocking element's state that tells of it.
_MEMBERS = {"blocked": "blocked", "local_control": "local"}
_BY_STATE = ("occupied", "trailed", "point_against", "point_moving", "train_approaching")
_BY_ROUTE = ("conflict", "locked", "train_approaching")
_BY_FAULT = ("signal_failed", "faulty", "not_repaired", "no_link", "no_power", "safe_state")


def named_obstacles(record: Record, refusal: HistoryEvent, names: list[str]) -> Iterator[Link]:
    """Since when each of the things that a refusal names has been in the way."""
    reason, time = str(refusal.data.get("reason")), refusal.time
    if reason in _BY_FAULT:
        yield from map(Link, record.open_faults(names or [""], time))
    for name in names:
        if (state := record.state_at(name, time)) is None:
            continue
        if member := _MEMBERS.get(reason):
            if state.data.get(member):
                yield _since(record, state, member)
        elif kind_of(state) == "route" or state_of(state) == "call_on":
            yield from set_routes(record, [name] if reason in _BY_ROUTE else [], time)
        elif reason == "locked":
            holders = state.data.get("held_by")
            named = map(str, holders) if isinstance(holders, list) else ()
            yield from set_routes(record, [*map(record.history.corrections.name_of, named)], time)
        elif reason in _BY_STATE and state_of(state) != "clear":
            yield _since(record, state)


def set_routes(record: Record, names: list[str], time: datetime) -> Iterator[Link]:
    """Since when each of some routes has been set. A call-on goes by its signal's name."""
    for name in names:
        state = record.state_at(name, time)
        if state and kind_of(state) == "route" and state_of(state) != "free":
            yield Link(record.began(state, lambda data: data.get("state") != "free"))
        elif state and state_of(state) == "call_on":
            yield _since(record, state)


def unmet_conditions(
    record: Record, needed: Conditions, time: datetime, *, was_tried: bool
) -> Iterator[Link]:
    """What kept a route from being set. Until it is tried, points and crossings may lie anyhow."""
    time -= timedelta.resolution
    faults = record.open_faults(["", *needed.equipment], time)
    yield from map(Link, faults)
    for name in needed.equipment:
        state = record.state_at(name, time)
        if state and is_unmet(state, needed):
            can_be_put_right = name in needed.crossings or (
                name in needed.points and state_of(state) not in ("lost", "trailed")
            )
            if was_tried or not can_be_put_right:
                yield _since(record, state)


def _since(record: Record, state: HistoryEvent, member: str = "state") -> Link:
    value = state.data.get(member)
    return Link(record.began(state, lambda data: data.get(member) == value), member=member)
