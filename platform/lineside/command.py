"""What the commands that work on an installation share: the database's lifetime, and deriving."""

import getpass
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import psycopg
from django.db import OperationalError

from history.deriving import catch_up
from journal.models import Site
from journal.seals import seal_all
from lineside.console import CheckFailedError as CheckFailedError
from lineside.console import ConsoleCommand
from lineside.console import progress_bar as progress_bar
from lineside.operations.database import database
from lineside.operations.embedded.server import ServiceError


class LinesideCommand(ConsoleCommand):
    """The base of Lineside's commands."""

    # With no beat running, nothing else would seal what a command has stored.
    seals_afterwards = True

    def needs_database(self, options: dict[str, Any]) -> bool:
        return True

    def run(self, options: dict[str, Any]) -> None:
        with database() if self.needs_database(options) else nullcontext():
            super().run(options)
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
def plain_database_errors() -> Iterator[None]:
    try:
        yield
    except (OperationalError, psycopg.OperationalError) as error:
        raise ServiceError(f"PostgreSQL: {str(error).strip()}") from None
