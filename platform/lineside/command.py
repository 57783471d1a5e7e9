"""What all of Lineside's commands share: the database's lifetime, progress and exit codes."""

import getpass
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NoReturn

import psycopg
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import OperationalError
from rich.console import Console
from rich.markup import escape
from rich.progress import Progress as RichProgress

from history.deriving import catch_up
from journal.bulk import Progress
from journal.errors import InputError
from journal.models import Site
from journal.seals import seal_all
from lineside.operations.database import database
from lineside.operations.embedded.server import ServiceError


class CheckFailedError(CommandError):
    """A check failed on input that was understood. The command exits with 1."""


class LinesideCommand(BaseCommand):
    """The base of Lineside's commands.

    Raise InputError for bad input (exit 2) and CheckFailedError for a failed check (exit 1).
    """

    # With no beat running, nothing else would seal what a command has stored.
    seals_afterwards = True

    requires_system_checks: list[str] = []
    suppressed_base_arguments = {
        "--force-color",
        "--no-color",
        "--pythonpath",
        "--settings",
        "--traceback",
        "--verbosity",
        "--version",
    }

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        # A script that wrote --time for --timezone would break when an option --time-limit came.
        return super().create_parser(prog_name, subcommand, allow_abbrev=False, **kwargs)

    def needs_database(self, options: dict[str, Any]) -> bool:
        return True

    def run_from_argv(self, argv: list[str]) -> None:
        self._called_from_command_line = True
        options = vars(self.create_parser(argv[0], argv[1]).parse_args(argv[2:]))
        with database() if self.needs_database(options) else nullcontext():
            self.execute(*options.pop("args", ()), **options)
            if self.needs_database(options) and self.seals_afterwards:
                seal_all()

    def catch_up(self, site: Site) -> None:
        """Bring derived data up to date before reading it."""
        with progress_bar(f"Deriving {site.code}") as progress:
            catch_up(site, progress=progress)
        self.warn_of_failures(site)

    def warn_of_failures(self, site: Site) -> None:
        for failure in site.projection_failures.order_by("position")[:10]:
            self.stderr.write(f"warning: {site.code}: {failure}")


def operator() -> str:
    """Who gave the command, marked so as not to pass for an account of the same name."""
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):
        return "command line"


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """Yields a function to call with (done, total). It draws on stderr, and only on a terminal."""
    console = Console(stderr=True)
    with RichProgress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(escape(description), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn the failures that a user can do something about into one line and an exit code."""
    try:
        yield
        sys.stdout.flush()
    except InputError as error:
        _exit(error, 2)
    except CommandError as error:
        _exit(error, error.returncode)
    except (OperationalError, psycopg.OperationalError) as error:
        _exit(f"PostgreSQL: {str(error).strip()}", 1)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except (ServiceError, OSError) as error:
        _exit(error, 1)
    except KeyboardInterrupt:
        sys.exit(130)


def _exit(message: object, code: int) -> NoReturn:
    print(f"lineside: {message}", file=sys.stderr)
    sys.exit(code)
