"""Works out states, faults and counter uses from contacts. It reads no clock and no database.

A wiring has one output for each element, fault and counter. What an output says depends only on
its contacts and on its own last event, so any stretch of time can be worked out by itself.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

from msgspec.structs import replace

from history.timeline import Timeline, Validity
from history.wiring import (
    Condition,
    FaultCounter,
    SiteWiring,
    WiredChange,
    WiredCounter,
    WiredElement,
    WiredFault,
    contacts_of,
    fault_change,
    holds,
    state_data,
    terms,
)
from journal.bulk import digest


class Definition(NamedTuple):
    """What one version of the wiring says about an output."""

    wired: WiredElement | WiredFault | WiredCounter
    settling: timedelta
    # The order in which its states are tried, which comparing them would pass over.
    order: tuple[str, ...] = ()


class ContactReport(NamedTuple):
    """One contact.changed event. Sorting them gives the order of the history."""

    time: datetime
    has_no_seq: bool
    seq: int | None
    id: str
    source: str
    position: int
    recorded_at: datetime
    recorded_time: datetime
    recorded_name: str
    contact: str
    is_up: bool


class DerivedChange(NamedTuple):
    """An event of an output, and the report that brought it about."""

    time: datetime
    change: WiredChange
    report: ContactReport


@dataclass(frozen=True)
class Output:
    """An element's state, a fault or a counter, through all versions of the wiring."""

    element: str
    definitions: Timeline[Definition]

    @property
    def is_state(self) -> bool:
        return any(isinstance(each.value.wired, WiredElement) for each in self.definitions.periods)

    @cached_property
    def contacts(self) -> list[str]:
        wired = (each.value.wired for each in self.definitions.periods)
        return sorted({contact for each in wired for contact in contacts_of(each)})


def outputs_of(
    wirings: Iterable[tuple[datetime, datetime, SiteWiring]], name_of: Callable[[str], str]
) -> dict[int, Output]:
    """Every output, under corrected names. Its number is the `part` of the events that it gives."""
    statements: dict[tuple[str, str, str], list[Validity[Definition]]] = {}
    for start, end, wiring in wirings:
        for key, definition in _definitions(wiring, name_of):
            statements.setdefault(key, []).append(Validity(start, end, definition))
    return {
        1 + int.from_bytes(digest(*key)[:6]): Output(key[0], Timeline(own))
        for key, own in statements.items()
    }


def _definitions(
    wiring: SiteWiring, name_of: Callable[[str], str]
) -> Iterator[tuple[tuple[str, str, str], Definition]]:
    def renamed(condition: Condition) -> list[str]:
        return [f"{'' if up else 'not '}{name_of(contact)}" for contact, up in terms(condition)]

    settling = timedelta(milliseconds=wiring.settle_ms)
    for name, element in wiring.elements.items():
        wired = replace(
            element,
            states={state: renamed(when) for state, when in element.states.items()},
            consent={state: renamed(when) for state, when in element.consent.items()},
            toward={station: renamed(when) for station, when in element.toward.items()},
            locked=renamed(element.locked),
        )
        order = (*wired.states, *wired.consent, *wired.toward)
        yield (name_of(name), "state", ""), Definition(wired, settling, order)
    for fault in wiring.faults:
        fault = replace(fault, element=name_of(fault.element), when=renamed(fault.when))
        yield (fault.element, "fault", fault.code), Definition(fault, settling)
    for counter in wiring.counters:
        counter = replace(counter, element=name_of(counter.element), when=renamed(counter.when))
        yield (counter.element, "counter", counter.counter), Definition(counter, timedelta(0))
    for own in wiring.fault_counters():
        faults = [replace(fault, when=renamed(fault.when)) for fault in own.faults]
        own = replace(own, element=name_of(own.element), when=renamed(own.when), faults=faults)
        yield (own.element, "counter", own.counter), Definition(own, settling)


def interpret(
    output: Output,
    start: datetime,
    end: datetime,
    earlier: Sequence[ContactReport],
    reports: Sequence[ContactReport],
    last: WiredChange | None,
) -> list[DerivedChange]:
    """An output's events from `start` to `end`, both included.

    `earlier` are each contact's last report before the start, and `last` is the output's last
    event before it. `reports` follow in order, and reach the longest settling time past the end.
    """
    reader = _Reader(output, start, earlier, last)
    rewirings = [time for time in output.definitions.changes() if start <= time <= end]
    moves = _without_repeats(reports, reader.up)
    done = 0
    for report in reports:
        if report.time > end:
            break
        while rewirings and rewirings[0] <= report.time:
            reader.rewire(rewirings.pop(0), _from(moves, done))
        reader.latest[report.contact] = report
        if done < len(moves) and moves[done] is report:
            done += 1
            reader.take(report, _from(moves, done))
    for time in rewirings:
        reader.rewire(time, ())
    return reader.derived


def _without_repeats(
    reports: Sequence[ContactReport], up: Mapping[str, bool]
) -> list[ContactReport]:
    """The reports of contacts that moved. A logger that restarts sends every state again."""
    known, moves = dict(up), []
    for report in reports:
        if known.get(report.contact) != report.is_up:
            known[report.contact] = report.is_up
            moves.append(report)
    return moves


def _from(moves: Sequence[ContactReport], index: int) -> Iterator[ContactReport]:
    return map(moves.__getitem__, range(index, len(moves)))


class _Reader:
    """Follows one output's contacts through time."""

    def __init__(
        self,
        output: Output,
        start: datetime,
        earlier: Sequence[ContactReport],
        last: WiredChange | None,
    ) -> None:
        self.up = {each.contact: each.is_up for each in earlier}
        self.latest = {each.contact: each for each in earlier}
        self.derived: list[DerivedChange] = []
        self._output = output
        self._last = last
        self._use(output.definitions.at(start))

    def take(self, move: ContactReport, following: Iterable[ContactReport]) -> None:
        wired = self._definition.wired if self._definition else None
        was_up = dict(self.up) if isinstance(wired, WiredCounter) else {}
        self.up[move.contact] = move.is_up
        if move.contact not in self._contacts:
            return
        if isinstance(wired, WiredCounter):
            if self._steps(wired, was_up, move, following):
                value = 1 + (self._last.data["value"] if self._last else 0)
                data = {"counter": wired.counter, "value": value}
                self._add(move.time, WiredChange("counter.incremented", wired.element, data), move)
        elif not self._is_passing(move, following) and (change := self._change()):
            self._add(move.time, change, move)

    def rewire(self, time: datetime, following: Iterable[ContactReport]) -> None:
        """Another definition holds from now on, which may read the same contacts otherwise."""
        self._use(self._output.definitions.at(time - timedelta.resolution))
        former = self._contacts
        self._use(self._output.definitions.at(time))
        at_once = takewhile(lambda move: move.time == time, following)
        if any(move.contact in self._contacts for move in at_once):
            return
        known = [self.latest[each] for each in (*former, *self._contacts) if each in self.latest]
        if known and (change := self._change()):
            self._add(time, change, max(known))

    def _use(self, definition: Definition | None) -> None:
        self._definition = definition
        self._contacts = contacts_of(definition.wired) if definition else []
        self._states: dict[tuple[object, ...], WiredChange | None] = {}

    def _steps(
        self,
        counter: WiredCounter,
        was_up: Mapping[str, bool],
        move: ContactReport,
        following: Iterable[ContactReport],
    ) -> bool:
        if not isinstance(counter, FaultCounter):
            return holds(counter.when, was_up) is False and bool(holds(counter.when, self.up))
        assert self._definition
        settled = move.time + self._definition.settling
        soon = [each.contact for each in takewhile(lambda each: each.time <= settled, following)]
        for fault in counter.faults:
            if holds(fault.when, self.up) and not holds(fault.when, was_up):
                # As for the fault itself: not if another of its contacts undoes it at once.
                own = contacts_of(fault)
                if next((each for each in soon if each in own), move.contact) == move.contact:
                    return True
        return False

    def _is_passing(self, move: ContactReport, following: Iterable[ContactReport]) -> bool:
        """Whether another of its contacts moves next, before the output has settled.

        A contact that itself moves back has made a pulse, which is kept however short it is.
        """
        assert self._definition
        for later in following:
            if later.time - move.time > self._definition.settling:
                break
            if later.contact in self._contacts:
                return later.contact != move.contact
        return False

    def _change(self) -> WiredChange | None:
        """The event that tells what the contacts now show, if that is news."""
        wired, last = self._definition.wired if self._definition else None, self._last
        if isinstance(wired, WiredElement):
            change = self._state(wired, last.data["state"] if last else None)
            return change if change != last else None
        stands = last is not None and last.type == "fault.raised"
        if isinstance(wired, WiredFault):
            present = holds(wired.when, self.up)
            return None if present in (None, stands) else fault_change(wired, not stands)
        if last and stands:
            # No contact could clear a fault that is no longer wired.
            return WiredChange("fault.cleared", last.element, {"code": last.data["code"]})
        return None

    def _state(self, wired: WiredElement, was: str | None) -> WiredChange | None:
        """What the contacts show. It is remembered, since they have few positions."""
        key = (was, *map(self.up.get, self._contacts))
        if key not in self._states:
            data, type = state_data(wired, self.up, was), f"{wired.kind}.changed"
            self._states[key] = WiredChange(type, self._output.element, data) if data else None
        return self._states[key]

    def _add(self, time: datetime, change: WiredChange, report: ContactReport) -> None:
        self._last = change
        self.derived.append(DerivedChange(time, change, report))
