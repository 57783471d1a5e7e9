"""Measures a year's availability and the memory that exports take, in a temporary installation."""

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import count, islice
from pathlib import Path
from statistics import median

import django

YEAR_BEGINS = datetime(2025, 1, 1, tzinfo=UTC)
ELEMENTS = 2_000
FAULTS_PER_ELEMENT = 25
HOURS = 365 * 24


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, nargs="*", default=[100_000, 1_000_000])
    sizes = parser.parse_args().events
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(LINESIDE_HOME=home, DJANGO_SETTINGS_MODULE="lineside.settings")
        # A benchmark must never write into a real journal.
        os.environ.pop("DATABASE_URL", None)
        django.setup()
        from lineside.database import database

        with database():
            time_availability()
            for size in sizes:
                weigh_exports(size)


def time_availability() -> None:
    from reports.availability import measure
    from reports.periods import Period

    site = fill("year", a_year())
    year = Period.of_days(site.zone, date(2025, 1, 1), date(2025, 12, 31))
    timings_s = []
    for _ in range(5):
        began = time.perf_counter()
        total = measure(site, year).total
        timings_s.append(time.perf_counter() - began)
    print(f"A year, {ELEMENTS:,} elements, {total.faults:,} faults: {median(timings_s):.2f} s")


def weigh_exports(size: int) -> None:
    site = fill(f"export-{size}", islice(traffic(), size))
    for format in ("jsonl", "csv", "xlsx", "bundle"):
        began = time.perf_counter()
        command = ["export", "--site", site.code, "--format", format]
        process = subprocess.Popen(
            [sys.executable, "-m", "lineside", *command], stdout=subprocess.DEVNULL
        )
        peak_mb = peak_memory_mb(process)
        took_s = time.perf_counter() - began
        print(f"{size:,} events as {format}: {peak_mb:.0f} MB, {took_s:.0f} s", flush=True)


def peak_memory_mb(process: subprocess.Popen) -> float:
    """From /proc, since the peak that wait4 reports includes this process's own at the fork."""
    status, peak_kb = Path(f"/proc/{process.pid}/status"), 0
    while process.poll() is None:
        if found := re.search(r"VmHWM:\s*(\d+)", status.read_text()):
            peak_kb = int(found[1])
        time.sleep(0.05)
    if process.returncode:
        sys.exit(f"{process.args} failed")
    return peak_kb / 1024


def fill(code, happenings):
    from journal.append import append
    from journal.events import NewEvent
    from journal.projection import catch_up
    from journal.sites import ensure_site

    site = ensure_site(code, "Europe/Belgrade")
    events = (
        NewEvent(source="logger", id=str(n), time=at(hour), type=type, element=element, data=data)
        for n, (hour, type, element, data) in enumerate(happenings)
    )
    while batch := list(islice(events, 5_000)):
        append(site, batch)
    catch_up(site)
    return site


def at(hour: float) -> datetime:
    return YEAR_BEGINS + timedelta(hours=hour)


def a_year() -> list[tuple]:
    """Faults, a window for each element and each week, and a silence every third day."""
    chance = random.Random(1)

    def window(element, hour):
        bounds = {"from": at(hour).isoformat(), "to": at(hour + 2).isoformat()}
        return hour, "maintenance.planned", element, bounds

    beat = {"interval_s": 3600}
    history = [(hour, "source.heartbeat", None, beat) for hour in range(HOURS) if hour % 72 > 5]
    history += [window(None, hour) for hour in range(30, HOURS, 7 * 24)]
    for element in map(str, range(ELEMENTS)):
        history.append(window(element, chance.randrange(HOURS)))
        for number in range(FAULTS_PER_ELEMENT):
            hour = chance.randrange(HOURS // 72) * 72 + chance.uniform(6, 68)
            code = {"code": f"code-{number % 5}"}
            history.append((hour, "fault.raised", element, {**code, "severity": "fault"}))
            history.append((hour + chance.uniform(0.1, 3), "fault.cleared", element, code))
    return sorted(history, key=lambda happening: happening[0])


def traffic() -> Iterator[tuple]:
    for number in count():
        data = {"state": ("occupied", "clear")[number // 100 % 2], "locked": False}
        yield number / 360, "section.changed", f"T{number % 100}", data


if __name__ == "__main__":
    main()
