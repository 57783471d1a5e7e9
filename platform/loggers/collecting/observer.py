"""Turns samples into changes. It has no socket and no clock.

Timers run on the time at which a sample is seen. Events are dated by the equipment's own stamps,
where it gives any, and those may come from another clock.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from history.wiring import CONTACT_CHANGED, WiredChange, WiredFault, Wiring, fault_change
from loggers.collecting.config import CollectorConfig
from loggers.collecting.observations import FaultKey, Observation, Sample
from loggers.collecting.quality import QualityWatch, is_all_unknown

# A time that may be out by more than this is not measured from.
TOLERANCE_S = 1

_DETECTION_LOST = "detection_lost"
_MACHINES = ("point.changed", "derailer.changed")
_CONTACT_STATES = {True: "up", False: "down", None: "unknown"}


class _Moment(NamedTuple):
    """When a contact moved."""

    dated_s: float
    seen_s: float
    # False if it moved at some time while it was not watched.
    is_exact: bool = True


class Observer:
    """Turns samples into observations. Its first sample yields every contact and state."""

    def __init__(self, config: CollectorConfig, open_faults: Iterable[FaultKey] = ()) -> None:
        self._config = config
        self._wirings = _wirings(config)
        self._wirings_on: dict[str, list[int]] = defaultdict(list)
        for index, wiring in enumerate(self._wirings):
            for contact in wiring.contacts:
                self._wirings_on[contact].append(index)
        self._seen: dict[str, bool | None] = {}
        self._settled: dict[str, bool] = {}
        self._differing: dict[str, _Moment] = {}
        self._unwatched: set[str] = set()
        self._moving: dict[str, tuple[_Moment, WiredChange]] = {}
        self._lost: dict[str, bool] = {}
        self._changed_at_s: dict[str, float] = {}
        self._recorded: dict[int, tuple[float, float]] = {}
        self._heartbeat_at_s = -math.inf
        self._warnings = _WarningTimer(config)
        self._quality = QualityWatch(config, open_faults)

    def see(self, now_s: float, sample: Sample) -> Iterator[Observation]:
        if now_s - self._heartbeat_at_s >= self._config.heartbeat_s and not is_all_unknown(sample):
            self._heartbeat_at_s = now_s
            interval = {"interval_s": self._config.heartbeat_s}
            yield Observation(now_s, "source.heartbeat", None, interval)
        yield from self._contact_changes(now_s, sample)
        for moved in self._debounced(now_s, sample):
            yield from self._wired(moved, sample)
        yield from self._overdue_throws(now_s, sample)
        yield from self._measured(now_s, sample)
        yield from self._quality.see(now_s, sample)

    def note_short_break(self) -> None:
        """What has changed in the next sample did so at an unknown moment. Timers run on."""
        self._unwatched = set(self._config.contacts)

    def note_long_break(self, now_s: float) -> None:
        """Whole movements may have been missed, so timers start again."""
        self.note_short_break()
        self._differing.clear()
        self._recorded.clear()
        self._heartbeat_at_s = -math.inf
        self._warnings.forget_starts()
        for name, (_, change) in self._moving.items():
            self._moving[name] = _Moment(now_s, now_s), change

    def _contact_changes(self, now_s: float, sample: Sample) -> Iterator[Observation]:
        """Contacts are recorded as they are, before any debouncing."""
        for name, made in sample.contacts.items():
            if name not in self._seen or self._seen[name] != made:
                self._seen[name] = made
                data = {"state": _CONTACT_STATES[made]}
                yield Observation(sample.time_of(name, now_s), CONTACT_CHANGED, name, data)
                if made is None:
                    self._forget(name)

    def _forget(self, contact: str) -> None:
        """Nothing is derived from an unknown contact, and all is stated again when it returns."""
        self._settled.pop(contact, None)
        self._differing.pop(contact, None)
        names, faults = list(self._config.elements), self._config.faults
        for index in self._wirings_on[contact]:
            if index < len(names):
                name = names[index]
                self._wirings[index] = Wiring({name: self._config.elements[name]}, [])
                self._moving.pop(name, None)
                self._warnings.forget(name)
            else:
                self._wirings[index] = Wiring({}, [faults[index - len(names)]])

    def _debounced(self, now_s: float, sample: Sample) -> list[dict[str, _Moment]]:
        """The contacts that have now lasted long enough, in the groups in which they moved."""
        groups: dict[float, dict[str, _Moment]] = defaultdict(dict)
        for name, made in sample.contacts.items():
            is_exact = name not in self._unwatched
            self._unwatched.discard(name)
            if made is None or made == self._settled.get(name):
                self._differing.pop(name, None)
                continue
            moment = _Moment(sample.time_of(name, now_s), now_s, is_exact)
            moment = self._differing.setdefault(name, moment)
            own_s = self._config.contacts[name].debounce_s
            debounce_s = self._config.debounce_s if own_s is None else own_s
            if name not in self._settled or now_s - moment.seen_s >= debounce_s:
                groups[moment.seen_s][name] = self._differing.pop(name)
        return [groups[seen_s] for seen_s in sorted(groups)]

    def _wired(self, moved: dict[str, _Moment], sample: Sample) -> Iterator[Observation]:
        moments: dict[int, _Moment] = {}
        for name, moment in moved.items():
            self._settled[name] = bool(sample.contacts[name])
            for index in self._wirings_on[name]:
                moments[index] = max(moment, moments.get(index, moment))
        for index in sorted(moments, key=lambda index: (moments[index].dated_s, index)):
            wiring, moment = self._wirings[index], moments[index]
            if not wiring.contacts <= self._settled.keys():
                continue
            for change in wiring.update({name: self._settled[name] for name in wiring.contacts}):
                for each in self._with_detection_faults(moment, change):
                    observation = self._in_order(moment.dated_s, each, sample)
                    yield observation
                    yield from self._warnings.see(observation, is_exact=moment.is_exact)

    def _overdue_throws(self, now_s: float, sample: Sample) -> Iterator[Observation]:
        timeout_s = self._config.throw_timeout_s
        for name, (since, change) in list(self._moving.items()):
            if now_s - since.seen_s <= timeout_s:
                continue
            # A contact that waits out its debounce may end the throw.
            contacts = self._wirings[list(self._config.elements).index(name)].contacts
            if contacts <= sample.contacts.keys() and contacts.isdisjoint(self._differing):
                at_s = now_s if sample.stamps is None else since.dated_s + timeout_s
                lost = change._replace(data=change.data | {"state": "lost"})
                for each in self._with_detection_faults(since, lost):
                    yield self._in_order(at_s, each, sample)

    def _with_detection_faults(self, moment: _Moment, change: WiredChange) -> Iterator[WiredChange]:
        """A change, with the fault that it raises or clears if it is a point's.

        A lost point is a fault, and stays lost until it is detected in one position.
        """
        if change.type not in _MACHINES:
            yield change
            return
        name, state = change.element, change.data["state"]
        if state == "moving" and not self._lost.get(name):
            self._moving[name] = (self._moving.get(name, (moment,))[0], change)
            yield change
            return
        self._moving.pop(name, None)
        lost = state in ("moving", "lost")
        yield change._replace(data=change.data | {"state": "lost"}) if lost else change
        if lost != self._lost.get(name):
            self._lost[name] = lost
            yield fault_change(WiredFault(name, _DETECTION_LOST, ""), lost)

    def _in_order(self, at_s: float, change: WiredChange, sample: Sample) -> Observation:
        # A contact with a longer debounce is believed later, yet must not be dated before.
        # A stamp that is much earlier is another clock's, and is kept.
        last_s = self._changed_at_s.get(change.element, at_s)
        if sample.stamps is None or last_s - at_s <= TOLERANCE_S:
            at_s = max(at_s, last_s)
        self._changed_at_s[change.element] = at_s
        return Observation(at_s, *change)

    def _measured(self, now_s: float, sample: Sample) -> Iterator[Observation]:
        for index, wired in enumerate(self._config.measurements):
            if (value := sample.values[index]) is None:
                self._recorded.pop(index, None)
                continue
            at_s, recorded = self._recorded.get(index, (-math.inf, value))
            due = round(abs(value - recorded), 9) > wired.deadband or now_s - at_s >= wired.every_s
            if due and math.isfinite(value):
                self._recorded[index] = now_s, value
                data = {"quantity": wired.quantity, "value": value, "unit": wired.unit}
                dated_s = sample.time_of(index, now_s)
                yield Observation(dated_s, "measurement.taken", wired.element, data)


def _wirings(config: CollectorConfig) -> list[Wiring]:
    """One for each element and then each fault, so that one can be unknown while others go on."""
    elements = [Wiring({name: element}, []) for name, element in config.elements.items()]
    return elements + [Wiring({}, [fault]) for fault in config.faults]


class _WarningTimer:
    """Measures from a crossing's start until a train reaches the road, as the runtime does."""

    def __init__(self, config: CollectorConfig) -> None:
        self._crossings_at: dict[str, list[str]] = defaultdict(list)
        for name, element in config.elements.items():
            for section in [element.island] if isinstance(element.island, str) else element.island:
                self._crossings_at[section].append(name)
        self._states: dict[str, str] = {}
        self._started_s: dict[str, float] = {}

    def forget_starts(self) -> None:
        self._started_s.clear()

    def forget(self, element: str) -> None:
        self._states.pop(element, None)
        for crossing in (element, *self._crossings_at.get(element, ())):
            self._started_s.pop(crossing, None)

    def see(self, seen: Observation, *, is_exact: bool) -> Iterator[Observation]:
        if seen.element is None or "state" not in seen.data:
            return
        was, state = self._states.get(seen.element), seen.data["state"]
        self._states[seen.element] = state
        if seen.type == "crossing.changed" and was == "open" != state:
            self._started_s.pop(seen.element, None)
            if is_exact:
                self._started_s[seen.element] = seen.at_s
        if (was, state) != ("clear", "occupied"):
            return
        for crossing in self._crossings_at.get(seen.element, ()):
            started_s = self._started_s.pop(crossing, None)
            if self._states.get(crossing) == "open":
                started_s = seen.at_s
            if started_s is not None and is_exact:
                value = round(seen.at_s - started_s, 3)
                data = {"quantity": "warning_time", "value": value, "unit": "s"}
                yield Observation(seen.at_s, "measurement.taken", crossing, data)
