"""`lineside layout explore`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

from django.core.management.base import OutputWrapper

from interlocking.checking.explorer.rounds import explore, judge_steps
from interlocking.checking.failures import report as failure_report
from interlocking.checking.failures.campaign import try_failures
from interlocking.layout.model import Layout
from interlocking.layout.problems import suggest
from interlocking.simulator.scenario.runner import FailedExpectation, run_scenario
from interlocking.simulator.scenario.steps import ScenarioError, load_scenario
from interlocking.simulator.simulation import Simulation
from interlocking.table.derive import derive_table
from journal.errors import InputError
from lineside.console import CheckFailedError, progress_bar
from lineside.layout_actions.output import counted, write
from lineside.operations.processes import process_pool, usable_cores


def explore_layout(
    stdout: OutputWrapper,
    layout: Layout,
    /,
    *,
    steps: int,
    seed: int,
    output: Path | None,
    scenario: str | None,
    failures: bool,
    route: list[str],
    format: str | None,
    **_: Any,
) -> None:
    if failures:
        return _try_failures(stdout, layout, route, format, output)
    if route or format:
        raise InputError(f"--{'route' if route else 'format'} goes with --failures: add that")
    if scenario:
        return _judge(stdout, layout, scenario)
    if steps < 1:
        raise InputError(f"--steps {steps}: give 1 or more")
    with progress_bar(f"Exploring {layout.name}") as progress:
        outcome = explore(layout, steps, seed, progress)
    if outcome.failure is None:
        return stdout.write(
            f"{layout.name}: no violation and no stuck route in {outcome.steps} steps with seed"
            f" {seed}. Signals cleared {outcome.clearings} times, {outcome.trains} trains were"
            f" started, and {outcome.routes_run} routes were run after repairs."
        )
    text = outcome.failure.scenario(f"Found by exploring {layout.name} with seed {seed}.")
    stdout.write(text)
    output = output or Path(f"{Path(layout.name).name}-seed-{seed}.scenario")
    write(output, text.encode())
    raise CheckFailedError(f"a violation at step {outcome.steps} is saved as {output}")


def _try_failures(
    stdout: OutputWrapper,
    layout: Layout,
    routes: list[str],
    format: str | None,
    output: Path | None,
) -> None:
    known = derive_table(layout).routes
    for name in routes:
        if name not in known:
            raise InputError(f"--route {name}: there is no such route; {suggest(name, known)}")
    if output and not output.parent.is_dir():  # said now, and not after minutes of work
        raise InputError(f"{output}: there is no such folder; give another --output")
    cores = min(usable_cores(), len(routes or known))
    with (
        process_pool(cores) if cores > 1 else nullcontext() as pool,
        progress_bar(f"Trying failures on {layout.name}") as progress,
    ):
        table = try_failures(layout, routes, progress, pool)
    by_name = "json" if output and output.suffix.lower() == ".json" else "text"
    text = failure_report.FORMATS[format or by_name](table)
    if output:
        write(output, text.encode())
    stdout.write(failure_report.summary(table) if output else text)
    if table.violations:
        raise CheckFailedError(f"{counted(table.violations, 'case')} went wrong")


def _judge(stdout: OutputWrapper, layout: Layout, scenario: str) -> None:
    try:
        steps = load_scenario(scenario)
        results = run_scenario(Simulation.of(layout), steps)
        misses = [result for result in results if isinstance(result, FailedExpectation)]
    except ScenarioError as error:
        raise InputError(f"{scenario}: {error}") from None
    failure, beyond_logic = judge_steps(layout, steps)
    for accident in beyond_logic:
        stdout.write(f"{scenario}: beyond any logic at {accident.at_ms / 1000:g} s: {accident}")
    if wrong := [*misses, *([failure.violation] if failure else [])]:
        raise CheckFailedError("\n".join(f"{scenario}: {each}" for each in wrong))
    stdout.write(f"{scenario}: no violation in {counted(len(steps), 'step')}")
