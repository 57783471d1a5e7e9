"""Runs seeded rounds of random steps, each followed by the demand for progress."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from interlocking.checking.explorer.moves import Moves
from interlocking.checking.explorer.recovery import recover, run_route
from interlocking.checking.explorer.shrink import shrink
from interlocking.checking.explorer.trial import MonitoredSimulation, Violation, ViolationError
from interlocking.layout.model import Layout
from interlocking.simulator.scenario.steps import ScenarioStep, scenario_text
from interlocking.table.derive import derive_table
from interlocking.table.plan import RoutePlan

_STEPS_A_ROUND = 1000

Ending = Callable[[MonitoredSimulation], None]


class ExplorationFailure(NamedTuple):
    violation: Violation
    steps: list[ScenarioStep]

    def scenario(self, title: str) -> str:
        comment = "".join(f"# {line}\n" for line in f"{title}\n{self.violation}".splitlines())
        return comment + scenario_text(self.steps)


@dataclass
class ExplorationResult:
    """The figures show how much a clean run has really exercised."""

    steps: int = 0
    clearings: int = 0
    trains: int = 0
    routes_run: int = 0
    failure: ExplorationFailure | None = None


def explore(
    layout: Layout, steps: int, seed: int, progress: Callable[[int, int], None] | None = None
) -> ExplorationResult:
    """Stops at the first violation, and shrinks it."""
    outcome = ExplorationResult()
    while outcome.steps < steps and outcome.failure is None:
        random = Random(f"{seed}/{outcome.steps}")
        _round(layout, random, min(_STEPS_A_ROUND, steps - outcome.steps), outcome)
        if progress:
            progress(outcome.steps, steps)
    return outcome


def _round(layout: Layout, random: Random, steps: int, outcome: ExplorationResult) -> None:
    plans = list(derive_table(layout).routes.values())
    random.shuffle(plans)
    trial: MonitoredSimulation | None = None
    # Ways to show the violation again, the one with the most to shrink last.
    retries: list[tuple[int | None, Ending]] = [(None, MonitoredSimulation.finish)]
    try:
        trial = MonitoredSimulation(layout)
        moves = Moves(trial, random)
        for _ in range(steps):
            outcome.steps += 1
            trial.run(moves.next_step())
        outcome.clearings += trial.clearings
        outcome.trains += trial.railway.state.started
        retries.insert(0, (steps, recover))
        recover(trial)
        for plan in plans:
            retries = [(steps, _ending_with(plan)), (len(trial.steps), _ending_with(plan))]
            retries.append((None, MonitoredSimulation.finish))
            run_route(trial, plan)
            outcome.routes_run += 1
        trial.finish()
    except ViolationError as error:
        outcome.failure = _shrunk(
            layout, ExplorationFailure(error.violation, trial.steps if trial else []), retries
        )


def _ending_with(plan: RoutePlan) -> Ending:
    def ending(trial: MonitoredSimulation) -> None:
        recover(trial)
        run_route(trial, plan)

    return ending


def _shrunk(
    layout: Layout, failure: ExplorationFailure, retries: list[tuple[int | None, Ending]]
) -> ExplorationFailure:
    """Only the steps before the recovery are cut: a site is stuck only if that has failed."""
    for length, ending in retries:

        def fails(steps: list[ScenarioStep], ending: Ending = ending) -> bool:
            again = replay(layout, steps, ending)
            return again is not None and again.violation[:2] == failure.violation[:2]

        if fails(steps := failure.steps[:length]):
            return replay(layout, shrink(steps, fails), ending) or failure
    return failure


def replay(
    layout: Layout, steps: Sequence[ScenarioStep], ending: Ending = MonitoredSimulation.finish
) -> ExplorationFailure | None:
    """Runs given steps under the monitor, and returns the first violation."""
    trial: MonitoredSimulation | None = None
    try:
        trial = MonitoredSimulation(layout)
        for step in steps:
            trial.run(step)
        ending(trial)
    except ViolationError as error:
        return ExplorationFailure(error.violation, trial.steps if trial else [])
    return None
