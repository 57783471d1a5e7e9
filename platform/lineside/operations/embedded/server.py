"""A server process that several commands share: the first starts it and the last stops it.

All rests on file locks, which the kernel frees however their holder ends. The server inherits the
`alive` lock, so a free lock proves that it is gone, where a process id might have been reused.
"""

import fcntl
import os
import signal
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any, ClassVar

from journal.private_files import private_folder
from lineside.operations.home import link_socket_home

_PATIENCE_S = 300


class ServiceError(RuntimeError):
    """A server or role cannot start. The message says why and what to do."""


class Server(ABC):
    name: ClassVar[str]
    stop_signal: ClassVar[signal.Signals]

    def __init__(self, home: Path) -> None:
        self.home = home
        self.folder = home / self.name
        self.log_path = home / "logs" / f"{self.name}.log"
        self._child: subprocess.Popen[bytes] | None = None

    @abstractmethod
    def prepare(self) -> tuple[list[str], dict[str, Any]]:
        """Ready the folder of a stopped server. Returns its command and further Popen options."""

    @abstractmethod
    def answers(self) -> bool: ...

    def after_start(self) -> None:  # noqa: B027
        """Set up what needs a running server. Nobody else is starting or stopping it meanwhile."""

    @contextmanager
    def in_use(self) -> Iterator[None]:
        private_folder(self.home / "run")
        private_folder(self.log_path.parent)
        with self._open("users") as users:
            fcntl.flock(users, fcntl.LOCK_SH)
            try:
                self.ensure_running()
                yield
            finally:
                with self._start_stop_lock():
                    if try_lock(users):
                        self._stop()
                    users.close()

    def ensure_running(self) -> None:
        with self._start_stop_lock():
            link_socket_home(self.home)
            deadline = time.monotonic() + _PATIENCE_S
            launched = False
            while True:
                if not self.is_alive():
                    if launched:
                        raise ServiceError(f"{self.name} did not start:\n{self._log_tail()}")
                    self._launch()
                    launched = True
                if self.answers():
                    break
                if time.monotonic() > deadline:
                    raise ServiceError(f"{self.name} does not answer: see {self.log_path}")
                time.sleep(0.03)
            self.after_start()

    def is_alive(self) -> bool:
        if self._child:
            self._child.poll()
        with self._open("alive") as alive:
            # Shared, so that two who ask at once do not take each other for the server.
            return not try_lock(alive, fcntl.LOCK_SH)

    def pid(self) -> int:
        return int(self._path("alive").read_text())

    def _launch(self) -> None:
        command, options = self.prepare()
        with self._open("alive") as alive, self.log_path.open("ab") as log:
            fcntl.flock(alive, fcntl.LOCK_EX)
            alive.truncate(0)
            # The shell notes its own id and becomes the server, so the id is never missing.
            self._child = subprocess.Popen(
                ["/bin/sh", "-c", 'echo $$ >&0 && exec "$@"', "sh", *command],
                stdin=alive,
                stdout=log,
                stderr=log,
                cwd=self.folder,
                pass_fds=[alive.fileno()],
                start_new_session=True,
                **options,
            )

    def _stop(self) -> None:
        if self.is_alive():
            with suppress(ProcessLookupError, ValueError):
                os.kill(self.pid(), self.stop_signal)
        deadline = time.monotonic() + _PATIENCE_S
        while self.is_alive():
            if time.monotonic() > deadline:
                raise ServiceError(f"{self.name} does not stop: see {self.log_path}")
            time.sleep(0.02)
        if self._child:
            self._child.wait()

    @contextmanager
    def _start_stop_lock(self) -> Iterator[None]:
        with self._open("turn") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _path(self, purpose: str) -> Path:
        return self.home / "run" / f"{self.name}.{purpose}"

    def _open(self, purpose: str) -> IO[str]:
        return self._path(purpose).open("a+")

    def _log_tail(self) -> str:
        return "\n".join(self.log_path.read_text(errors="replace").splitlines()[-8:])


def try_lock(file: IO[str], kind: int = fcntl.LOCK_EX) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def wheel_folder(package: str, variable: str) -> Path:
    """Where a wheel's files are, without running its Python wrapper."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ServiceError(
            f"{variable} is not set and the embedded server is not installed: set it, or install"
            " Lineside with its extra, lineside[embedded]"
        )
    return Path(spec.origin).parent
