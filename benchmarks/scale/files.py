"""The peak memory of importing a log and exporting it again, each as a command of its own."""

import math
import os
import subprocess
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.scale.tools import COMMAND, show

# A workbook of millions of rows is slow to write, and of little use.
_FORMATS = {"jsonl": math.inf, "csv": math.inf, "bundle": math.inf, "xlsx": 1_000_000}


def measure(rows: int) -> None:
    start = datetime(2020, 1, 1, tzinfo=UTC)
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log.csv"
        with log.open("w") as file:
            file.write("time,element,state\n")
            for row in range(rows):
                when = start + timedelta(seconds=row * 5)
                state = "occupied" if row // 200 % 2 else "clear"
                file.write(f"{when:%Y-%m-%d %H:%M:%S},S{row % 200},{state}\n")
        site = f"--site=import-{os.urandom(3).hex()}"
        maps = [f"--map={field}={field}" for field in ("time", "element", "state")]
        show(
            f"import of {rows:,} rows",
            _run(rows, "ingest", str(log), site, "--timezone=UTC", *maps),
        )
        for format, most_rows in _FORMATS.items():
            if rows <= most_rows:
                figures = _run(rows, "export", site, f"--format={format}", f"--output={log}")
                show(f"export as {format}, {log.stat().st_size / 1e6:,.0f} MB", figures)


def _run(count: int, *arguments: str) -> str:
    """The peak memory and speed of a command.

    Memory is sampled from /proc, since getrusage would count this larger process, from which it is
    forked.
    """
    started, peak_kb = time.perf_counter(), 0
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.DEVNULL) as command:
        while command.poll() is None:
            status = Path(f"/proc/{command.pid}/status").read_text()
            peak_kb = int((status.partition("VmHWM:")[2].split() or [peak_kb])[0])
            time.sleep(0.05)
    if command.returncode:
        raise RuntimeError(f"lineside {arguments[0]} failed")
    return f"{peak_kb * 1024 / 1e6:.0f} MB, {count / (time.perf_counter() - started):,.0f} a second"
