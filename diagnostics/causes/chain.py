"""A chain of causes, and which events are worth asking about."""

from enum import Enum, auto
from typing import Any, NamedTuple

from msgspec import Struct

from history.models import HistoryEvent

REFUSED = "command.refused"

# From the most restrictive up. An aspect that is not listed is above all these.
_ASPECTS = (
    *("dark", "stop", "shunt", "call_on", "limit_expect_stop", "caution", "preliminary_caution"),
    *("limit_expect_limit", "limit_expect_clear", "clear_expect_limit"),
)


class Tie(Enum):
    """How an event bears on the one that it explains."""

    BECAUSE = auto()
    # It came just before, and may well be the reason, but no rule of the interlocking says so.
    AFTER = auto()


class Basis(Enum):
    RECORDED = auto()
    WORKED_OUT = auto()
    NOT_SHOWN = auto()


class Link(NamedTuple):
    event: HistoryEvent
    tie: Tie = Tie.BECAUSE
    # The member of a state event's data that matters.
    member: str = "state"
    # The section is the first beyond the signal, and a train was standing or running before it.
    is_passage: bool = False


class Chain(Struct):
    """An event, and what led to it, from the nearest cause back to the first."""

    effect: HistoryEvent
    links: list[Link] = []
    basis: Basis = Basis.WORKED_OUT
    # Events that belong among the steps, but not into the sentence.
    beside: list[HistoryEvent] = []
    # On a simulated site, what was done to the field.
    origin: HistoryEvent | None = None
    # What limits the answer, in sentences.
    remarks: list[str] = []

    @property
    def steps(self) -> list[HistoryEvent]:
        """All its events, the oldest first. Within an instant a cause precedes its effect."""
        linked = [self.origin] if self.origin else []
        linked += [link.event for link in reversed(self.links)]
        return sorted(dict.fromkeys([*linked, *self.beside, self.effect]), key=lambda e: e.time)


def is_step_down(before: object, aspect: object) -> bool:
    def rank(each: object) -> int:
        return _ASPECTS.index(each) if each in _ASPECTS else len(_ASPECTS)

    return before is not None and rank(aspect) < rank(before)


def is_worth_asking(type: str, data: dict[str, Any], before: dict[str, Any] | None) -> bool:
    """Whether an event is a signal that dropped, a refusal, or a route that was not set."""
    was, state = (before or {}).get("state"), data.get("state")
    if type == "signal.changed":
        return state in ("stop", "dark") and is_step_down(was, state)
    if type == "route.changed":
        lapsed = data.get("reason") == "lapsed" != (before or data).get("reason")
        return lapsed or (was, state) == ("setting", "free")
    return type == REFUSED
