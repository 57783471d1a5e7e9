"""A whole installation in a temporary home, driven from outside as an administrator would."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

PATIENCE_S = 240
COMMAND = [sys.executable, "-m", "lineside"]

# With external servers, two workers compete for each installation's tasks. Installations that
# run at the same time must not share one of Redis's sixteen databases.
_WORKERS = "2" if os.environ.get("REDIS_URL") else "1"
_first_queue = 1 + 5 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 3)
_queues = cycle(range(_first_queue, _first_queue + 5))


def wait_for(condition, what, patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@dataclass
class Running:
    process: subprocess.Popen
    url: str
    log: Path

    @property
    def password(self):
        """That of `admin`, which is printed on the first start only."""
        return re.search(r"Password: +(\S+)", self.log.read_text())[1]


class Installation:
    """With DATABASE_URL set, it takes a database of its own on that server."""

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="lineside-"))
        self.home = self.folder / "home"
        self.env = {**os.environ, "LINESIDE_HOME": str(self.home)}
        self.env.pop("DJANGO_ALLOW_ASYNC_UNSAFE", None)
        self._database = f"test_{os.urandom(6).hex()}"
        if server := os.environ.get("DATABASE_URL"):
            self._on_server(f"CREATE DATABASE {self._database}")
            self.env["DATABASE_URL"] = urlsplit(server)._replace(path=self._database).geturl()
        if server := os.environ.get("REDIS_URL"):
            self.env["REDIS_URL"] = urlsplit(server)._replace(path=str(next(_queues))).geturl()
        return self

    def __exit__(self, *_):
        if os.environ.get("DATABASE_URL"):
            self._on_server(f"DROP DATABASE {self._database} WITH (FORCE)")
        shutil.rmtree(self.folder)

    def run(self, *arguments, expect=0, **options):
        command = [*COMMAND, *map(str, arguments)]
        result = subprocess.run(
            command, env=self.env, capture_output=True, text=True, timeout=PATIENCE_S, **options
        )
        assert result.returncode == expect, result.stdout + result.stderr
        return result

    def python(self, code):
        """Run code inside the installation, with Django set up, and return what it prints."""
        return self.run("shell", "--no-imports", "--command", code).stdout

    def connect(self):
        """A connection of the tables' owner, while the installation runs."""
        if url := self.env.get("DATABASE_URL"):
            return psycopg.connect(url)
        return psycopg.connect(
            host=self.home / "postgres", user="lineside_owner", dbname="lineside"
        )

    @contextmanager
    def running(self, *arguments):
        """`with installation.running("up") as server:` until it is ready; Ctrl-C at the end."""
        port = free_port()
        log = self.folder / f"{port}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [*COMMAND, *map(str, arguments), "--port", str(port), "--workers", _WORKERS],
                env=self.env,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        url = f"http://127.0.0.1:{port}"
        try:
            wait_for(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None, "the start")
            assert process.poll() is None, log.read_text()
            yield Running(process, url, log)
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(PATIENCE_S)
            print(log.read_text())

    def _on_server(self, statement):
        with psycopg.connect(os.environ["DATABASE_URL"], autocommit=True) as server:
            server.execute(statement)
