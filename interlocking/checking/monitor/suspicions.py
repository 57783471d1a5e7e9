"""Hazards wait here for the reporting delay, in case a report on its way explains them."""

from collections.abc import Iterable

from msgspec import Struct

from interlocking.checking.monitor.hazards import Code, Hazard, HazardFinding
from interlocking.checking.monitor.picture import UNSEEN, Picture


class SuspectedHazard(Struct):
    finding: HazardFinding
    confirmed: bool = False


class Pending(Struct):
    """A state that is wrong lasts until it is put right; a wrong act is over once done."""

    states: dict[str, SuspectedHazard] = {}
    acts: list[HazardFinding] = []


class SuspectedHazards:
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

    def restate(self, hazards: Iterable[Hazard], picture: Picture, now: tuple[int, int]) -> None:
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
        for suspicion in pending.states.values():
            if not suspicion.confirmed and suspicion.finding.at_ms < until_ms:
                suspicion.confirmed = True
                found.append(suspicion.finding)
        return sorted(found)
