"""How long a command that needs no database takes, and the demo until its first page."""

import os
import statistics
import subprocess
import tempfile
import time
from unittest.mock import patch

import httpx

from benchmarks.scale.tools import COMMAND, free_port, process, seconds, show


def measure() -> None:
    table = [*COMMAND, "layout", "table", "lipa"]
    taken_s = statistics.median(seconds(subprocess.check_output, table) for _ in range(9))
    show("lineside layout table lipa", f"{taken_s:.2f} s")
    port, started = free_port(), time.perf_counter()
    with (
        tempfile.TemporaryDirectory(prefix="lineside-bench-") as home,
        patch.dict(os.environ, LINESIDE_HOME=home),
        process("demo", "--port", str(port)) as demo,
    ):
        if not any("Ctrl-C" in line for line in demo.stdout):
            raise RuntimeError("the demo did not start")
        httpx.get(f"http://127.0.0.1:{port}/admin/login/", trust_env=False).raise_for_status()
        show("lineside demo, to its first page", f"{time.perf_counter() - started:.1f} s")
