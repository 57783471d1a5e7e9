"""The `lineside` command."""

import gc
import os
import signal
import sys
from contextlib import AbstractContextManager, nullcontext
from io import TextIOWrapper
from typing import NoReturn

import django
from django.conf import settings
from django.core.management import execute_from_command_line, get_commands, load_command_class

from journal.errors import InputError
from lineside import __version__
from lineside.console import plain_errors
from lineside.layout_actions import ACTIONS
from lineside.operations.environment import check_environment
from lineside.operations.home import find_home

# Django's own commands that need the database running.
_DJANGO_DATABASE_COMMANDS = {
    "changepassword",
    "clearsessions",
    "createsuperuser",
    "dbshell",
    "makemigrations",
    "migrate",
    "shell",
    "showmigrations",
    "sqlmigrate",
}
# Those that would seem to work: the first serves no live page, and the second finds no test.
_INSTEAD = {"runserver": "lineside up", "test": "make test"}


def main() -> None:
    # Names such as Žagubica must come out whole under any locale, and JSON is UTF-8 anyway.
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    arguments = sys.argv[1:]
    name = arguments[0] if arguments else "--help"
    if name == "--version":
        print(__version__)
        return
    if name in _INSTEAD:
        _refuse(f"use `{_INSTEAD[name]}` instead of {name}")
    if name == "layout" and arguments[1:2] and arguments[1] in ACTIONS:
        _run_without_apps(arguments)
        return
    _set_up_django(for_demo=name == "demo")
    if name in ("-h", "--help") or arguments == ["help"]:
        print(_overview())
        return
    if name != "help" and name not in get_commands():
        _refuse(f"there is no command {name!r}\n\n{_overview()}")

    from lineside.command import plain_database_errors

    # Unwind as Ctrl-C does, so that an embedded server is stopped on the way out.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    with plain_errors(), plain_database_errors(), _database_for(name):
        execute_from_command_line(["lineside", *arguments])


def _run_without_apps(arguments: list[str]) -> None:
    """Loading the apps would take far longer than the work."""
    settings.configure(LANGUAGE_CODE="en", USE_I18N=False)

    from lineside.layout_actions.command import LayoutFileCommand

    with plain_errors():
        LayoutFileCommand().run_from_argv(["lineside", *arguments])


def _set_up_django(*, for_demo: bool) -> None:
    try:
        check_environment(os.environ)
    except InputError as error:
        _refuse(str(error))
    if for_demo:
        # Simulated history must never mix with real records.
        os.environ["LINESIDE_HOME"] = str(find_home() / "demo")
        os.environ.pop("LINESIDE_SEAL_FOLDER", None)
        os.environ.pop("LINESIDE_S3_URL", None)
        os.environ.pop("LINESIDE_BACKUP_TO", None)
    os.environ["DJANGO_SETTINGS_MODULE"] = "lineside.settings"
    # What is imported now lives as long as the process, so collections need never look at it.
    gc.disable()
    django.setup()
    gc.freeze()
    gc.enable()


def _database_for(name: str) -> AbstractContextManager[None]:
    """A running database for those of Django's commands that need one.

    Lineside's own commands start it themselves.
    """
    from lineside.operations.database import database

    if name not in _DJANGO_DATABASE_COMMANDS:
        return nullcontext()
    # A migration that is still being written must not reach the developer's data.
    return database(migrated=name not in ("makemigrations", "sqlmigrate"))


def _overview() -> str:
    own = sorted(name for name, app in get_commands().items() if app == "lineside")
    lines = [
        f"  {name:<10} {str(load_command_class('lineside', name).help).splitlines()[0]}"
        for name in own
    ]
    footer = "`lineside COMMAND --help` tells more. `lineside changepassword NAME` sets a password."
    return "\n".join(["usage: lineside COMMAND [options]", "", *lines, "", footer])


def _refuse(message: str) -> NoReturn:
    print(f"lineside: {message}", file=sys.stderr)
    sys.exit(2)
