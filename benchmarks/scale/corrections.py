"""Correcting one contact for a week at a busy relay station, while faults arrive."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import count, islice

import msgspec
from django.db import connection

from benchmarks.scale import mix, simulated
from benchmarks.scale.tools import process, seconds, show
from diagnostics.models import Alarm
from history.correcting import Period, wiring_correction
from history.deriving import catch_up
from history.events import standing_events
from history.wiring import SiteWiring
from interlocking.loader import load_layout
from journal import times, wakeup
from journal.append import append
from journal.bulk import chunks
from journal.events import NewEvent
from journal.models import Site
from journal.sites import ensure_site
from journal.validation import STATES
from lineside.setup.preview import preview
from signalbox.layouts import load_layout_into

CONTACTS = 1_000_000
_START = times.parse_instant("2025-01-06T00:00Z")
_WEEK = timedelta(days=7)
# The waits between trains are cut to this, which gives the traffic of a main line.
_LONGEST_WAIT = timedelta(seconds=60)
_CORRECTED = "S1"
_BY = {"actor": "bench", "reason": "benchmark"}


def measure() -> None:
    site = ensure_site("relays", "UTC")
    if not standing_events(site).exists():
        _fill(site)
    week = Period(_START + _WEEK, _START + 2 * _WEEK)
    reports = standing_events(site).filter(type="contact.changed", time__range=week)
    own = reports.filter(element=f"{_CORRECTED} clear").count()
    show("contact changes in the week", f"{reports.count():,}, of which {own:,} are corrected")
    mistaken = wiring_correction(site, _wiring(inverted=_CORRECTED), week, **_BY)
    show("preview of the correction", f"{seconds(preview, site, [mistaken]):.1f} s")
    append(site, [mistaken])
    catch_up(site)
    wakeup.enable()
    with process("up", "--role", "worker"):
        _fault_to_alarm_s(site)
        delays_s: list[float] = []
        is_done = threading.Event()
        sender = threading.Thread(target=_send_faults, args=(site, is_done, delays_s))
        started = time.perf_counter()
        append(site, [wiring_correction(site, _wiring(), week, **_BY)])
        sender.start()
        catch_up(site)
        taken_s = time.perf_counter() - started
        is_done.set()
        sender.join()
    show("correcting one contact for one week", f"{taken_s:.1f} s")
    show("fault to alarm meanwhile", f"at most {max(delays_s):.2f} s, of {len(delays_s)} faults")


def _fill(site: Site) -> None:
    load_layout_into(site, load_layout("lipa"), time=_START)
    append(site, [wiring_correction(site, _wiring(), **_BY)])
    for some in chunks(islice(_contact_changes(), CONTACTS), 10_000):
        append(site, some)
    show("deriving from contacts", f"{CONTACTS / seconds(catch_up, site):,.0f} contact changes/s")
    mix.analyse()


def _states() -> list[NewEvent]:
    return [event for event in simulated.fortnight("lipa") if event.type in STATES]


def _wiring(inverted: str = "") -> SiteWiring:
    """A relay for each state of each element, and one that is up while the element is locked."""
    elements: dict[str, dict] = defaultdict(lambda: {"states": {}})
    for event in _states():
        name, state = event.element, event.data["state"]
        elements[name]["kind"] = event.type.removesuffix(".changed")
        elements[name]["states"][state] = f"{name} {state}"
        if "locked" in event.data:
            elements[name]["locked"] = f"{name} lock"
    for name, element in elements.items():
        if element["kind"] == "section":
            element["states"] = {"clear": f"{'not ' * (name == inverted)}{name} clear"}
    moving = {
        name: each
        for name, each in elements.items()
        if each["kind"] == "section" or len(each["states"]) > 1
    }
    return msgspec.convert({"elements": moving}, SiteWiring)


def _contact_changes() -> Iterator[NewEvent]:
    wiring, states, ids = _wiring().elements, _states(), count(1)
    up: dict[str, bool] = {}
    now, last = _START, states[0].time
    while True:
        for event in states:
            now, last = now + min(abs(event.time - last), _LONGEST_WAIT), event.time
            if (element := wiring.get(event.element)) is None:
                continue
            wanted = {name: state == event.data["state"] for state, name in element.states.items()}
            wanted |= {element.locked: event.data["locked"]} if element.locked else {}
            for name, is_up in wanted.items():
                if up.get(name) != is_up:
                    up[name] = is_up
                    yield _event(
                        next(ids), now, "contact.changed", name, state="up" if is_up else "down"
                    )


def _event(number: int, time: datetime, type: str, element: str, **data: str) -> NewEvent:
    return NewEvent(
        source="hut", id=str(number), seq=number, time=time, type=type, element=element, data=data
    )


def _send_faults(site: Site, is_done: threading.Event, delays_s: list[float]) -> None:
    while not delays_s or not is_done.is_set():
        delays_s.append(_fault_to_alarm_s(site))
    connection.close()


def _fault_to_alarm_s(site: Site) -> float:
    number, started = time.time_ns(), time.perf_counter()
    element = f"lamp {number}"
    append(
        site,
        [
            _event(
                number, times.now(), "fault.raised", element, code="lamp_failed", severity="fault"
            )
        ],
    )
    while not Alarm.objects.filter(site=site, returned_at=None, element=element).exists():
        time.sleep(0.05)
    return time.perf_counter() - started
