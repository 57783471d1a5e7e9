from argparse import ArgumentParser
from typing import Any

from interlocking.layout.problems import LayoutError
from interlocking.loader import load_layout
from interlocking.simulator.scenario.runner import FailedExpectation, run_scenario
from interlocking.simulator.scenario.steps import ScenarioError, load_scenario
from interlocking.simulator.scenario.transcript import Transcript
from interlocking.simulator.simulation import Simulation
from journal.errors import InputError
from lineside import command


class Command(command.LinesideCommand):
    help = "Run a scenario on a layout, and print its events as JSON Lines"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("layout", metavar="LAYOUT", help="a layout file or an example's name")
        parser.add_argument("scenario", metavar="SCENARIO", help="a scenario file")
        parser.add_argument(
            "--seed", type=int, default=0, help="for the simulator's random choices"
        )
        parser.add_argument("--inputs", action="store_true", help="print the raw inputs too")

    def needs_database(self, options: dict[str, Any]) -> bool:
        return False

    def handle(self, *, layout: str, scenario: str, seed: int, inputs: bool, **_: Any) -> None:
        misses = 0
        try:
            site = load_layout(layout)
            transcript = Transcript(site.name, with_inputs=inputs)
            for result in run_scenario(Simulation.of(site, seed), load_scenario(scenario)):
                if isinstance(result, FailedExpectation):
                    misses += 1
                    self.stderr.write(f"{scenario}: {result}")
                else:
                    for line in transcript.lines(result):
                        self.stdout.write(line)
        except LayoutError as error:
            raise InputError(str(error)) from None
        except ScenarioError as error:
            raise InputError(f"{scenario}: {error}") from None
        if misses:
            raise command.CheckFailedError(f"{misses} of the scenario's checks missed")
