"""What replay and the panel need from derived data. The layer that derives it registers here."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, Protocol

from msgspec import Struct

from journal.models import Site


class ReplayFault(Struct, frozen=True, kw_only=True):
    element: str | None
    code: str
    ref: str | None
    text: str
    raised_at: datetime
    # When it became a fault. Until then, or without one, it is a disturbance.
    down_from: datetime | None
    cleared_at: datetime | None
    position: int

    def is_open_at(self, time: datetime) -> bool:
        return self.raised_at <= time and (self.cleared_at is None or time < self.cleared_at)

    def severity_at(self, time: datetime) -> str:
        return "fault" if self.down_from and self.down_from <= time else "disturbance"


class UnknownSpan(Struct, frozen=True):
    """A time, after `start` and before `end`, in which nobody observed these elements."""

    start: datetime
    end: datetime
    elements: list[str]


class ExplanationStep(Struct, frozen=True, kw_only=True):
    position: int
    part: int
    time: datetime
    element: str | None
    text: str
    # The time since the step before, such as "+40 ms".
    after: str


class Explanation(Struct, frozen=True, kw_only=True):
    """Why the event at `position` and `part` came about, in the reader's language."""

    position: int
    part: int
    sentence: str
    remarks: list[str]
    steps: list[ExplanationStep]


class DerivedData(Protocol):
    """A source of faults, gaps, counters and causes.

    Each answer allows for events that the workers have not reached yet.
    """

    def faults(
        self, site: Site, start: datetime, end: datetime, limit: int | None
    ) -> list[ReplayFault]:
        """The faults open at any time from `start` to `end`, the earliest first."""

    def gaps(self, site: Site, start: datetime, end: datetime) -> list[UnknownSpan]: ...

    def counters(self, site: Site) -> dict[tuple[str, str], int]:
        """The present value of each counter, by element and counter name."""

    def has_explanation(
        self, type: str, data: dict[str, Any], before: dict[str, Any] | None
    ) -> bool:
        """Whether to offer "Why?" on an event. `before` is its element's last state."""

    def explanations(self, site: Site, start: datetime, end: datetime) -> Iterable[Explanation]:
        """One for each such event in a period, ends included."""


_registered: list[DerivedData] = []


def register(source: DerivedData) -> None:
    """Set the source of derived data, from `AppConfig.ready`."""
    _registered[:] = [source]


def derived_data() -> DerivedData:
    return _registered[0]
