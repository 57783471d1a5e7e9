"""A log of states, arranged for the questions that learning asks of it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

# A section that shows clear for no longer than this has lost its train, not seen it leave.
_BOB_MS = 2_600


class LoggedState(NamedTuple):
    at_ms: int
    kind: str
    element: str
    state: str
    locked: bool = False


@dataclass(eq=False)
class Occupation:
    """One unbroken stay in a section, and what learning has made of it."""

    section: str
    start_ms: int
    end_ms: int
    came_from: "Occupation | None" = field(default=None, repr=False)
    went_to: "Occupation | None" = field(default=None, repr=False)


@dataclass
class Trace:
    """The changes of one element's state, in order."""

    times_ms: list[int] = field(default_factory=list)
    states: list[str] = field(default_factory=list)
    unlocked_ms: list[int] = field(default_factory=list)

    def at(self, at_ms: int) -> str | None:
        index = bisect_right(self.times_ms, at_ms)
        return self.states[index - 1] if index else None

    def throughout(self, start_ms: int, end_ms: int) -> str | None:
        """The state, if there was only one from the start until just before the end."""
        is_steady = bisect_right(self.times_ms, start_ms) >= bisect_right(self.times_ms, end_ms - 1)
        return self.at(start_ms) if is_steady else None


class Log:
    """Takes states in the order of their times."""

    def __init__(self, states: Iterable[LoggedState]) -> None:
        traces: dict[str, dict[str, Trace]] = defaultdict(lambda: defaultdict(Trace))
        locked: set[str] = set()
        for at_ms, kind, element, state, is_locked in states:
            trace = traces[kind][element]
            if trace.states[-1:] != [state]:
                trace.times_ms.append(at_ms)
                trace.states.append(state)
            if is_locked:
                locked.add(element)
            elif element in locked:
                locked.remove(element)
                trace.unlocked_ms.append(at_ms)
        self.sections, self.points, self.signals = (
            dict(sorted(traces[kind].items())) for kind in ("section", "point", "signal")
        )
        self.occupations = {name: _occupations(name, each) for name, each in self.sections.items()}


def _occupations(section: str, trace: Trace) -> list[Occupation]:
    """Those whose end the log shows."""
    found: list[Occupation] = []
    for start_ms, end_ms, state in zip(
        trace.times_ms, trace.times_ms[1:], trace.states, strict=False
    ):
        if state != "occupied":
            continue
        if found and start_ms - found[-1].end_ms <= _BOB_MS:
            found[-1].end_ms = end_ms
        else:
            found.append(Occupation(section, start_ms, end_ms))
    return found
