"""Raises a disturbance for a value that stays unknown."""

from collections.abc import Iterable, Iterator

from history.wiring import contacts_of
from loggers.collecting.config import CollectorConfig
from loggers.collecting.observations import FaultKey, Observation, Sample

VALUE_UNKNOWN = "value_unknown"
# As long as a source may be silent.
_HEARTBEATS = 3


def is_all_unknown(sample: Sample) -> bool:
    values = [*sample.contacts.values(), *sample.values]
    return bool(values) and all(each is None for each in values)


class QualityWatch:
    def __init__(self, config: CollectorConfig, open_faults: Iterable[FaultKey]) -> None:
        self._config = config
        self._raised = {key for key in open_faults if key.code == VALUE_UNKNOWN}
        self._since_s: dict[FaultKey, float] = {}
        self._elements_on: dict[str, set[str | None]] = {}
        wired = [(name, contacts_of(each)) for name, each in config.elements.items()]
        wired += [(each.element, contacts_of(each)) for each in config.faults]
        for element, contacts in wired:
            for contact in contacts:
                self._elements_on.setdefault(contact, set()).add(element)

    def see(self, now_s: float, sample: Sample) -> Iterator[Observation]:
        if is_all_unknown(sample) or sample.contacts.keys() != self._config.contacts.keys():
            # The source's silence is the one alarm for that.
            self._since_s.clear()
            return
        self._since_s = {key: self._since_s.get(key, now_s) for key in self._unknown(sample)}
        for key in sorted(self._raised - self._since_s.keys(), key=str):
            self._raised.remove(key)
            yield key.cleared(now_s)
        for key, since_s in self._since_s.items():
            if (
                now_s - since_s >= _HEARTBEATS * self._config.heartbeat_s
                and key not in self._raised
            ):
                self._raised.add(key)
                yield key.raised(now_s, severity="disturbance", text=key.ref)

    def _unknown(self, sample: Sample) -> Iterator[FaultKey]:
        for name, made in sample.contacts.items():
            if made is None:
                # A fault on the relay itself would bring it into the availability figures.
                for element in self._elements_on.get(name, [None]):
                    yield FaultKey(element, VALUE_UNKNOWN, name)
        for wired, value in zip(self._config.measurements, sample.values, strict=True):
            if value is None:
                yield FaultKey(wired.element, VALUE_UNKNOWN, wired.quantity)
