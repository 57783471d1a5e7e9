"""What a collector reads, and what it makes of it."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class EquipmentError(Exception):
    """The equipment gave no usable answer."""


class Sample(NamedTuple):
    """The contacts and measurements at one moment. None is a value that is known to be bad."""

    # One that has not been heard of is left out.
    contacts: Mapping[str, bool | None]
    # In the order of the file's measurements. One that has not been heard of is NaN.
    values: list[float | None]
    # The equipment's own times for what just changed, by contact's name or measurement's index.
    stamps: Mapping[str | int, float] | None = None

    def time_of(self, key: str | int, now_s: float) -> float:
        return self.stamps.get(key, now_s) if self.stamps else now_s


class Observation(NamedTuple):
    """A change or a reading. `at_s` is on the caller's clock."""

    at_s: float
    type: str
    element: str | None
    data: dict[str, Any]


class FaultKey(NamedTuple):
    """What pairs a fault's clear with its raise."""

    element: str | None
    code: str
    ref: str

    def raised(self, at_s: float, **data: str) -> Observation:
        data = {"code": self.code, "ref": self.ref, **data}
        return Observation(at_s, "fault.raised", self.element, data)

    def cleared(self, at_s: float) -> Observation:
        data = {"code": self.code, "ref": self.ref}
        return Observation(at_s, "fault.cleared", self.element, data)


def interruption(at_s: float, text: str) -> Observation:
    """A note that changes may have been missed."""
    return Observation(at_s, "log.noted", None, {"code": "reading_interrupted", "text": text})
