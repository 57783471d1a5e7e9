"""What a site's corrections say, taken together: names, lives, clocks, wiring and layouts."""

import unicodedata
from collections import defaultdict
from collections.abc import Container, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cached_property, lru_cache
from typing import Annotated, Any, NamedTuple, TypeVar

import msgspec
from msgspec.structs import replace

from history.interpretation import Output, outputs_of
from history.timeline import Timeline, Validity
from history.wiring import Name, SiteWiring
from journal import stream
from journal.events import (
    CLOCK_CORRECTED,
    CORRECTION_TYPES,
    DESK_SOURCE,
    ELEMENT_CORRECTED,
    LAYOUT_LOADED,
    UNDONE,
    WIRING_LOADED,
    WITHDRAWN,
    StoredEvent,
)
from journal.models import Site
from journal.times import EARLIEST, LATEST, MILLISECOND
from journal.withdrawals import Withdrawal, is_withdrawn, standing_withdrawals

Instant = Annotated[datetime, msgspec.Meta(tz=True)]

# Beyond two centuries, or an hour a day, it is not a clock that is wrong.
MOST_AHEAD_S = 200 * 366 * 86_400
MOST_DRIFT_S = 3_600
# Clocks that are less certain than this cannot be said to agree.
MOST_UNCERTAINTY_S = 10
_DAY = timedelta(days=1)
# Each round of inverting a drift leaves at most a twenty-fourth of the error.
_REFINEMENTS = 10


class CorrectionData(msgspec.Struct, kw_only=True, omit_defaults=True, frozen=True):
    reason: str = ""


class TimedData(CorrectionData, kw_only=True, frozen=True):
    """A correction that holds from a time or until one. The end is not included."""

    start: Instant | None = msgspec.field(default=None, name="from")
    end: Instant | None = msgspec.field(default=None, name="to")


class ListedElement(msgspec.Struct, frozen=True):
    name: Name
    kind: str
    station: str = ""


class LayoutData(TimedData, kw_only=True, frozen=True):
    """The layout itself, in the member `layout`, is read only when it is needed."""

    elements: list[ListedElement] = []


class WiringData(TimedData, kw_only=True, frozen=True):
    wiring: SiteWiring
    # Each element's states in the order in which they are tried, since stored keys are sorted.
    order: dict[str, list[str]] = {}

    def __post_init__(self) -> None:
        for name, element in self.wiring.elements.items():
            listed = [state for state in self.order.get(name, ()) if state in element.states]
            element.states = {state: element.states[state] for state in (*listed, *element.states)}


class ClockData(TimedData, kw_only=True, frozen=True):
    """A source's clock was `ahead_s` ahead when it showed `at`. All times here are its own."""

    source: Name
    ahead_s: Annotated[float, msgspec.Meta(ge=-MOST_AHEAD_S, le=MOST_AHEAD_S)]
    drift_s_per_day: Annotated[float, msgspec.Meta(ge=-MOST_DRIFT_S, le=MOST_DRIFT_S)] = 0
    at: Instant
    # The source that it was compared with, and how exactly. Without one it is simply right now.
    against: Name | None = None
    uncertainty_s: Annotated[float, msgspec.Meta(ge=0, le=MOST_UNCERTAINTY_S)] | None = None

    @property
    def moves_times(self) -> bool:
        return bool(self.ahead_s or self.drift_s_per_day)

    def lead(self, shown: datetime) -> timedelta:
        """How far ahead the clock was when it showed a time, in whole milliseconds."""
        lead_s = self.ahead_s + self.drift_s_per_day * ((shown - self.at) / _DAY)
        return round(lead_s * 1000) * MILLISECOND


class ElementData(CorrectionData, kw_only=True, frozen=True):
    """`alias` is another name of the event's element. `since` and `until` are days of its life."""

    alias: Name | None = None
    since: date | None = None
    until: date | None = None


class UndoData(CorrectionData, kw_only=True, frozen=True):
    """`correction` is the id of the event that no longer counts. The rest is for readers."""

    correction: str
    type: str
    position: int = 0


_Data = TypeVar("_Data", bound=CorrectionData)
_Value = TypeVar("_Value")
_SHAPES: dict[str, type[CorrectionData]] = {
    WITHDRAWN: CorrectionData,
    LAYOUT_LOADED: LayoutData,
    WIRING_LOADED: WiringData,
    ELEMENT_CORRECTED: ElementData,
    CLOCK_CORRECTED: ClockData,
    UNDONE: UndoData,
}


def read_data(type: str, data: dict[str, Any]) -> CorrectionData:
    """A correction's data, checked. Raises msgspec.ValidationError."""
    return msgspec.convert(data, _SHAPES[type])


class Life(NamedTuple):
    """The first and the last day of an element, as far as staff have stated them."""

    since: date | None = None
    until: date | None = None


class LoadedLayout:
    """A layout.loaded event. It is compared by which event it is, not by its content."""

    def __init__(self, event: StoredEvent, data: LayoutData) -> None:
        self.event, self.elements = event, data.elements

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LoadedLayout) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> tuple[int, str, datetime]:
        return self.event.position, self.event.id, self.event.recorded_at


@lru_cache(maxsize=65_536)
def plain_name(name: str) -> str:
    """A name without the differences that nobody sees: in spaces, and in how accents are coded."""
    return " ".join(unicodedata.normalize("NFC", name).split())


class Corrections:
    """The corrections up to one position of a site's chain. A later one overrules an earlier."""

    def __init__(
        self, notices: Sequence[StoredEvent] = (), withdrawals: dict[int, Withdrawal] | None = None
    ) -> None:
        self.withdrawals = list((withdrawals or {}).values())
        # All that were made here, undone or not, in the order in which people made them.
        self.made = sorted(
            (
                each
                for each in notices
                if not is_withdrawn(each.source, each.position, self.withdrawals)
            ),
            key=lambda each: (each.time, each.id),
        )
        self._withdrawal_at = withdrawals or {}
        self.undone = {data.correction: event for event, data in self._read(UNDONE, UndoData, {})}

    def is_withdrawn(self, source: str, position: int) -> bool:
        return bool(self.withdrawals) and is_withdrawn(source, position, self.withdrawals)

    def name_of(self, name: str) -> str:
        """What the history calls an element that was recorded under a name."""
        plain = plain_name(name)
        return self.aliases.get(plain, plain)

    def time_of(self, source: str, shown: datetime) -> datetime:
        """When it really was that a source's clock showed a time."""
        clock = self.clocks.get(source)
        if clock is None or (wrong := clock.at(shown)) is None:
            return shown
        return min(max(shown - wrong.lead(shown), EARLIEST), LATEST - MILLISECOND)

    def shown_at(self, source: str, time: datetime) -> list[datetime]:
        """What a source's clock showed at a time, to about a millisecond.

        There is no answer, or more than one, only around the end of a correction's period.
        """
        guesses = {time}
        for period in self.clocks.get(source, Timeline()).periods:
            with suppress(OverflowError):
                shown = time
                for _ in range(_REFINEMENTS):
                    shown = time + period.value.lead(shown)
                guesses.add(shown)
        return sorted(e for e in guesses if abs(self.time_of(source, e) - time) <= 2 * MILLISECOND)

    def corrected(self, event: StoredEvent) -> StoredEvent:
        """A recorded event as the history has it: the same object, unless that differs."""
        element = event.element and self.name_of(event.element)
        time = self.time_of(event.source, event.time) if self.clocks else event.time
        if element == event.element and time == event.time:
            return event
        return replace(event, element=element, time=time)

    def as_of(self, time: datetime) -> "Corrections":
        """The corrections that had been made by a time."""
        return Corrections([each for each in self.made if each.time <= time], self._withdrawal_at)

    @cached_property
    def aliases(self) -> dict[str, str]:
        """For each name that was given to another element, that element's present name."""
        links: dict[str, str] = {}
        for event, data in self._read(ELEMENT_CORRECTED, ElementData, self.undone):
            name = plain_name(event.element or "")
            if name and data.alias and (alias := plain_name(data.alias)) != name:
                if alias in _chain(links, name):
                    # It takes back a name that it had given away.
                    del links[name]
                links[alias] = name
        return {alias: _chain(links, alias)[-1] for alias in links}

    @cached_property
    def lives(self) -> dict[str, Life]:
        lives: dict[str, Life] = {}
        for event, data in self._read(ELEMENT_CORRECTED, ElementData, self.undone):
            if event.element and (data.since or data.until):
                known = lives.get(name := plain_name(event.element), Life())
                lives[name] = Life(data.since or known.since, data.until or known.until)
        return {name: life for name, life in lives.items() if name not in self.aliases}

    @cached_property
    def clock_corrections(self) -> list[tuple[StoredEvent, ClockData]]:
        """Those that count, in the order in which they were made."""
        made = self._read(CLOCK_CORRECTED, ClockData, self.undone)
        return [(event, data) for event, data in made if data.source != DESK_SOURCE]

    @cached_property
    def clocks(self) -> dict[str, Timeline[ClockData]]:
        by_source = defaultdict(list)
        for _, data in self.clock_corrections:
            by_source[data.source].append(_validity(data, EARLIEST, data))
        return {source: Timeline(own) for source, own in by_source.items()}

    @cached_property
    def wirings(self) -> Timeline[WiringData]:
        loads = self._read(WIRING_LOADED, WiringData, self.undone)
        return Timeline(_validity(data, EARLIEST, data) for _, data in loads)

    @cached_property
    def outputs(self) -> dict[int, Output]:
        return outputs_of(
            ((*each[:2], each.value.wiring) for each in self.wirings.periods), self.name_of
        )

    @cached_property
    def outputs_by_contact(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for part, output in self.outputs.items():
            for contact in output.contacts:
                found[contact].append(part)
        return dict(found)

    @cached_property
    def layouts(self) -> Timeline[LoadedLayout]:
        """A layout holds from when it was loaded, unless it says otherwise.

        The earliest that has no end also stands for all time before it.
        """
        loads = self._read(LAYOUT_LOADED, LayoutData, self.undone)
        stated = [_validity(data, at.time, LoadedLayout(at, data)) for at, data in loads]
        lasting = Timeline(each for each in stated if each.end == LATEST).periods
        return Timeline([*(each._replace(start=EARLIEST) for each in lasting[:1]), *stated])

    def _read(
        self, event_type: str, shape: type[_Data], undone: Container[str]
    ) -> list[tuple[StoredEvent, _Data]]:
        found = []
        for event in self.made:
            if event.type == event_type and event.id not in undone:
                # One that cannot be read is passed over. CorrectionCheck raises the alarm.
                with suppress(msgspec.ValidationError):
                    found.append((event, msgspec.convert(event.data, shape)))
        return found


NO_CORRECTIONS = Corrections()


def corrections_through(site: Site, position: int, hash: bytes | None) -> Corrections:
    """A site's corrections up to the one at a position, whose hash is given."""
    return _load(site, position, hash) if position else NO_CORRECTIONS


# The hash is in the key, since a restored backup or a rollback may use a position again.
@lru_cache(maxsize=512)
def _load(site: Site, position: int, _hash: bytes | None) -> Corrections:
    notices = stream.own_events(site, CORRECTION_TYPES, position)
    return Corrections(notices, standing_withdrawals(site, notices))


def _validity(data: TimedData, default_start: datetime, value: _Value) -> Validity[_Value]:
    return Validity(
        max(data.start or default_start, EARLIEST), min(data.end or LATEST, LATEST), value
    )


def _chain(links: dict[str, str], name: str) -> list[str]:
    """A name, the name that it was given to, and so on."""
    names = [name]
    while names[-1] in links:
        names.append(links[names[-1]])
    return names
