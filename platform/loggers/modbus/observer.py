"""Turns one unbroken run of samples into changes. It has no socket and no clock."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from history.wiring import WiredChange, WiredFault, Wiring, fault_change
from loggers.modbus.config import CollectorConfig
from loggers.modbus.device import ModuleSample

_DETECTION_LOST = "detection_lost"
_MACHINES = ("point.changed", "derailer.changed")


class Observation(NamedTuple):
    """A change or a reading. `at_s` is on the caller's monotonic clock."""

    at_s: float
    type: str
    element: str | None
    data: dict[str, Any]


class Observer:
    """Turns samples into observations.

    Its first sample yields every state, so take a new one after any break in the samples.
    """

    def __init__(self, config: CollectorConfig) -> None:
        self._config = config
        self._wiring = Wiring(config.elements, config.faults)
        self._settled: dict[str, bool] = {}
        self._differs_since_s: dict[str, float] = {}
        self._moving: dict[str, tuple[float, WiredChange]] = {}
        self._lost: dict[str, bool] = {}
        self._changed_at_s: dict[str, float] = {}
        self._recorded: dict[int, tuple[float, float]] = {}
        self._heartbeat_at_s = -math.inf
        self._warnings = _WarningTimer(config)

    def see(self, now_s: float, sample: ModuleSample) -> Iterator[Observation]:
        if now_s - self._heartbeat_at_s >= self._config.heartbeat_s:
            self._heartbeat_at_s = now_s
            interval = {"interval_s": self._config.heartbeat_s}
            yield Observation(now_s, "source.heartbeat", None, interval)
        for at_s, contacts in sorted(self._debounced(now_s, sample.contacts).items()):
            for change in self._wiring.update(contacts):
                for each in (
                    self._with_detection_faults(at_s, change)
                    if change.type in _MACHINES
                    else [change]
                ):
                    observation = self._in_order(at_s, each)
                    yield observation
                    yield from self._warnings.see(observation)
        for since_s, change in list(self._moving.values()):
            if now_s - since_s > self._config.throw_timeout_s:
                lost = change._replace(data=change.data | {"state": "lost"})
                yield from (
                    self._in_order(now_s, each) for each in self._with_detection_faults(now_s, lost)
                )
        yield from self._measured(now_s, sample.values)

    def _debounced(self, now_s: float, contacts: dict[str, bool]) -> dict[float, dict[str, bool]]:
        """The contacts that have now lasted long enough, by the time when they moved."""
        moved: dict[float, dict[str, bool]] = defaultdict(dict)
        for name, made in contacts.items():
            if made == self._settled.get(name):
                self._differs_since_s.pop(name, None)
                continue
            since_s = self._differs_since_s.setdefault(name, now_s)
            own_s = self._config.contacts[name].debounce_s
            debounce_s = self._config.debounce_s if own_s is None else own_s
            if name not in self._settled or now_s - since_s >= debounce_s:
                del self._differs_since_s[name]
                self._settled[name] = moved[since_s][name] = made
        return moved

    def _with_detection_faults(self, at_s: float, change: WiredChange) -> Iterator[WiredChange]:
        """A point's change, with the fault that it raises or clears.

        A lost point is a fault, and stays lost until it is detected in one position.
        """
        name, state = change.element, change.data["state"]
        if state == "moving" and not self._lost.get(name):
            self._moving[name] = (self._moving.get(name, (at_s,))[0], change)
            yield change
            return
        self._moving.pop(name, None)
        lost = state in ("moving", "lost")
        yield change._replace(data=change.data | {"state": "lost"}) if lost else change
        if lost != self._lost.get(name):
            self._lost[name] = lost
            yield fault_change(WiredFault(name, _DETECTION_LOST, ""), lost)

    def _in_order(self, at_s: float, change: WiredChange) -> Observation:
        # A contact with a longer debounce is believed later, yet must not be dated before.
        at_s = max(at_s, self._changed_at_s.get(change.element, at_s))
        self._changed_at_s[change.element] = at_s
        return Observation(at_s, *change)

    def _measured(self, now_s: float, values: list[float]) -> Iterator[Observation]:
        for index, (wired, value) in enumerate(zip(self._config.measurements, values, strict=True)):
            at_s, recorded = self._recorded.get(index, (-math.inf, value))
            due = round(abs(value - recorded), 9) > wired.deadband or now_s - at_s >= wired.every_s
            if due and math.isfinite(value):
                self._recorded[index] = now_s, value
                data = {"quantity": wired.quantity, "value": value, "unit": wired.unit}
                yield Observation(now_s, "measurement.taken", wired.element, data)


class _WarningTimer:
    """Measures from a crossing's start until a train reaches the road, as the runtime does."""

    def __init__(self, config: CollectorConfig) -> None:
        self._crossings_at: dict[str, list[str]] = defaultdict(list)
        for name, element in config.elements.items():
            for section in [element.island] if isinstance(element.island, str) else element.island:
                self._crossings_at[section].append(name)
        self._states: dict[str, str] = {}
        self._started_s: dict[str, float] = {}

    def see(self, seen: Observation) -> Iterator[Observation]:
        if seen.element is None or "state" not in seen.data:
            return
        was, state = self._states.get(seen.element), seen.data["state"]
        self._states[seen.element] = state
        if seen.type == "crossing.changed" and was == "open" != state:
            self._started_s[seen.element] = seen.at_s
        if (was, state) != ("clear", "occupied"):
            return
        for crossing in self._crossings_at.get(seen.element, ()):
            started_s = self._started_s.pop(crossing, None)
            if self._states.get(crossing) == "open":
                started_s = seen.at_s
            if started_s is not None:
                value = round(seen.at_s - started_s, 3)
                data = {"quantity": "warning_time", "value": value, "unit": "s"}
                yield Observation(seen.at_s, "measurement.taken", crossing, data)
