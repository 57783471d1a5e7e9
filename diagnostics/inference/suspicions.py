"""What the checks find, before it is held against clocks, silences and reported faults."""

from collections.abc import Iterable
from typing import Any

from msgspec import Struct

from diagnostics.inference.settings import InferenceSettings
from diagnostics.trains.picture import Picture


class Suspected(Struct, kw_only=True):
    """A finding. One of an instant ends when it begins; one that still stands has no end."""

    element: str
    code: str
    at_ms: int
    until_ms: int | None
    position: int
    # Which sentence tells it, and that sentence's values. `shown` are the timing chart's elements.
    details: dict[str, Any]
    # The sources on whose timing it rests.
    sources: list[str]
    ref: str = ""


class Check:
    """The base of the checks. Each keeps what it must remember in a state that snapshots hold."""

    def __init__(
        self, picture: Picture, settings: InferenceSettings, found: list[Suspected]
    ) -> None:
        self.picture, self.topology, self.settings = picture, picture.topology, settings
        self.reported = picture.reported
        self.found = found

    def suspect(
        self,
        element: str,
        code: str,
        reason: str,
        span: tuple[int, int | None],
        position: int,
        shown: Iterable[str] = (),
        *,
        also: Iterable[str] = (),
        **values: Any,
    ) -> Suspected:
        """`shown` are the elements of the evidence. Those `also` given only add their sources."""
        names = [name for name in dict.fromkeys([*shown, element]) if name in self.reported]
        sources = {self.reported[name].source for name in (*names, *also)}
        return Suspected(
            element=element,
            code=code,
            at_ms=span[0],
            until_ms=span[1],
            position=position,
            details={"reason": reason, "shown": names, **values},
            sources=sorted(sources - {""}),
        )


class Standing(Struct):
    """The findings that have not ended, by a key of their check's choosing."""

    findings: dict[str, Suspected] = {}

    def end(self, key: str, now_ms: int) -> list[Suspected]:
        if (finding := self.findings.pop(key, None)) is None:
            return []
        finding.until_ms = now_ms
        return [finding]


def seconds(length_ms: float) -> float:
    return round(length_ms / 1000, 3)
