"""Runs a scenario on a simulation."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from interlocking.layout.problems import suggest
from interlocking.logic.assembly import COMMANDS
from interlocking.logic.verbs import Refusal
from interlocking.simulator.assembly import STEPS
from interlocking.simulator.scenario import expectations
from interlocking.simulator.scenario.steps import ScenarioError, ScenarioStep
from interlocking.simulator.simulation import Simulation, StepRecord
from interlocking.table.derive import element_kinds

_OWN_VERBS = ("expect", "wait", "restart")


class FailedExpectation(NamedTuple):
    """An expectation that was not met."""

    step: ScenarioStep
    found: str

    def __str__(self) -> str:
        return f"line {self.step.line}: `{self.step}` missed: {self.found}"


def run_scenario(
    simulation: Simulation, steps: Sequence[ScenarioStep]
) -> Iterator[StepRecord | FailedExpectation]:
    """Starts a new simulation and runs every step. Raises ScenarioError for a malformed one.

    A malformed command is no error here: the interlocking refuses it, as it would on the panel.
    """
    _check(simulation, steps)
    picture = expectations.ReportedStates()

    def noted(records: list[StepRecord]) -> list[StepRecord]:
        picture.take(event for record in records for event in record.events)
        return records

    yield from noted(simulation.restart())
    for step in steps:
        while (due_ms := simulation.next_due_ms) is not None and due_ms < step.at_ms:
            yield from noted(simulation.advance(due_ms))
        yield from noted(simulation.advance(step.at_ms))
        if step.verb == "expect":
            if found := picture.found_instead(step.args):
                yield FailedExpectation(step, found)
        elif step.verb == "restart":
            yield from noted(simulation.restart())
        elif step.verb != "wait":
            try:
                records = simulation.act(step.verb, step.args)
            except Refusal as refusal:
                raise ScenarioError(str(refusal), step.line) from None
            yield from noted(records)


def _check(simulation: Simulation, steps: Sequence[ScenarioStep]) -> None:
    kinds = element_kinds(simulation.field.layout)
    for step in steps:
        if step.verb == "expect":
            expectations.check_form(step, kinds)
        elif step.verb in STEPS:
            try:
                simulation.field.check(step.verb, step.args)
            except Refusal as refusal:
                raise ScenarioError(str(refusal), step.line) from None
        elif step.verb in _OWN_VERBS and step.args:
            message = f"`{step.verb}` takes no argument; the time at the line's start says when"
            raise ScenarioError(message, step.line)
        elif step.verb not in COMMANDS and step.verb not in _OWN_VERBS:
            advice = suggest(step.verb, [*COMMANDS, *STEPS, *_OWN_VERBS])
            raise ScenarioError(f"unknown verb '{step.verb}'; {advice}", step.line)
