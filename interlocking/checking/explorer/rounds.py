"""Runs seeded rounds of random steps, each followed by the demand for progress."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from interlocking.checking.explorer.monitored_simulation import (
    MonitoredSimulation,
    Violation,
    ViolationError,
)
from interlocking.checking.explorer.recovery import recover, run_route
from interlocking.checking.explorer.shrink import shrink
from interlocking.checking.explorer.step_chooser import StepChooser
from interlocking.checking.physics.accidents import Accident
from interlocking.layout.model import Layout
from interlocking.simulator.scenario.steps import ScenarioStep, scenario_text
from interlocking.table.derive import derive_table
from interlocking.table.plan import RoutePlan

_STEPS_A_ROUND = 1000

Ending = Callable[[MonitoredSimulation], None]


class ExplorationFailure(NamedTuple):
    """A violation, and the steps that lead to it."""

    violation: Violation
    steps: list[ScenarioStep]

    def scenario(self, title: str) -> str:
        comment = "".join(f"# {line}\n" for line in f"{title}\n{self.violation}".splitlines())
        return comment + scenario_text(self.steps)


@dataclass
class ExplorationResult:
    """The outcome of exploring, with figures that show how much a clean run has exercised."""

    steps: int = 0
    clearings: int = 0
    trains: int = 0
    routes_run: int = 0
    failure: ExplorationFailure | None = None


def explore(
    layout: Layout, steps: int, seed: int, progress: Callable[[int, int], None] | None = None
) -> ExplorationResult:
    """Runs random steps on a layout until the first violation, which it shrinks."""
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
    monitored: MonitoredSimulation | None = None
    # Ways to show the violation again, the one with the most to shrink last.
    retries: list[tuple[int | None, Ending]] = [(None, MonitoredSimulation.finish)]
    try:
        monitored = MonitoredSimulation(layout)
        chooser = StepChooser(monitored, random)
        for _ in range(steps):
            outcome.steps += 1
            monitored.run(chooser.next_step())
        outcome.clearings += monitored.clearings
        outcome.trains += monitored.railway.state.started
        retries.insert(0, (steps, recover))
        recover(monitored)
        for plan in plans:
            retries = [(steps, _ending_with(plan)), (len(monitored.steps), _ending_with(plan))]
            retries.append((None, MonitoredSimulation.finish))
            run_route(monitored, plan)
            outcome.routes_run += 1
        monitored.finish()
    except ViolationError as error:
        outcome.failure = _shrunk(
            layout,
            ExplorationFailure(error.violation, monitored.steps if monitored else []),
            retries,
        )


def _ending_with(plan: RoutePlan) -> Ending:
    def ending(monitored: MonitoredSimulation) -> None:
        recover(monitored)
        run_route(monitored, plan)

    return ending


def _shrunk(
    layout: Layout, failure: ExplorationFailure, retries: list[tuple[int | None, Ending]]
) -> ExplorationFailure:
    """The same failure with as few steps as will show it.

    Only the steps before the recovery are cut: a site is stuck only if that has failed.
    """
    for length, ending in retries:

        def fails(steps: list[ScenarioStep], ending: Ending = ending) -> bool:
            again = replay(layout, steps, ending)
            return again is not None and again.violation[:2] == failure.violation[:2]

        if fails(steps := failure.steps[:length]):
            return replay(layout, shrink(steps, fails), ending) or failure
    return failure


class Judgement(NamedTuple):
    """What came of given steps."""

    failure: ExplorationFailure | None
    beyond_logic: list[Accident]


def replay(
    layout: Layout, steps: Sequence[ScenarioStep], ending: Ending = MonitoredSimulation.finish
) -> ExplorationFailure | None:
    """Runs given steps under the judge and the monitor, and returns the first violation."""
    return judge_steps(layout, steps, ending).failure


def judge_steps(
    layout: Layout,
    steps: Sequence[ScenarioStep],
    ending: Ending = MonitoredSimulation.finish,
    with_monitor: bool = True,
) -> Judgement:
    monitored: MonitoredSimulation | None = None
    failure = None
    try:
        monitored = MonitoredSimulation(layout, with_monitor)
        for step in steps:
            monitored.run(step)
        ending(monitored)
    except ViolationError as error:
        failure = ExplorationFailure(error.violation, monitored.steps if monitored else [])
    return Judgement(failure, monitored.beyond_logic if monitored else [])
