"""What the monitor can find, and how a hazard waits out the reporting delay."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from msgspec import Struct

from interlocking.checking.monitor.picture import UNSEEN, Picture

Code = Literal[
    "occupied_ahead",
    "point_unsafe_ahead",
    "crossing_open_ahead",
    "authorities_meet",
    "flank_unprotected",
    "overlap_unsafe",
    "aspect_too_permissive",
    "point_moved_locked",
    "point_moved_occupied",
    "released_under_train",
    "released_ahead_of_train",
    "crossing_unprotected",
]


class Hazard(NamedTuple):
    """Something that must never be. `other` is the second element concerned."""

    code: Code
    element: str
    other: str
    text: str


class HazardFinding(NamedTuple):
    """A hazard that outlasted the reporting delay, and the event with which it began."""

    at_ms: int
    position: int
    hazard: Hazard


class SuspectedHazard(Struct):
    finding: HazardFinding
    confirmed: bool = False


class Pending(Struct):
    """The hazards that are suspected.

    A state that is wrong lasts until it is put right; a wrong act is over once done.
    """

    states: dict[str, SuspectedHazard] = {}
    acts: list[HazardFinding] = []


class SuspectedHazards:
    """Holds hazards for the reporting delay, in case a report on its way explains them."""

    def __init__(self, pending: Pending, tolerance_ms: int) -> None:
        self._pending = pending
        self.tolerance_ms = tolerance_ms

    def note(self, hazard: Hazard, at_ms: int, position: int) -> None:
        self._pending.acts.append(HazardFinding(at_ms, position, hazard))

    def dismiss(self, code: Code, element: str) -> None:
        if acts := self._pending.acts:
            self._pending.acts = [
                act
                for act in acts
                if act.hazard.code != code or element not in (act.hazard.element, act.hazard.other)
            ]

    def set_current(
        self, hazards: Iterable[Hazard], picture: Picture, now: tuple[int, int]
    ) -> None:
        """Takes all that is wrong at the time and position `now`."""
        before, states = self._pending.states, {}
        for hazard in sorted(hazards):
            key = "\n".join(hazard[:3])
            if key not in states:
                at_ms, position = max(picture.get(name, UNSEEN).reported for name in hazard[1:3])
                finding = HazardFinding(now[0], position if at_ms == now[0] else now[1], hazard)
                states[key] = before.get(key) or SuspectedHazard(finding)
        self._pending.states = states

    def confirm(self, now_ms: int) -> list[HazardFinding]:
        """The findings that no report before `now_ms` has explained."""
        pending, until_ms = self._pending, now_ms - self.tolerance_ms
        found = [act for act in pending.acts if act.at_ms < until_ms]
        pending.acts = [act for act in pending.acts if act.at_ms >= until_ms]
        for suspect in pending.states.values():
            if not suspect.confirmed and suspect.finding.at_ms < until_ms:
                suspect.confirmed = True
                found.append(suspect.finding)
        return sorted(found)
