"""Starts the roles as processes, starts them again when they die, and stops them all."""

import logging
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from http.client import HTTPConnection, HTTPException

from lineside.operations.embedded.server import Server, ServiceError
from lineside.operations.supervision.listener import WILDCARDS

logger = logging.getLogger(__name__)

# Tells a role that a supervisor looks after the servers, and gives the web role its socket.
SUPERVISED = "LINESIDE_SUPERVISED_SOCKET"

_START_PATIENCE_S = 120
_STOP_PATIENCE_S = 10
_RESTART_PAUSE_S = 2


class _Child:
    def __init__(self, role: str, listener: socket.socket) -> None:
        self.role = role
        self.started_at = time.monotonic()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "lineside", "up", "--role", role],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env={**os.environ, SUPERVISED: str(listener.fileno())},
            pass_fds=[listener.fileno()] if role == "web" else [],
            # Ctrl-C reaches the supervisor alone, which then stops things in order.
            start_new_session=True,
        )

    def end(self, deadline: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(max(0, deadline - time.monotonic()))
        self.process.kill()
        self.process.communicate()


class Supervisor:
    def __init__(
        self, roles: Sequence[str], servers: Sequence[Server], listener: socket.socket
    ) -> None:
        self._roles = roles
        self._servers = servers
        self._listener = listener
        self._children: list[_Child] = []

    def start(self) -> None:
        """Start every role, and return once the web server answers."""
        for role in self._roles:
            self._children.append(_Child(role, self._listener))
        deadline = time.monotonic() + _START_PATIENCE_S
        while not self._web_answers():
            for child in self._children:
                if child.process.poll() is not None:
                    raise ServiceError(f"the {child.role} role could not start; see above for why")
            if time.monotonic() > deadline:
                raise ServiceError("the web server does not answer")

    def watch(self) -> None:
        while True:
            time.sleep(0.25)
            for server in self._servers:
                _restart_if_stopped(server)
            for index, child in enumerate(self._children):
                pause_is_over = time.monotonic() > child.started_at + _RESTART_PAUSE_S
                if (code := child.process.poll()) is not None and pause_is_over:
                    logger.warning("The %s role ended (%d); starting it again", child.role, code)
                    child.end(0)
                    self._children[index] = _Child(child.role, self._listener)

    def stop(self) -> None:
        for child in self._children:
            child.process.terminate()
        deadline = time.monotonic() + _STOP_PATIENCE_S
        for child in self._children:
            child.end(deadline)

    def _web_answers(self) -> bool:
        host, port = self._listener.getsockname()[:2]
        web = HTTPConnection(WILDCARDS.get(host, host), port, timeout=2)
        try:
            web.request("GET", "/healthz")
            # With a full disk it says 503, and must still start so that people can read.
            if web.getresponse().status in (200, 503):
                return True
        except (OSError, HTTPException):
            pass
        finally:
            web.close()
        time.sleep(0.1)
        return False


def _restart_if_stopped(server: Server) -> None:
    if not server.is_alive():
        logger.warning("%s has stopped; starting it again", server.name)
        try:
            server.ensure_running()
        except (ServiceError, OSError) as error:
            logger.error("%s", error)
            time.sleep(_RESTART_PAUSE_S)


def end_with_supervisor() -> None:
    """In a role: exit when the supervisor's end of standard input closes, as after kill -9."""

    def wait() -> None:
        while os.read(0, 1):
            pass
        os._exit(1)

    threading.Thread(target=wait, name="lifeline", daemon=True).start()
