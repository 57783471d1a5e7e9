"""Runs a movement with nothing wrong, and cuts it into stages."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from interlocking.checking.explorer.monitored_simulation import MonitoredSimulation, Snapshot
from interlocking.checking.failures.movements import Movement, Movements
from interlocking.checking.failures.trial import Change, Trial
from interlocking.simulator.scenario.steps import ScenarioStep

_AFTER_MS = 100
_LAST_MOMENT_MS = 500
_IN_SIGHT_MS = 9000  # too late for a fast train to stop, but time enough for a throw
_SHORTEST_STAGE_MS = 400
_FAR_AHEAD_MS = 90_000
_AT_REST = ("clear", "stop", "open", "free", "normal", "reverse", "on", "off")


class Stage(NamedTuple):
    """A moment of a movement, from which cases branch."""

    at_ms: int
    name: str
    snapshot: Snapshot
    steps: tuple[ScenarioStep, ...]  # those still to come
    inside: tuple[frozenset[str], ...]  # the sections under each train
    is_signalled: bool  # the first train runs on a proceed aspect
    is_under_way: bool  # a train was already moving at an earlier stage


class Ending(NamedTuple):
    """Where a run has left the trains and the site."""

    heads: dict[str, str]  # the piece under each train that is still there
    busy: frozenset[str]  # the routes that are not free, and the crossings that are not open


def ending(monitored: MonitoredSimulation, movement: Movement) -> Ending:
    trains = monitored.railway.state.trains
    names = (*(plan.name for plan in movement.routes), *monitored.layout.crossings)
    return Ending(
        {number: trains[number].legs[-1].piece for number in ("1", "2") if number in trains},
        frozenset(name for name in names if monitored.state(name) not in ("free", "open")),
    )


class SoundRun:
    """A movement as it goes with nothing wrong. Raises ViolationError."""

    def __init__(
        self, monitored: MonitoredSimulation, movements: Movements, movement: Movement
    ) -> None:
        self._monitored, self._movements, self._movement = monitored, movements, movement
        self._start = monitored.snapshot()
        trial = Trial(monitored, movements, movement.steps)
        trial.run()
        self.changes = trial.changes
        self.ending = ending(monitored, movement)
        kinds = monitored.layout.elements
        last = {change[1]: change for change in self.changes}
        self._free_from_ms = {
            name: at_ms
            for name, (at_ms, _, state, locked) in last.items()
            if state in _AT_REST and not locked and kinds.get(name) not in (None, "line")
        }
        # A route's signal takes its commands for as long as the route stands.
        for plan in movement.routes:
            self._free_from_ms.pop(plan.end_signal or "", None)
            if plan.start in self._free_from_ms:
                held = (*plan.sections[:-1], plan.name)
                times_ms = (last[name][0] for name in held if name in last)
                self._free_from_ms[plan.start] = max(self._free_from_ms[plan.start], *times_ms, 0)

    @property
    def is_complete(self) -> bool:
        """Whether every route had its signal cleared, all at once, and a train ran over it."""
        routes = self._movement.routes
        occupied = {name for _, name, state, _ in self.changes if state == "occupied"}
        given = {step.args[0] for step in self._monitored.steps if step.verb == "set-route"}
        cleared = {name for _, name, state, _ in self.changes if state not in ("stop", "dark")}
        return all(
            plan.start in given & cleared and plan.sections[0] in occupied for plan in routes
        )

    def is_behind(self, element: str, stage: Stage) -> bool:
        """Whether the element has done its part for good, by this stage."""
        return stage.at_ms > self._free_from_ms.get(element, stage.at_ms) + _SHORTEST_STAGE_MS

    def is_far_ahead(self, element: str, stage: Stage) -> bool:
        """Whether the element is unlocked, no train is near it, and it will not change for long."""
        next_ms = next(
            (at_ms for at_ms in self._times_ms(element) if at_ms > stage.at_ms), stage.at_ms
        )
        shown = stage.snapshot.shown.get(element, {})
        is_idle = shown.get("state") in ("clear", "open") and not shown.get("locked")
        return is_idle and stage.is_under_way and next_ms - stage.at_ms > _FAR_AHEAD_MS

    def is_tried_alone(self, stage: Stage) -> bool:
        """Whether only one route matters at this stage. That has a movement of its own."""
        from_ms, until_ms = self._own_span_ms
        return not from_ms <= stage.at_ms <= until_ms + _SHORTEST_STAGE_MS

    @cached_property
    def _own_span_ms(self) -> tuple[float, float]:
        kind, routes = self._movement.kind, self._movement.routes
        if kind not in ("line", "onward", "side_by_side"):
            return 0, math.inf
        first, last = routes[0], routes[-1]
        if kind == "side_by_side":
            freed_ms = (min(self._times_ms(plan.name, "free"), default=math.inf) for plan in routes)
            return min(self._times_ms(last.name), default=0), min(freed_ms)
        cleared_ms = min(self._times_ms(first.start))
        if kind == "line":
            return cleared_ms, math.inf
        entered_ms = max(self._times_ms(last.sections[0], "occupied"))
        if not first.line:
            return min(cleared_ms, entered_ms), entered_ms
        # On a line, the second route matters from the last signal before it.
        signals = self._monitored.layout.signals
        passed_ms = (
            ms for name in signals if name != last.start for ms in self._times_ms(name, "stop")
        )
        return max(
            (ms for ms in passed_ms if ms < entered_ms), default=0
        ) - 2 * _IN_SIGHT_MS, entered_ms

    def _times_ms(self, element: str, state: str | None = None) -> list[int]:
        return [ms for ms, name, new, _ in self.changes if name == element and state in (None, new)]

    def changes_after(self, stage: Stage) -> list[Change]:
        return [change for change in self.changes if change[0] > stage.at_ms]

    def stages(self) -> list[Stage]:
        monitored, stages = self._monitored, list[Stage]()
        monitored.restore(self._start)
        trial = Trial(monitored, self._movements, self._movement.steps)
        has_moved = False
        for at_ms, name in sorted(self._moments(), key=lambda moment: moment[0]):
            is_new = not stages or at_ms - stages[-1].at_ms >= _SHORTEST_STAGE_MS
            if at_ms < self._movement.first_stage_ms or not is_new:
                continue
            trial.run(until_ms=at_ms)
            trains = monitored.railway.state.trains
            inside = tuple(frozenset(train.inside) for train in trains.values())
            signalled = "1" in trains and trains["1"].authority == "signalled"
            snapshot, steps = monitored.snapshot(), tuple(trial.steps)
            stages.append(Stage(at_ms, name, snapshot, steps, inside, signalled, has_moved))
            has_moved |= any(not train.stretch.standing for train in trains.values())
        return stages

    def _moments(self) -> Iterator[tuple[int, str]]:
        """The start, each change of state, and two moments before each signal and road."""
        layout = self._monitored.layout
        guarded = {layout.track.section_beyond(signal.at) for signal in layout.signals.values()}
        guarded.update(s for crossing in layout.crossings.values() for s in crossing.road_sections)
        first_ms = min(step.at_ms for step in self._movement.steps if step.verb == "train")
        yield _AFTER_MS, "at the start"
        for at_ms, name, state, _ in self.changes:
            yield at_ms + _AFTER_MS, f"once {name} is {state}"
            if state == "occupied" and name in guarded:
                yield at_ms - _LAST_MOMENT_MS, f"just before the train enters {name}"
                if at_ms - _IN_SIGHT_MS > first_ms:
                    yield at_ms - _IN_SIGHT_MS, f"9 s before the train enters {name}"
