from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from journal.errors import InputError
from lineside import command
from lineside.operations.supervision import launch
from lineside.operations.supervision.roles import BACKGROUND_ROLES, ROLES


class Command(command.LinesideCommand):
    help = "Run Lineside: the web server, a worker, beat and the runtime"

    def add_arguments(self, parser: ArgumentParser) -> None:
        launch.add_arguments(parser)
        parser.add_argument("--role", choices=ROLES, help="run this role alone")
        parser.add_argument(
            "--pulse-file",
            type=Path,
            metavar="PATH",
            help="a background role touches it while it works",
        )

    def needs_database(self, options: dict[str, Any]) -> bool:
        # It starts the database itself, once the port is known to be free.
        return False

    def handle(self, *, role: str | None, host: str, port: int, **options: Any) -> None:
        workers, pulse_file = options["workers"], options["pulse_file"]
        if pulse_file and role not in BACKGROUND_ROLES:
            raise InputError(
                f"--pulse-file needs one of these roles: {', '.join(BACKGROUND_ROLES)}"
            )
        if role and workers > 1:
            raise InputError(
                "--role runs one process: leave --workers out, and run it once for each"
            )
        if role:
            launch.run_role(role, host, port, pulse_file)
        else:
            launch.run_everything(host, port, workers)
