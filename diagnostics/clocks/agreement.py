"""Whether two sources' clocks are known to agree at a time, and how closely.

They do if they are one source, if a person's corrections tie them together, or if both were
measured against the server's clock and found right. Only the history decides it.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from diagnostics import pending_work
from diagnostics.clocks.offsets import HOLDS_FOR, Offset, offsets_of
from history.corrections import ClockData, Corrections
from history.events import History
from history.timeline import Span, Timeline, Validity
from journal.events import DESK_SOURCE, RUNTIME_SOURCE
from journal.models import Site
from journal.times import EARLIEST, LATEST

# These date their events by the server's clock.
OWN_SOURCES = (DESK_SOURCE, RUNTIME_SOURCE)
# Of a correction that does not say how exact it is: people read clocks to the second.
STATED_UNCERTAINTY_S = 0.5

_MEASUREMENTS_AT_ONCE = timedelta(days=16)
_watchers: set[str] = set()


class Basis(StrEnum):
    """How it is known that clocks agree, from the best to the worst."""

    ONE_CLOCK = "one_clock"
    MEASURED = "measured"
    STATED = "stated"
    UNKNOWN = "unknown"


class Agreement(NamedTuple):
    basis: Basis
    # How far an interval between the clocks may be out. None if nobody knows.
    uncertainty_s: float | None

    @property
    def is_known(self) -> bool:
        return self.uncertainty_s is not None


ONE_CLOCK = Agreement(Basis.ONE_CLOCK, 0.0)
UNKNOWN = Agreement(Basis.UNKNOWN, None)


class Statement(NamedTuple):
    """A correction of a clock, and its place in the order in which they were made."""

    correction: ClockData
    number: int

    @property
    def uncertainty_s(self) -> float:
        stated = self.correction.uncertainty_s
        return STATED_UNCERTAINTY_S if stated is None else stated


class SiteClocks:
    """A site's clocks. It asks the database only once two different sources are compared.

    Make one for each piece of work: it remembers what it has read.
    """

    def __init__(self, history: History) -> None:
        self.history = history
        self._measured: dict[tuple[str, int], tuple[list[datetime], list[Offset]]] = {}

    def among(self, sources: Iterable[str], time: datetime) -> Agreement:
        """The worst agreement between any two of some sources."""
        return worst(self.between(*pair, time) for pair in combinations(sorted(set(sources)), 2))

    def between(self, one: str, other: str, time: datetime) -> Agreement:
        if one == other or (one in OWN_SOURCES and other in OWN_SOURCES):
            return ONE_CLOCK
        stated = {name: said for name in self._statements if (said := self.statement(name, time))}
        ties = list(_ties(stated))
        near, far = _tied_to(one, ties), _tied_to(other, ties)
        if other in near:
            return Agreement(Basis.STATED, round(near[other], 3))
        near_s, far_s = self._from_server(near, time), self._from_server(far, time)
        if near_s and far_s:
            is_stated = any(name in stated for name in (*near, *far))
            basis = Basis.STATED if is_stated else Basis.MEASURED
            return Agreement(basis, round(min(near_s) + min(far_s), 3))
        found = [
            out_s + stated[name].uncertainty_s
            for own, others in ((near, far), (far, near))
            for name, out_s in own.items()
            if self._is_set_right(name, others, stated, time)
        ]
        return Agreement(Basis.STATED, round(max(found), 3)) if found else UNKNOWN

    def statement(self, source: str, time: datetime) -> Statement | None:
        """The correction that holds for a source's clock at a time of the history."""
        return self._statements[source].at(time) if source in self._statements else None

    def offset(self, source: str, time: datetime) -> Offset | None:
        """The measurement that stands for a live source's clock at a time."""
        key = source, (time - EARLIEST) // _MEASUREMENTS_AT_ONCE
        if key not in self._measured:
            start = EARLIEST + key[1] * _MEASUREMENTS_AT_ONCE
            site, corrections = self.history.site, self.history.corrections
            span = start - HOLDS_FOR, start + _MEASUREMENTS_AT_ONCE
            offsets = offsets_of(site, source, corrections, *span)
            self._measured[key] = [each.slot for each in offsets], offsets
        slots, offsets = self._measured[key]
        index = bisect_right(slots, time) - 1
        return offsets[index] if index >= 0 and time - slots[index] < HOLDS_FOR else None

    @cached_property
    def _statements(self) -> dict[str, Timeline[Statement]]:
        return _statements(self.history.corrections)

    def _from_server(self, tied: Mapping[str, float], time: datetime) -> list[float]:
        """How far a clock may be from the server's, by way of each clock that it is tied to."""
        found = []
        for name, out_s in tied.items():
            if name in OWN_SOURCES:
                found.append(out_s)
            elif (offset := self.offset(name, time)) and offset.is_right:
                found.append(out_s + offset.uncertainty_s)
        return found

    def _is_set_right(
        self, name: str, others: Iterable[str], stated: Mapping[str, Statement], time: datetime
    ) -> bool:
        """Whether a correction that names no other clock has set this one right with some others.

        It has not with one that was tied to its former time, or that is measured to be wrong.
        """
        if name not in stated or stated[name].correction.against is not None:
            return False
        return not any(
            (other in stated and stated[other].correction.against == name)
            or (
                (offset := self.offset(other, time)) and not offset.is_right and other not in stated
            )
            for other in others
        )


def worst(agreements: Iterable[Agreement]) -> Agreement:
    return max(agreements, key=lambda e: (not e.is_known, e.uncertainty_s), default=ONE_CLOCK)


def watch(name: str) -> None:
    """Have changes of agreement noted for a projector. Call it from `AppConfig.ready`."""
    _watchers.add(name)


def take_change(site: Site, name: str) -> Span | None:
    """The period in which agreement may have changed since a watcher last asked."""
    return pending_work.take(site, _work(name)).get(b"")


def note_change(site: Site, spans: Iterable[Span]) -> None:
    if spans := list(spans):
        whole = min(start for start, _ in spans), max(end for _, end in spans)
        pending_work.mark_each(site, {_work(name): {b"": whole} for name in _watchers})


def restated_spans(before: Corrections, after: Corrections) -> list[Span]:
    """The stretches of the history for which other corrections of clocks now hold."""
    old, new = _statements(before), _statements(after)
    return [
        span
        for source in old.keys() | new.keys()
        for span in old.get(source, Timeline()).differences(new.get(source, Timeline()))
    ]


def _work(name: str) -> str:
    return f"clocks/{name}"


def _statements(corrections: Corrections) -> dict[str, Timeline[Statement]]:
    """Each clock's corrections, with their periods moved from its own time to the history's."""
    numbers = {data: number for number, (_, data) in enumerate(corrections.clock_corrections)}
    return {
        source: Timeline(
            Validity(_moved(start, data), _moved(end, data), Statement(data, numbers[data]))
            for start, end, data in own.periods
        )
        for source, own in corrections.clocks.items()
    }


def _moved(shown: datetime, correction: ClockData) -> datetime:
    if shown in (EARLIEST, LATEST):
        return shown
    return shown - min(max(correction.lead(shown), shown - LATEST), shown - EARLIEST)


def _ties(stated: Mapping[str, Statement]) -> Iterator[tuple[str, str, float]]:
    """The pairs of clocks that corrections tie together. Moving the other one undoes a tie."""
    for name, said in stated.items():
        if (against := said.correction.against) is None:
            continue
        other = stated.get(against)
        if other is None or other.number < said.number or not other.correction.moves_times:
            yield name, against, said.uncertainty_s
            yield against, name, said.uncertainty_s


def _tied_to(source: str, ties: list[tuple[str, str, float]]) -> dict[str, float]:
    """The clocks that are tied to one, directly or not, with the uncertainty on the way."""
    reached, waiting = {source: 0.0}, [source]
    while waiting:
        name = waiting.pop()
        for start, end, out_s in ties:
            if start == name and (end not in reached or reached[name] + out_s < reached[end]):
                reached[end] = reached[name] + out_s
                waiting.append(end)
    return reached
