"""From kill -9 of the runtime to the next one's first answer, after a short and a long history."""

import os
import time
from contextlib import suppress
from datetime import timedelta

from django.conf import settings

from benchmarks.scale.tools import process, seconds, show
from interlocking.loader import load_layout
from journal import stream, times
from journal.models import Site
from journal.sites import ensure_site
from lineside.operations.embedded.valkey import Valkey
from signalbox.commands import RuntimeUnavailableError, submit
from signalbox.layouts import load_layout_into
from signalbox.runtime.offline import offline_run


def measure() -> None:
    # Held here, since a runtime that is killed cannot stop the one that it started.
    with Valkey(settings.LINESIDE_HOME).in_use():
        _measure()


def _measure() -> None:
    for days in (1, 180):
        site = _with_history(days)
        taken_s = []
        for _ in range(6):
            with process("up", "--role", "runtime") as runtime:
                taken_s.append(seconds(_first_answer, site))
                runtime.kill()
        events = stream.head(site).position
        show(f"restart after {events:,} events", f"{max(taken_s[1:]):.1f} s, the longest of five")
        Site.objects.filter(pk=site.pk).update(simulated=False)


def _with_history(days: int) -> Site:
    site = ensure_site(f"restart-{os.urandom(3).hex()}", "UTC", simulated=True)
    start = times.now() - timedelta(days=days)
    load_layout_into(site, load_layout("lipa"), time=start)
    with offline_run(site, start) as run:
        run.give("traffic", ["on"])
        run.run_until(times.now())
    return site


def _first_answer(site: Site) -> None:
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        with suppress(RuntimeUnavailableError):
            if submit(site, "brightness", ["day"], actor="bench").reason != "safe_state":
                return
        time.sleep(0.02)
    raise RuntimeError("the runtime did not come back")
