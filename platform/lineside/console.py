"""What all of Lineside's commands share: options, progress and exit codes.

It loads no model, so that a command which only works on files starts quickly.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

from django.core.management.base import BaseCommand, CommandError, CommandParser

from journal.errors import InputError
from lineside.operations.embedded.server import ServiceError

if TYPE_CHECKING:
    from journal.bulk import Progress


class CheckFailedError(CommandError):
    """A check failed on input that was understood. The command exits with 1."""


class ConsoleCommand(BaseCommand):
    """Raise InputError for bad input (exit 2) and CheckFailedError for a failed check (exit 1)."""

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

    def run_from_argv(self, argv: list[str]) -> None:
        self._called_from_command_line = True
        self.run(vars(self.create_parser(argv[0], argv[1]).parse_args(argv[2:])))

    def run(self, options: dict[str, Any]) -> None:
        self.execute(*options.pop("args", ()), **options)


@contextmanager
def progress_bar(description: str) -> Iterator["Progress"]:
    """Yields a function to call with (done, total). It draws on stderr, and only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    # It is slow to load.
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress as RichProgress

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
