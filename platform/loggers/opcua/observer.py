"""Puts a subscription's deliveries in order, for the wiring. It has no socket and no clock.

Heartbeats and timers run on the server's clock, and changes keep the stamps of their source.
"""

import logging
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from loggers.collecting.observations import FaultKey, Observation, Sample, interruption
from loggers.collecting.observer import TOLERANCE_S, Observer
from loggers.opcua.alarms import AlarmObserver
from loggers.opcua.config import NodeContact, OpcUaConfig
from loggers.opcua.notifications import Delivery, NodeValue

logger = logging.getLogger(__name__)

# Changes wait this long for those of other nodes that the server has yet to sample.
_HOLD_S = 0.5


class _Step(NamedTuple):
    """A node's new value or, without one, a moment at which the server was sampling."""

    server_s: float
    source_s: float
    value: NodeValue | None = None


class ServerObserver:
    def __init__(self, config: OpcUaConfig, open_faults: Iterable[FaultKey]) -> None:
        self._config = config
        self._open_faults = set(open_faults)
        self._observer = Observer(config, self._open_faults)
        self._alarms: AlarmObserver | None = None
        self._readers: dict[str, list[str | int]] = {node: [] for node in config.nodes}
        for name, contact in config.contacts.items():
            self._readers[contact.node].append(name)
        for index, measurement in enumerate(config.measurements):
            self._readers[measurement.node].append(index)
        self._contacts: dict[str, bool | None] = {}
        self._values: list[float | None] = []
        self._waiting: list[_Step] = []
        self._last: dict[str, _Step] = {}
        self._unheard: set[str] = set()
        self._unfit: set[str] = set()
        self._latest_s: dict[tuple[object, ...], float] = {}
        self._began_s = self._now_s = self._published_s = -math.inf

    @property
    def has_heard_all(self) -> bool:
        return not self._unheard

    def begin(self, began_s: float) -> list[Observation]:
        """Take up a new subscription, which starts by stating every value."""
        seen = self.flush()
        if math.isfinite(self._began_s):
            unread_s = max(0, began_s - self._published_s)
            seen.append(interruption(began_s, f"{unread_s:.1f} s: the subscription was lost"))
        elif rules := self._config.alarm_rules:
            self._alarms = AlarmObserver(rules, self._open_faults, began_s)
        self._began_s = self._now_s = self._published_s = began_s
        self._contacts, self._values = {}, [math.nan] * len(self._config.measurements)
        self._unheard = set(self._readers)
        self._observer.note_long_break(began_s)
        return seen

    def see(self, delivery: Delivery) -> list[Observation]:
        seen, now_s = [], delivery.published_s
        if now_s < self._published_s - TOLERANCE_S:
            # The server's clock was set back.
            seen += self.flush()
            self._now_s = now_s
            self._last = {node: last._replace(server_s=now_s) for node, last in self._last.items()}
            self._observer.note_long_break(now_s)
        self._published_s = now_s
        if delivery.loss:
            seen += [*self.flush(), interruption(now_s, delivery.loss)]
            self._observer.note_long_break(now_s)
        self._waiting += [self._step(value) for value in delivery.values]
        self._waiting += [_Step(at_s, at_s) for at_s in delivery.ticks_s if at_s > self._now_s]
        until_s = now_s - _HOLD_S - self._config.poll_s
        if until_s > self._now_s:
            self._waiting.append(_Step(until_s, until_s))
        changes = list(self._release(until_s))
        if self._alarms:
            changes += [each for event in delivery.events for each in self._alarms.see(event)]
        return seen + list(self._ending_right(changes))

    def flush(self) -> list[Observation]:
        """The changes that are being held back, since no more are to be expected."""
        return list(self._ending_right(self._release(math.inf)))

    def _step(self, value: NodeValue) -> _Step:
        last = self._last.get(value.node)
        server_s, source_s = max(value.server_s, self._now_s), value.source_s
        if value.node in self._unheard:
            self._unheard.remove(value.node)
            server_s = max(self._began_s, self._now_s)
            # A first value's stamp is that of its last change, perhaps days ago. An event of that
            # date would make the time since then count as observed.
            is_news = last and last.value and last.value.value != value.value
            if not (last and is_news and last.source_s < source_s):
                source_s = server_s
        elif last and server_s <= last.server_s:
            # Sorting must not change the order of one node's values.
            server_s = last.server_s if source_s >= last.source_s else last.server_s + 1e-6
        self._last[value.node] = _Step(server_s, source_s, value)
        return self._last[value.node]

    def _release(self, until_s: float) -> Iterator[Observation]:
        steps = sorted(self._waiting, key=lambda step: (step.server_s, step.source_s))
        self._waiting = [step for step in steps if step.server_s > until_s]
        for group in self._groups(step for step in steps if step.server_s <= until_s):
            # First the timers that ran out before this change.
            yield from self._show(group[0].server_s, {})
            stamps: dict[str | int, float] = {}
            for step in group:
                if step.value:
                    stamps |= dict.fromkeys(self._take(step.value), step.source_s)
            if stamps:
                yield from self._show(group[-1].server_s, stamps)

    def _groups(self, steps: Iterable[_Step]) -> Iterator[list[_Step]]:
        """Different nodes that change within one sampling interval have moved together."""
        group: list[_Step] = []
        nodes: set[str | None] = set()
        for step in steps:
            node = step.value.node if step.value else None
            if group:
                apart_s = max(
                    step.server_s - group[0].server_s, abs(step.source_s - group[0].source_s)
                )
                if node is None and step.server_s - group[0].server_s <= self._config.poll_s:
                    continue
                if apart_s > self._config.poll_s or node in nodes or None in nodes:
                    yield group
                    group, nodes = [], set()
            group.append(step)
            nodes.add(node)
        if group:
            yield group

    def _show(self, now_s: float, stamps: dict[str | int, float]) -> Iterator[Observation]:
        self._now_s = max(self._now_s, now_s)
        if stamps or self._contacts or not self._readers or not all(map(_is_nan, self._values)):
            yield from self._observer.see(self._now_s, Sample(self._contacts, self._values, stamps))

    def _take(self, value: NodeValue) -> list[str | int]:
        """Update the contacts and measurements that read a node, and return which they are."""
        for key in self._readers[value.node]:
            read: bool | float | None
            if isinstance(key, str):
                read = self._contacts[key] = _is_up(self._config.contacts[key], value.value)
            else:
                scaled = self._config.measurements[key].scaled
                is_number = isinstance(value.value, int | float) and math.isfinite(value.value)
                read = scaled(value.value, is_float32=value.is_float32) if is_number else None
                self._values[key] = read
            if read is None and value.value is not None and value.node not in self._unfit:
                self._unfit.add(value.node)
                logger.warning(
                    "%s: %s holds %.40r, which is taken as unknown",
                    *(self._config.source, value.node, value.value),
                )
        return self._readers[value.node]

    def _ending_right(self, observations: Iterable[Observation]) -> Iterator[Observation]:
        """Keeps each element's last word last, when its source's clock is behind.

        A change that is dated before an earlier one keeps its date, and is stated again after it.
        """
        for each in observations:
            if each.type.startswith("fault."):
                key: tuple[object, ...] = (each.element, each.data["code"], each.data.get("ref"))
            elif each.type.endswith(".changed"):
                key = (each.element, each.type)
            else:
                yield each
                continue
            latest_s = self._latest_s.get(key, each.at_s)
            if latest_s - each.at_s > TOLERANCE_S:
                yield each
            self._latest_s[key] = each.at_s if each.at_s >= latest_s else latest_s + 0.001
            yield each._replace(at_s=self._latest_s[key])


def _is_nan(value: float | None) -> bool:
    return value is not None and math.isnan(value)


def _is_up(contact: NodeContact, value: Any) -> bool | None:
    if not isinstance(value, int | float | str) or (isinstance(value, float) and math.isnan(value)):
        return None
    if contact.equals:
        wanted = [contact.equals] if isinstance(contact.equals, str) else contact.equals
        text = f"{value:g}" if isinstance(value, float) else str(value).strip("\0 ")
        return text.casefold() in map(str.casefold, wanted)
    if contact.bit is not None:
        return bool(value >> contact.bit & 1) if isinstance(value, int) else None
    return None if isinstance(value, str) else bool(value)
