"""Rebuilding a fault log whose texts all differ, beside one in which a few texts repeat."""

import random
from datetime import UTC, datetime, timedelta

from benchmarks.scale import station
from benchmarks.scale.tools import measured, show
from journal.append import append
from journal.bulk import chunks
from journal.events import NewEvent
from journal.models import Site
from journal.sites import ensure_site

_EVENTS, _ELEMENTS = 200_000, 100
_START = datetime(2020, 1, 1, tzinfo=UTC)


def measure() -> None:
    taken_s = {}
    for kind in ("repeating", "different"):
        site = ensure_site(f"texts-{kind}", "Europe/Belgrade")
        fill(site, _EVENTS, all_differ=kind == "different")
        taken_s[kind] = measured("rebuild", f"--site={site.code}").seconds
    rates = ", ".join(f"{kind} {_EVENTS / each:,.0f}/s" for kind, each in taken_s.items())
    show("rebuild of a fault log", f"{taken_s['different'] / taken_s['repeating']:.1f}×: {rates}")


def fill(site: Site, events: int, all_differ: bool) -> None:
    """Faults and their ends, the same in both logs but for the text that each fault has."""
    chance, words, found = random.Random(1), random.Random(2), []
    for number in range(events // 2):
        code, raised = chance.choice(station.CODES), _START + timedelta(minutes=20 * number)
        text = station.fault_text(words) if all_differ else f"Reported as {code}"
        shared = {"source": "log", "element": f"E{chance.randrange(_ELEMENTS)}"}
        data = {"code": code, "severity": "fault", "text": text}
        cleared = raised + timedelta(seconds=chance.randint(5, 1100))
        found += [
            NewEvent(id=f"{number}+", time=raised, type="fault.raised", data=data, **shared),
            NewEvent(
                id=f"{number}-", time=cleared, type="fault.cleared", data={"code": code}, **shared
            ),
        ]
    for some in chunks(found, 10_000):
        append(site, some)
