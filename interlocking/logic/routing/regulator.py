"""Decides when each timetabled train may have its next route (S26). It sets none itself."""

from typing import TYPE_CHECKING

from msgspec import Struct

from interlocking.logic.routing.deadlock import RemainingJourneys, all_can_finish
from interlocking.logic.routing.journeys import Journey, WaitingPlace, journeys

if TYPE_CHECKING:
    from interlocking.logic.core import Core

_DAY_S = 86_400
# Time for points and a crossing, so that the exit signal is clear when the train is due out.
_LEAD_MS = 30_000


class TimetabledTrain(Struct):
    """One train's progress.

    It holds its journey's places from number `passed` to number `granted`.
    """

    started_ms: int | None  # when its plan began; None for a train numbered on its way
    head: int = -1  # in the journey's sections; -1 until it appears
    passed: int = 0
    granted: int = 0


Runs = dict[
    str, TimetabledTrain
]  # trains that share a line stand in the order that they entered it


class Regulator:
    def __init__(self, core: "Core") -> None:
        self._core = core
        self.journeys = journeys(core.layout)

    def may_admit(self, runs: Runs, number: str) -> bool:
        places = self.journeys[number].places
        start = self._core.sections[self.journeys[number].sections[0]]
        if number in runs or start.occupied or start.route or self._holders(runs, places[0]):
            return False
        return self._adds_no_deadlock(runs, (*self._traffic(runs), places))

    def track_progress(self, run: TimetabledTrain, number: str) -> bool:
        """Updates where a train is.

        False once it has arrived and gone, or has left its planned way.
        """
        way = self.journeys[number]
        sections = self._core.describer.state.trains.get(number)
        if sections is None:
            return run.head < 0
        known = [way.sections.index(name) for name in sections if name in way.sections]
        if not known or (run.head == len(way.sections) - 1 and run.head not in known):
            return False
        run.head = max(known)
        # A failed section just past a signal takes the number too, so that alone is no proof.
        run.passed = max(run.passed, sum(run.head > s or min(known) >= s for s in way.route_starts))
        run.granted = max(run.granted, run.passed)
        return True

    def due_ms(self, run: TimetabledTrain, number: str) -> int | None:
        """When the train wants its next route; None until it is near enough."""
        way, index = self.journeys[number], run.granted
        if run.head < 0 or index == len(way.routes) or not self._is_near(run, way):
            return None
        service = self._core.layout.timetable[number]
        standing = way.sections[way.route_starts[index] - 1]
        call = next((call for call in service.calls if call.track == standing), None)
        if call is None or not (call.depart or call.dwell_s):
            return 0
        if run.passed < index or way.sections[run.head] != standing:
            return None
        if call.depart_s is None or run.started_ms is None:
            return 0
        return run.started_ms + (call.depart_s - service.depart_s) % _DAY_S * 1000 - _LEAD_MS

    def grant(self, runs: Runs, number: str) -> bool:
        """Gives a train its next place, if that is free and can lead to no deadlock."""
        run, places = runs[number], self.journeys[number].places
        here, wanted = places[run.granted], places[run.granted + 1]
        if here.toward is not None and self._holders(runs, here)[0] != number:
            return False
        if not all(self._can_follow(runs, other, wanted) for other in self._holders(runs, wanted)):
            return False
        after = {n: r for n, r in runs.items() if n != number or wanted.toward is None}
        after[number] = TimetabledTrain(run.started_ms, run.head, run.passed, run.granted + 1)
        if not self._adds_no_deadlock(runs, self._traffic(after)):
            return False
        run.granted += 1
        if wanted.toward is not None:
            runs[number] = runs.pop(number)
        return True

    def _is_near(self, run: TimetabledTrain, way: Journey) -> bool:
        index, layout = run.granted, self._core.layout
        if run.passed < index:  # a route is asked for ahead only beyond a cleared entry signal
            before = self._core.routes[way.routes[index - 1].name]
            if run.passed < index - 1 or before.line or before.state.authority != "given":
                return False
        between = way.sections[run.head + 1 : way.route_starts[index]]
        return sum(map(layout.track.section_length_m, between)) <= 2 * layout.settings.approach_m

    def _can_follow(self, runs: Runs, other: str, wanted: WaitingPlace) -> bool:
        """Whether a train may follow another onto a line (L1): only on automatic block, and only
        behind a train that is already on the line."""
        if wanted.toward is None or not self._core.lines[wanted.name].automatic:
            return False
        return self.journeys[other].places[runs[other].passed] == wanted

    def _holders(self, runs: Runs, place: WaitingPlace) -> list[str]:
        return [
            number
            for number, run in runs.items()
            for held in self.journeys[number].places[run.passed : run.granted + 1]
            if held.name == place.name
        ]

    def _traffic(self, runs: Runs) -> RemainingJourneys:
        return tuple(self.journeys[number].places[run.granted :] for number, run in runs.items())

    def _adds_no_deadlock(self, runs: Runs, after: RemainingJourneys) -> bool:
        """Whether a change leads to no new deadlock.

        Trains that came unasked may already be stuck; the others need not wait for them.
        """
        return all_can_finish(after) or not all_can_finish(self._traffic(runs))
