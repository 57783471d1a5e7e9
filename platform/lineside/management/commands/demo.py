from argparse import ArgumentParser
from functools import partial
from typing import Any

from journal.errors import InputError
from lineside import command, demo
from lineside.operations.supervision import launch
from reports.schedule import issue_due

_MOST_DAYS = 366


class Command(command.LinesideCommand):
    help = "Run Lineside in a home of its own, with simulated history and live trains"

    def add_arguments(self, parser: ArgumentParser) -> None:
        launch.add_arguments(parser)
        parser.add_argument(
            "--days", type=int, default=14, help="days of history to make on the first start (14)"
        )

    def needs_database(self, options: dict[str, Any]) -> bool:
        # It starts the database itself, once the port is known to be free.
        return False

    def handle(self, *, host: str, port: int, days: int, **options: Any) -> None:
        if not 0 <= days <= _MOST_DAYS:
            raise InputError(f"--days {days} is not between 0 and {_MOST_DAYS}")
        launch.run_everything(host, port, options["workers"], partial(self._fill, days))

    def _fill(self, days: int) -> None:
        for example in demo.missing_examples():
            self.stderr.write(f"Simulating {days} days of trains and failures at {example}", str)
            with command.progress_bar(f"Running {example}") as progress:
                site = demo.make_history(example, days, progress)
            self.catch_up(site)
            demo.acknowledge_old_alarms(site)
            with command.progress_bar(f"Reporting on {example}"):
                issue_due(site)
