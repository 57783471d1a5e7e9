from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from lineside import command
from lineside.services import launch
from lineside.services.roles import ROLES


class Command(command.Command):
    help = "Run Lineside: the web server, a worker, beat and the runtime"

    def add_arguments(self, parser: ArgumentParser) -> None:
        launch.add_arguments(parser)
        parser.add_argument("--role", choices=ROLES, help="run this role alone")
        parser.add_argument(
            "--pulse-file", type=Path, help="with a background role: touch this file while it works"
        )

    def needs_database(self, options: dict[str, Any]) -> bool:
        # It starts the database itself, once the port is known to be free.
        return False

    def handle(self, *, role: str | None, host: str, port: int, **options: Any) -> None:
        if role:
            launch.run_role(role, host, port, options["pulse_file"])
        else:
            launch.run_everything(host, port, options["workers"])
