"""The part of a site's history in which causes are looked for, read as it is needed."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from operator import attrgetter
from typing import Any

from django.db.models import Q, QuerySet

from diagnostics.models import Occurrence, Origin
from history.events import History, event_with_id
from history.models import HistoryEvent
from history.timeline import Span
from history.wiring import CONTACT_CHANGED
from journal.events import BACKGROUND_TYPES, DESK_SOURCE
from signalbox.replay.state import STATE_SUFFIX, TIME_ORDER

# No cause is looked for further back than this, unless it is a state that still holds.
LOOK_BACK = timedelta(minutes=5)
# The longest reporting delay that a layout may give.
LOOK_AHEAD = timedelta(minutes=1)

_MOST_REPEATS = 200
_UNWANTED = (*BACKGROUND_TYPES, CONTACT_CHANGED, "curve.recorded", "log.noted")
_time_of = attrgetter("time")


def is_state(event: HistoryEvent) -> bool:
    return event.type.endswith(STATE_SUFFIX)


def kind_of(event: HistoryEvent) -> str:
    """The kind of element of a state event. Empty for any other event."""
    return event.type.removesuffix(STATE_SUFFIX) if is_state(event) else ""


def state_of(event: HistoryEvent | None) -> str | None:
    return str(event.data.get("state")) if event and is_state(event) else None


class _Window:
    """The events of a period, by element. Those of the whole site are under the empty name."""

    def __init__(self, events: QuerySet[HistoryEvent], start: datetime, end: datetime) -> None:
        self.start, self.end = start, end
        self.events = list(events.filter(time__range=(start, end)).order_by(*TIME_ORDER))
        self.of: dict[str, list[HistoryEvent]] = defaultdict(list)
        for event in self.events:
            self.of[event.element or ""].append(event)
        self.opening: dict[str, HistoryEvent | None] = {}


class Record:
    """Answers questions about states and events. `period` is read at once, if many will be."""

    def __init__(self, history: History, period: Span | None = None) -> None:
        self.history = history
        self._events = history.events().exclude(Q(type__in=_UNWANTED) | Q(source=DESK_SOURCE))
        self._windows: list[_Window] = []
        if period:
            self._window(*period)

    def between(
        self, first: datetime, last: datetime, name: str | None = None
    ) -> list[HistoryEvent]:
        """The events of a period, ends included: all, or those of one element."""
        window = self._window(first, last)
        events = window.events if name is None else window.of[name]
        start = bisect_left(events, first, key=_time_of)
        return events[start : bisect_right(events, last, key=_time_of)]

    def state_at(self, name: str, time: datetime) -> HistoryEvent | None:
        """An element's last state event at or before a time."""
        return next(self._states_back(name, time), None)

    def before(self, event: HistoryEvent) -> HistoryEvent | None:
        """The state event that this one replaced."""
        earlier = self._states_back(event.element or "", event.time)
        for each in earlier:
            if each == event:
                return next(earlier, None)
        return None

    def changed(self, event: HistoryEvent, *keys: str) -> bool:
        """Whether a state event differs from the last in one of some members.

        A logger that restarts sends every state again, which is no change. Nor is a first report.
        """
        before = self.before(event)
        return before is not None and any(before.data.get(k) != event.data.get(k) for k in keys)

    def began(self, state: HistoryEvent, holds: Callable[[dict[str, Any]], Any]) -> HistoryEvent:
        """The first of the unbroken run of states, up to this one, for which something holds."""
        earlier = self._states(state.element or "").filter(time__lte=state.time)
        first, reached = state, False
        for each in _newest_first(earlier, _MOST_REPEATS):
            reached = reached or each == state
            if reached:
                if not holds(each.data):
                    break
                first = each
        return first

    def open_faults(self, names: list[str], time: datetime) -> list[HistoryEvent]:
        """The events that raised the faults which stood on some elements, oldest first."""
        faults = Occurrence.objects.filter(site=self.history.site, origin=Origin.FAULT)
        standing = faults.open_at(time).filter(element__in=names, down_from__lte=time)
        wanted = set(standing.values_list("position", "element", "code"))
        raising = self._events.filter(position__in=[each[0] for each in wanted]) if wanted else []
        found = (e for e in raising if (e.position, e.element or "", e.data.get("code")) in wanted)
        return sorted(found, key=_time_of)

    def named_cause(self, event: HistoryEvent) -> HistoryEvent | None:
        """The event that its sender named as the cause. A derived one names only its contact."""
        if not event.cause or event.is_derived:
            return None
        for each in self.between(event.time, event.time):
            if (each.source, each.id, each.part) == (event.source, event.cause, 0):
                return each
        found = event_with_id(self.history.site, event.source, event.cause)
        is_gone = found and self.history.corrections.is_withdrawn(found.source, found.position)
        return None if is_gone else found

    def _states(self, name: str) -> QuerySet[HistoryEvent]:
        return self._events.filter(type__endswith=STATE_SUFFIX, element=name)

    def _states_back(self, name: str, time: datetime) -> Iterator[HistoryEvent]:
        window = self._window(time, time)
        own = window.of[name]
        for index in reversed(range(bisect_right(own, time, key=_time_of))):
            if is_state(own[index]):
                yield own[index]
        if name not in window.opening:
            earlier = self._states(name).filter(time__lt=window.start)
            window.opening[name] = next(iter(_newest_first(earlier, 8)), None)
        if opening := window.opening[name]:
            yield opening

    def _window(self, first: datetime, last: datetime) -> _Window:
        for window in self._windows:
            if window.start <= first and last <= window.end:
                return window
        self._windows.append(_Window(self._events, first - 2 * LOOK_BACK, last + LOOK_AHEAD))
        return self._windows[-1]


def _newest_first(events: QuerySet[HistoryEvent], most: int) -> list[HistoryEvent]:
    """The last events. The index gives them by time alone, and ties are sorted here."""
    return sorted(
        events.order_by("-time")[:most],
        key=lambda each: (each.time, each.seq is None, each.seq or 0, each.id, each.source),
        reverse=True,
    )
