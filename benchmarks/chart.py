"""Times the chart on a simulated year of 20 busy track relays, with one drop of 50 ms."""

import argparse
import os
import re
import shutil
import statistics
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import django
import numpy as np

DAY_MS, DAYS = 86_400_000, 365
START = datetime(2025, 1, 1, tzinfo=UTC)
NAMES = [f"T{number:02} TR" for number in range(1, 21)]
# The relay, the day and the millisecond of that day.
DROP = NAMES[6], 200, 60_000
RUNS = 5


def day_of(name: str, day: int, changes: int) -> list[tuple[int, str, str]]:
    """A relay's reports on one day: a drop of 15 to 60 s for each train."""
    random, trains = np.random.default_rng([NAMES.index(name), day]), changes // 2
    slot = (DAY_MS - 2 * DROP[2]) // trains
    downs = 2 * DROP[2] + np.arange(trains) * slot + random.integers(0, slot - 65_000, trains)
    times = (
        np.column_stack([downs, downs + random.integers(15_000, 60_000, trains)]).ravel().tolist()
    )
    if (name, day) == DROP[:2]:
        times = [DROP[2], DROP[2] + 50, *times]
    return [(ms, ("down", "up")[index % 2], "logger") for index, ms in enumerate(times)]


def fill(site, changes: int, whole_journal: bool) -> None:
    from diagnostics.chart.packing import PackedDay, pack
    from diagnostics.models import TraceDay
    from history.deriving import catch_up
    from journal.append import append
    from journal.bulk import copy_rows, execute
    from journal.events import NewEvent
    from journal.times import to_ms

    for day in sorted(range(DAYS), key=lambda day: day not in (0, DROP[1], DAYS - 1)):
        reports = {name: day_of(name, day, changes) for name in NAMES}
        if whole_journal or day in (0, DROP[1], DAYS - 1):
            events = [
                NewEvent(
                    source=source,
                    id=f"{name} {day} {ms}",
                    time=START + timedelta(days=day, milliseconds=ms),
                    type="contact.changed",
                    element=name,
                    data={"state": state},
                )
                for name, own in reports.items()
                for ms, state, source in own
            ]
            append(site, sorted(events, key=lambda event: event.time))
            catch_up(site)
        else:
            number = to_ms(START) // DAY_MS + day
            rows = [(site.pk, name, "contact", number, *pack(own)) for name, own in reports.items()]
            copy_rows(TraceDay, ("site_id", "element", "kind", "day", *PackedDay._fields), rows)
    execute("ANALYZE")


def cpu_s() -> float:
    """The CPU time of this process and of its PostgreSQL backend. The latter needs Linux."""
    from journal.bulk import execute

    [(pid,)] = execute("SELECT pg_backend_pid()")
    return time.process_time() + int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def measure(changes: int, whole_journal: bool) -> None:
    from django.test import Client

    from benchmarks.scale.tools import administrator, show
    from diagnostics.chart.address import View
    from diagnostics.chart.channels import Channel
    from journal.bulk import execute
    from journal.sites import ensure_site

    site = ensure_site("line", "UTC")
    fill(site, changes, whole_journal)
    [(count, size)] = execute(
        "SELECT sum(octet_length(times)) / 4, sum(pg_column_size(times) + pg_column_size(codes))"
        " FROM diagnostics_traceday WHERE site_id = %s",
        [site.pk],
    )
    show("changes", f"{count:,}, packed into {size / 1e6:.0f} MB")
    client = Client(headers={"Host": "127.0.0.1"})
    client.force_login(administrator(), backend="django.contrib.auth.backends.ModelBackend")
    channels = [Channel.state("contact", name) for name in NAMES]
    for days in (DAYS, 30, 1):
        start = START + timedelta(days=DROP[1] if days < DAYS else 0)
        query = View(channels, (start, start + timedelta(days=days))).query
        walls, cpus = [], []
        for _run in range(RUNS):
            used, began = cpu_s(), time.perf_counter()
            answer = client.get(f"/admin/sites/{site.code}/chart/picture/?{query}&width=1300")
            walls.append(time.perf_counter() - began)
            cpus.append(cpu_s() - used)
        marked = re.findall(r'data-brief="\d+ (\d+)"', answer.json()["svg"])
        if marked != ["50"]:
            raise SystemExit(f"the 50 ms drop should be the only mark, but these are: {marked}")
        wall, cpu = statistics.median(walls), statistics.median(cpus)
        show(f"{days} d on the server, drop marked", f"{wall:.2f} s, {cpu:.2f} s of CPU")
    year = View(channels, (START, START + timedelta(days=DAYS)))
    in_chromium(f"/admin/sites/{site.code}/chart/?{year.query}")


def in_chromium(path: str) -> None:
    """From asking for the page until the drop's mark is on the screen."""
    from playwright.sync_api import sync_playwright

    from benchmarks.scale.tools import served, show

    if not (program := shutil.which(os.environ.get("LINESIDE_CHROMIUM", "chromium"))):
        return
    with served() as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        page, url = browser.new_page(viewport={"width": 1366, "height": 1100}), str(server.base_url)
        cookies = server.cookies.items()
        page.context.add_cookies([{"name": n, "value": v, "url": url} for n, v in cookies])
        walls = []
        for _run in range(RUNS):
            page.goto("about:blank")
            page.goto(url + path, wait_until="commit")
            seen = "document.querySelector('[data-brief]') && performance.now()"
            walls.append(page.wait_for_function(f"() => {seen}").json_value() / 1000)
        show(f"{DAYS} d in Chromium, the whole page", f"{statistics.median(walls):.2f} s")
        browser.close()


def main() -> None:
    parser = argparse.ArgumentParser(prog="make chart ARGS=", description=__doc__)
    parser.add_argument("--changes", type=int, default=1000, help="of each relay a day")
    parser.add_argument(
        "--whole-journal",
        action="store_true",
        help="append every day's events, and not only those of three days; the chart reads none",
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="lineside-bench-") as scratch:
        for variable in ("DATABASE_URL", "REDIS_URL"):
            os.environ.pop(variable, None)
        os.environ["LINESIDE_HOME"] = scratch
        os.environ["DJANGO_SETTINGS_MODULE"] = "lineside.settings"
        django.setup()
        from lineside.operations.database import database

        with database():
            measure(options.changes, options.whole_journal)


if __name__ == "__main__":
    main()
