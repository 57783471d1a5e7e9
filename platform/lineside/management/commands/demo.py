from argparse import ArgumentParser
from typing import Any

from journal.errors import InputError
from lineside import command
from lineside.demo.filling import filling
from lineside.operations.supervision import launch

_MOST_DAYS = 366


class Command(command.LinesideCommand):
    help = "Run Lineside in a home of its own, with simulated history and live trains"

    def add_arguments(self, parser: ArgumentParser) -> None:
        launch.add_arguments(parser)
        parser.add_argument(
            "--days",
            type=int,
            help="days of history to make on the first start"
            " (14 at Dolina, and elsewhere back over last month)",
        )

    def needs_database(self, options: dict[str, Any]) -> bool:
        # It starts the database itself, once the port is known to be free.
        return False

    def handle(self, *, host: str, port: int, days: int | None, **options: Any) -> None:
        if days is not None and not 0 <= days <= _MOST_DAYS:
            raise InputError(f"--days {days} is not between 0 and {_MOST_DAYS}")
        self._say("Starting Lineside. The first start sets up its database.")
        launch.run_everything(host, port, options["workers"], filling(days, self._say))

    def _say(self, text: str) -> None:
        self.stderr.write(text, str)
