"""The `lineside` command."""

import os
import signal
import sys
from contextlib import nullcontext
from io import TextIOWrapper

import django
from django.core.management import execute_from_command_line, get_commands, load_command_class

from lineside import __version__
from lineside.home import find_home

# Django's own commands that need the database running.
_DJANGO_DATABASE_COMMANDS = {
    "changepassword",
    "clearsessions",
    "createsuperuser",
    "dbshell",
    "migrate",
    "shell",
    "showmigrations",
}


def main() -> None:
    # Names such as Žagubica must come out whole under any locale, and JSON is UTF-8 anyway.
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    arguments = sys.argv[1:]
    name = arguments[0] if arguments else "--help"
    if name == "--version":
        print(__version__)
        return
    if name == "demo":
        # Simulated history must never mix with real records.
        os.environ["LINESIDE_HOME"] = str(find_home() / "demo")
        os.environ.pop("LINESIDE_SEAL_FOLDER", None)
    os.environ["DJANGO_SETTINGS_MODULE"] = "lineside.settings"
    django.setup()
    if name in ("-h", "--help") or arguments == ["help"]:
        print(_overview())
        return
    if name != "help" and name not in get_commands():
        print(f"lineside: there is no command {name!r}\n\n{_overview()}", file=sys.stderr)
        sys.exit(2)

    from lineside.command import plain_errors
    from lineside.database import database

    # Unwind as Ctrl-C does, so that an embedded server is stopped on the way out.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    with plain_errors(), database() if name in _DJANGO_DATABASE_COMMANDS else nullcontext():
        execute_from_command_line(["lineside", *arguments])


def _overview() -> str:
    own = sorted(name for name, app in get_commands().items() if app == "lineside")
    lines = [
        f"  {name:<10} {str(load_command_class('lineside', name).help).splitlines()[0]}"
        for name in own
    ]
    footer = "`lineside COMMAND --help` tells more. Django's own commands work too."
    return "\n".join(["usage: lineside COMMAND [options]", "", *lines, "", footer])
