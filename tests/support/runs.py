"""Fills a test's journal through the real runtime."""

from datetime import timedelta

from interlocking.loader import load_layout
from journal.times import parse_instant
from signalbox.layouts import load_layout_into
from signalbox.runtime.event_builder import Caller
from signalbox.runtime.offline import offline_run


def run_scenario(site, layout, text, start="2026-03-02T08:00:00Z", actor="signaller", note=""):
    """`layout` is a Layout or an example's name. `expect` lines only let the time pass."""
    start = parse_instant(start) if isinstance(start, str) else start
    load_layout_into(site, load_layout(layout) if isinstance(layout, str) else layout, time=start)
    with offline_run(site, start) as run:
        for line in text.splitlines():
            if words := line.partition("#")[0].split():
                seconds, verb, *args = words
                run.run_until(start + timedelta(seconds=float(seconds)))
                if verb not in ("expect", "wait"):
                    run.give(verb, args, Caller(actor, note))
