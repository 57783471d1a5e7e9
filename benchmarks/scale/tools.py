"""Timing, reporting, and running Lineside's own processes."""

import math
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import httpx
from django.contrib.auth.models import User
from django.test import Client

from lineside.operations.supervision.listener import listen

COMMAND = [sys.executable, "-m", "lineside"]


def show(what: str, figure: str) -> None:
    print(f"{what:<46} {figure}", flush=True)


def seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def percentile_ms(samples_s: list[float], percent: int) -> float:
    return sorted(samples_s)[math.ceil(len(samples_s) * percent / 100) - 1] * 1000


def administrator() -> User:
    return User.objects.get_or_create(username="bench", is_superuser=True, is_staff=True)[0]


@contextmanager
def process(*arguments: str) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, text=True) as running:
        try:
            yield running
        finally:
            running.terminate()


def free_port() -> int:
    with listen("127.0.0.1", 0) as free:
        return free.getsockname()[1]


@contextmanager
def served(*arguments: str) -> Iterator[httpx.Client]:
    """`lineside up` on loopback, and a client that is logged in to it."""
    port, session = free_port(), Client()
    session.force_login(administrator(), backend="django.contrib.auth.backends.ModelBackend")
    cookies = {name: morsel.value for name, morsel in session.cookies.items()}
    url = f"http://127.0.0.1:{port}"
    with process("up", "--port", str(port), *arguments) as server:
        if not any("Ctrl-C" in line for line in server.stdout):
            raise RuntimeError("the server did not start")
        with httpx.Client(base_url=url, cookies=cookies, timeout=120, trust_env=False) as client:
            yield client


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def measured(*arguments: str) -> Cost:
    """Run a command to its end.

    Memory is sampled from /proc, since getrusage would count this larger process, from which it is
    forked.
    """
    started, peak_kb = time.perf_counter(), 0
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.DEVNULL) as command:
        while command.poll() is None:
            status = Path(f"/proc/{command.pid}/status").read_text()
            peak_kb = int((status.partition("VmHWM:")[2].split() or [peak_kb])[0])
            with suppress(subprocess.TimeoutExpired):
                command.wait(0.05)
    if command.returncode:
        raise RuntimeError(f"lineside {arguments[0]} failed")
    return Cost(time.perf_counter() - started, peak_kb * 1024 / 1e6)
