"""Tries each disturbance at each stage of each movement, and records what comes of it."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import groupby

import msgspec

from interlocking.checking.explorer.monitored_simulation import (
    MonitoredSimulation,
    Violation,
    ViolationError,
)
from interlocking.checking.explorer.recovery import recover, run_route
from interlocking.checking.explorer.rounds import ExplorationFailure
from interlocking.checking.failures.disturbances import ANOTHER_TRAIN, Disturbance, disturbances
from interlocking.checking.failures.movements import Movement, Movements
from interlocking.checking.failures.results import Effect, FailureTable, Row, Skip
from interlocking.checking.failures.stages import SoundRun, Stage, ending
from interlocking.checking.failures.trial import Trial
from interlocking.layout.model import Layout
from interlocking.logic.assembly import COMMANDS
from interlocking.simulator.scenario.steps import ScenarioStep
from interlocking.table.plan import RoutePlan

# What a unit of the logic remembers without acting on it: when something happened, and why.
_HISTORY = re.compile(rb'"\w+_ms":\d+|"reason":(?:"\w+"|null)')
_NOTHING_WRONG = Disturbance("", "nothing wrong", ())


def try_failures(
    layout: Layout,
    routes: Collection[str] = (),
    progress: Callable[[int, int], None] | None = None,
    pool: Executor | None = None,
) -> FailureTable:
    """The table of failures and effects for a layout, or for the movements of some routes.

    Each first route is a campaign of its own, so the table is the same with and without a pool.
    """
    by_route = groupby(Movements(layout).listed(routes), key=lambda each: each.routes[:1])
    shares = [list(movements) for _, movements in by_route]
    table = FailureTable(layout.name)
    parts = (pool.map if pool else map)(partial(_try_movements, layout), shares)
    for done, part in enumerate(parts, start=1):
        table.add(part)
        if progress:
            progress(done, len(shares))
    return table


def _try_movements(layout: Layout, movements: Sequence[Movement]) -> FailureTable:
    campaign = Campaign(layout)
    for movement in movements:
        campaign.try_movement(movement)
    return campaign.table


class Campaign:
    """The cases of one layout. They are judged by physics alone, and branch from snapshots."""

    def __init__(self, layout: Layout) -> None:
        self.table = FailureTable(layout.name)
        self.movements = Movements(layout)
        self._monitored = MonitoredSimulation(layout, with_monitor=False)
        self._start = self._monitored.snapshot()
        self._endings: set[int] = set()  # those that have been recovered from
        self._at_rest: set[tuple[str, bytes]] = set()  # the units' states that every route ran from

    def try_movement(
        self, movement: Movement, wanted: Callable[[Disturbance], bool] = lambda _: True
    ) -> None:
        monitored, table = self._monitored, self.table
        monitored.restore(self._start)
        try:
            sound = SoundRun(monitored, self.movements, movement)
        except ViolationError as error:
            return self._note_violation(self._row(_NOTHING_WRONG), error.violation, movement.name)
        if not sound.is_complete:
            is_pair = len(movement.routes) > 1
            table.skipped["refused_pair" if is_pair else "no_run"] += 1
            table.not_run += [] if is_pair else [movement.name]
            return None
        stages, rivals = sound.stages(), self.movements.touching(movement)
        table.skipped["tried_alone"] += sum(map(sound.is_tried_alone, stages))
        stages = [stage for stage in stages if not sound.is_tried_alone(stage)]
        if not stages:
            return None
        table.movements.append(movement.name)
        table.stages += len(stages)
        self._try_case(movement, sound, stages[0], _NOTHING_WRONG, rivals)
        for disturbance in filter(wanted, disturbances(monitored.simulation.field, movement)):
            settled: Skip | None = None
            for stage in stages:
                if skip := settled or _cannot_bear(sound, stage, disturbance):
                    table.skipped[skip] += 1
                    continue
                effects = self._try_case(movement, sound, stage, disturbance, rivals)
                if disturbance.needs == "train_signalled":
                    settled = "same_overrun"
                elif disturbance.lasting and effects == {"none"}:
                    settled = "dormant"
        return None

    def _row(self, disturbance: Disturbance) -> Row:
        key = disturbance.element, disturbance.name
        return self.table.rows.setdefault(key, Row(*key, disturbance.kind))

    def _try_case(
        self,
        movement: Movement,
        sound: SoundRun,
        stage: Stage,
        disturbance: Disturbance,
        rivals: Sequence[RoutePlan],
    ) -> set[Effect]:
        """Runs a case once for each rival route that the logic accepts, and once with none."""
        row, effects = self._row(disturbance), set[Effect]()
        row.cases += 1
        try:
            while True:
                trial = self._begin(stage, disturbance, rivals)
                if trial is None:
                    effects = {"refused"}
                    break
                if disturbance.kind == "command" and self._is_unchanged(stage):
                    effects = {"none"}
                    break
                trial.run()
                if trial.rival is None:
                    effects = set(self._effects(movement, sound, stage, trial))
                    row.detected_as.update(code for _, code in trial.faults)
                self._end(trial, row, with_follower=movement.kind == "line")
                if trial.rival is None:
                    break
                self.table.rival_runs += 1
                rivals = [plan for plan in rivals if plan is not trial.rival]
        except ViolationError as error:
            self._note_violation(row, error.violation, f"{movement.name}, {stage.name}")
            return set()
        row.effects |= effects
        return effects

    def _begin(
        self, stage: Stage, disturbance: Disturbance, rivals: Sequence[RoutePlan]
    ) -> Trial | None:
        """Goes back to a stage and starts the disturbance. None if the logic refuses it."""
        monitored = self._monitored
        monitored.restore(stage.snapshot)
        steps = [ScenarioStep(stage.at_ms + ms, a[0], a[1:]) for ms, a in disturbance.steps]
        if disturbance.kind != "command":
            return Trial(monitored, self.movements, [*steps, *stage.steps], rivals)
        trial = Trial(monitored, self.movements, stage.steps, rivals)
        return trial if trial.take(steps[0].verb, *steps[0].args) else None

    def _is_unchanged(self, stage: Stage) -> bool:
        """Whether a command has left the logic as it was, so that the run goes on as ever."""
        monitored = self._monitored
        if monitored.shown != stage.snapshot.shown or monitored.faults != stage.snapshot.faults:
            return False
        return msgspec.json.encode(monitored.core.save()) in stage.snapshot.core

    def _end(self, trial: Trial, row: Row, with_follower: bool) -> None:
        """Sends a following train, repairs the site and tries its routes.

        Many stages end alike, and each such ending is taken further only once.
        """
        monitored, table = self._monitored, self.table
        places = sorted((n, *t.inside) for n, t in monitored.railway.state.trains.items())
        logic = _HISTORY.sub(b"", b"".join(monitored.core.save().states.values()))
        key = hash((row.element, row.failure, logic, *places))
        if key not in self._endings:
            rival = trial.rival
            if with_follower and self._may_mislead_the_line(row.element):
                trial.send_follower()
            if trial.rival is rival:
                self._endings.add(key)
                self._recover(row)
        table.attempts += trial.attempts
        row.beyond_logic.update(filter(None, (each.limit for each in monitored.beyond_logic)))

    def _may_mislead_the_line(self, element: str) -> bool:
        return self._monitored.layout.elements.get(element) in (None, "section", "line")

    def _recover(self, row: Row) -> None:
        monitored, table = self._monitored, self.table
        first = len(monitored.steps)
        recover(monitored)
        table.recoveries += 1
        verbs = (step.verb for step in monitored.steps[first:])
        row.restored_by.update(v for v in verbs if v in COMMANDS and COMMANDS[v].counted)
        units = monitored.core.save().states.items()
        states = {(key, _HISTORY.sub(b"", bytes(state))) for key, state in units}
        if not states <= self._at_rest:
            self._at_rest |= states
            for plan in self.movements.routes.values():
                run_route(monitored, plan)
                table.routes_run += 1

    def _effects(
        self, movement: Movement, sound: SoundRun, stage: Stage, trial: Trial
    ) -> Iterator[Effect]:
        monitored, layout = self._monitored, self._monitored.layout
        expected, found = sound.changes_after(stage), ending(monitored, movement)
        trains = monitored.railway.state
        if "9" in trains.trains:
            yield "wagon_stopped"
        if trial.changes == expected and found == sound.ending:
            yield "none"
            return
        effects: list[Effect] = []
        new = [change for change in trial.changes if change not in expected]
        entered_ms = {at_ms for at_ms, _, state, _ in trial.changes if state == "occupied"}
        for at_ms, name, state, _ in new:
            was_clear = stage.snapshot.shown[name]["state"] not in ("stop", "dark")
            at_once = at_ms == stage.at_ms or at_ms not in entered_ms
            if name in layout.signals and state in ("stop", "dark") and was_clear and at_once:
                effects.append("signal_to_stop")
        if any(incident.kind == "passed_at_stop" for incident in trains.incidents):
            effects.append("passed_at_stop")
        if found.heads != sound.ending.heads:
            effects.append("train_held")
        elif _last_entry_ms(trial.changes) > _last_entry_ms(expected) > 0:
            effects.append("train_slowed")
        for name in found.busy - sound.ending.busy:
            effects.append("road_stays_closed" if name in layout.crossings else "stays_locked")
        yield from effects or ["other_change"]

    def _note_violation(self, row: Row, violation: Violation, where: str) -> None:
        row.violations += 1
        title = f"{where}: {row.element} {row.failure}".replace(":  ", ": ")
        row.offer(ExplorationFailure(violation, list(self._monitored.steps)), title)


def _last_entry_ms(changes: Sequence[tuple[int, str, str, bool]]) -> int:
    return max((at_ms for at_ms, _, state, _ in changes if state == "occupied"), default=0)


def _cannot_bear(sound: SoundRun, stage: Stage, disturbance: Disturbance) -> Skip | None:
    """Why a disturbance at this stage cannot bear on the movement, if it cannot."""
    element = disturbance.element
    is_possible = {
        "nothing": True,
        "train_inside": any(element in sections for sections in stage.inside),
        "train_alone_inside": frozenset((element,)) in stage.inside,
        "train_signalled": stage.is_signalled,
    }[disturbance.needs]
    if not is_possible:
        return "no_train"
    if disturbance.name == ANOTHER_TRAIN:
        return None
    if sound.is_behind(element, stage):
        return "behind"
    return "far_ahead" if sound.is_far_ahead(element, stage) else None
