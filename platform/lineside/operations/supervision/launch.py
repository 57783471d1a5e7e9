"""Starts the servers and roles for `lineside up` and `lineside demo`."""

import os
import secrets
import shlex
import signal
import socket
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path

from django.conf import settings
from django.contrib.auth.models import User
from django.db import connections
from django.db.models import Q

from journal.locks import wait_for_lock
from journal.seals import seal_all
from lineside.operations.database import database
from lineside.operations.embedded.postgres import Postgres
from lineside.operations.embedded.server import Server
from lineside.operations.embedded.valkey import Valkey
from lineside.operations.supervision import roles
from lineside.operations.supervision.listener import address, listen
from lineside.operations.supervision.supervisor import SUPERVISED, Supervisor, end_with_supervisor

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (127.0.0.1)")
    parser.add_argument("--port", type=int, default=8000, help="port to listen on (8000)")
    parser.add_argument(
        "--workers",
        type=int,
        default=1,
        choices=range(1, 65),
        metavar="N",
        help="Celery workers (1)",
    )


def run_everything(
    host: str, port: int, workers: int, alongside: AbstractContextManager[None] | None = None
) -> None:
    """Run all roles until Ctrl-C. `alongside` is entered once the database is ready."""
    _stop_on_signals()
    with listen(host, port) as listener, _servers() as servers:
        supervisor = Supervisor([*roles.ROLES, *["worker"] * (workers - 1)], servers, listener)
        with alongside or nullcontext():
            try:
                supervisor.start()
                _announce(listener)
                connections.close_all()
                supervisor.watch()
            except KeyboardInterrupt:
                pass
            finally:
                supervisor.stop()
        seal_all()


def run_role(role: str, host: str, port: int, pulse_file: Path | None) -> None:
    with ExitStack() as stack:
        supervised = os.environ.pop(SUPERVISED, None)
        if supervised:
            end_with_supervisor()
        else:
            stack.enter_context(_servers())
        if role == "web":
            listener = socket.socket(fileno=int(supervised)) if supervised else listen(host, port)
            if not supervised:
                _announce(listener)
            connections.close_all()
            roles.run_web(listener)
        else:
            roles.BACKGROUND_ROLES[role](pulse_file.touch if pulse_file else lambda: None)


@contextmanager
def _servers() -> Iterator[list[Server]]:
    with ExitStack() as stack:
        stack.enter_context(database())
        servers: list[Server] = []
        if settings.LINESIDE_EMBEDDED_POSTGRES:
            servers.append(Postgres(settings.LINESIDE_HOME))
        if settings.LINESIDE_EMBEDDED_REDIS:
            servers.append(Valkey(settings.LINESIDE_HOME))
            stack.enter_context(servers[-1].in_use())
        yield servers


def _stop_on_signals() -> None:
    def stop(*_: object) -> None:
        # A second Ctrl-C must not break off the stopping and leave servers behind.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        # Under nohup, the terminal's going away is meant to be ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)


def _announce(listener: socket.socket) -> None:
    lines = [f"Lineside is running at {address(listener)}/"]
    if password := _first_password():
        lines += [
            "  User:      admin",
            f"  Password:  {password}",
            "             (shown only once)",
        ]
    else:
        home = shlex.quote(str(settings.LINESIDE_HOME))
        lines += [f"  Password lost? LINESIDE_HOME={home} lineside changepassword admin"]
    lines += [f"  Home:      {settings.LINESIDE_HOME}", "Press Ctrl-C to stop."]
    print("\n".join(lines), flush=True)


def _first_password() -> str | None:
    """Makes the account `admin` on the first start, which may be on several machines at once."""
    with wait_for_lock("first account"):
        if User.objects.filter(Q(is_superuser=True) | Q(username="admin")).exists():
            return None
        password = secrets.token_hex(10)
        User.objects.create_superuser("admin", password=password)
        return password
