"""What the logger of a relay station records, day by day. No two days are alike.

Trains differ in time, way, speed and length, every reading has its noise, and each fault has a text
of its own. The railway is sound but for a track circuit that drops about once a week.
"""

import json
import random
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import count
from operator import itemgetter
from pathlib import Path

import msgspec

from diagnostics.inference.settings import turning_on
from history.correcting import wiring_correction
from history.wiring import SiteWiring
from interlocking.loader import load_layout
from interlocking.simulator.field.motor_curve import motor_curve
from journal.append import append
from journal.events import NewEvent
from journal.models import Site
from signalbox.layouts import load_layout_into

LAYOUT_FILE = Path(__file__).with_name("station.yaml")
LAYOUT = load_layout(LAYOUT_FILE)
SECTIONS, POINTS, SIGNALS = list(LAYOUT.sections), ["1", "2"], list(LAYOUT.signals)
CODES = ("lamp_failed", "earth_fault", "fuse_blown", "door_open", "battery_low", "heater_failed")
EVENTS_A_DAY = 2_000

_TRAINS_A_DAY, _FAULTS_A_DAY, _HEARTBEAT_S, _DAY_S = 60, 6, 600, 86_400
_LENGTHS_M = (1000, 150, 120, 600, 120, 150, 1000)
_WORDS = """
    after again cabinet cable card checked contact corroded damp earth fuse heater lamp loose low
    module night rack rain relay renewed reset spare storm strip supply terminal tested worn
""".split()  # noqa: SIM905

# Seconds into the day, type, element and data.
Row = tuple[float, str, str | None, dict]


def set_up(site: Site, start: datetime) -> None:
    """Give a site this station's layout and wiring, and turn inference on."""
    wiring = msgspec.json.decode(wiring_text(), type=SiteWiring)
    load_layout_into(site, LAYOUT, time=start)
    append(site, [wiring_correction(site, wiring, actor="bench", reason="benchmark")])
    append(site, turning_on(site, actor="bench"))


def wiring_text() -> str:
    lamps = {"stop": "RGE", "caution": "HGE", "clear": "DGE"}
    relays = {"section": {"clear": "TR"}, "point": {"normal": "NWKR", "reverse": "RWKR"}}
    elements = {
        name: {
            "kind": kind,
            "states": {s: f"{name} {r}" for s, r in relays.get(kind, lamps).items()},
        }
        for kind, names in (("section", SECTIONS), ("point", POINTS), ("signal", SIGNALS))
        for name in names
    }
    return json.dumps({"format": 1, "elements": elements})


def log(name: str, start: datetime, first_day: int = 0) -> Iterator[NewEvent]:
    for number in count(first_day):
        yield from day(name, start, number)


def day(name: str, start: datetime, number: int) -> list[NewEvent]:
    """One day of the log of the station with this name."""
    chance, midnight = random.Random(f"{name} {number}"), start + timedelta(days=number)
    rows = [*_traffic(chance), *_readings(chance), *_faults(chance)]
    rows += [
        (at_s, "source.heartbeat", None, {"interval_s": _HEARTBEAT_S})
        for at_s in range(0, _DAY_S, _HEARTBEAT_S)
    ]
    rows += _at_rest() if number == 0 else []
    return [
        NewEvent(
            source="hut",
            id=str(seq),
            seq=seq,
            time=midnight + timedelta(milliseconds=round(at_s * 1000)),
            type=type,
            element=element,
            data=data,
        )
        for seq, (at_s, type, element, data) in enumerate(
            sorted(rows, key=itemgetter(0)), number * 10_000
        )
    ]


def fault_text(chance: random.Random) -> str:
    words = " ".join(chance.choices(_WORDS, k=chance.randint(3, 7))).capitalize()
    return f"{words}, {chance.uniform(0, 60):.2f} V, ticket {chance.randrange(10**7)}"


def _contact(at_s: float, name: str, is_up: bool) -> Row:
    return at_s, "contact.changed", name, {"state": "up" if is_up else "down"}


def _at_rest() -> Iterator[Row]:
    up = {"TR": SECTIONS, "NWKR": POINTS, "RGE": SIGNALS}
    for relay, names in (up | {"RWKR": POINTS, "HGE": SIGNALS, "DGE": SIGNALS}).items():
        yield from (_contact(0, f"{name} {relay}", relay in up) for name in names)


def _traffic(chance: random.Random) -> Iterator[Row]:
    """One train at a time. The points are put back after each that took the loop."""
    slot_s = _DAY_S / _TRAINS_A_DAY
    for slot in range(_TRAINS_A_DAY):
        set_s, track = slot * slot_s + chance.uniform(60, 600), chance.choices("12", (3, 1))[0]
        way, signals = ["LW", "SA", "S1", f"T{track}", "S2", "SB", "LE"], ("A", f"C{track}")
        if chance.random() < 0.5:
            way, signals = way[::-1], ("D", f"B{track}")
        speed_ms = chance.uniform(15, 25) if track == "1" else chance.uniform(8, 11)
        tail_s, entered_s = chance.uniform(60, 400) / speed_ms, [set_s + chance.uniform(40, 90)]
        for section, length_m in zip(way, _LENGTHS_M, strict=True):
            entered_s.append(entered_s[-1] + length_m / speed_ms)
            yield _contact(entered_s[-2], f"{section} TR", False)
            yield _contact(entered_s[-1] + tail_s, f"{section} TR", True)
        lamp = "DGE" if track == "1" else "HGE"
        for signal, after_s, passed_s in zip(signals, (20, 10), entered_s[1::3], strict=False):
            cleared_s = set_s + after_s + chance.uniform(0, 9)
            for at_s, is_stop in ((cleared_s, False), (passed_s + 0.3, True)):
                yield _contact(at_s, f"{signal} RGE", is_stop)
                yield _contact(at_s + 0.02, f"{signal} {lamp}", not is_stop)
        if track == "2":
            yield from _throws(chance, set_s, "reverse")
            yield from _throws(chance, entered_s[-1] + tail_s + 20, "normal")
        if chance.random() < 1 / 7 / _TRAINS_A_DAY:
            yield from (_contact(slot * slot_s + at, "S1 TR", at > 20) for at in (10, 30))


def _throws(chance: random.Random, at_s: float, position: str) -> Iterator[Row]:
    left, reached = ("NWKR", "RWKR") if position == "reverse" else ("RWKR", "NWKR")
    for point in POINTS:
        ran_s = chance.gauss(3.5, 0.05)
        yield _contact(at_s, f"{point} {left}", False)
        yield _contact(at_s + ran_s, f"{point} {reached}", True)
        seed, ran_ms = chance.getrandbits(48), round(ran_s * 1000)
        curve = motor_curve(point, seed, position, ran_ms, 1, arrived=True, with_phases=False)
        yield at_s, "curve.recorded", point, curve


def _readings(chance: random.Random) -> Iterator[Row]:
    """Each hour, at a time when no train is about."""
    levels = [(name, "track_voltage", 1.8, "V") for name in SECTIONS]
    levels += [(name, "lamp_current", 0.17, "A") for name in SIGNALS]
    for slot in sorted(chance.sample(range(_TRAINS_A_DAY), 24)):
        for element, quantity, level, unit in (*levels, ("battery", "battery_voltage", 54, "V")):
            data = {"quantity": quantity, "value": round(chance.gauss(level, level / 200), 4)}
            at_s = slot * _DAY_S / _TRAINS_A_DAY + chance.uniform(1, 9)
            yield at_s, "measurement.taken", element, data | {"unit": unit}


def _faults(chance: random.Random) -> Iterator[Row]:
    """Those of the hut's own equipment, which the logger words itself."""
    slot_s = _DAY_S / _FAULTS_A_DAY
    for slot in range(_FAULTS_A_DAY):
        element, code = f"rack {chance.randint(1, 12)}", chance.choice(CODES)
        at_s = slot * slot_s + chance.uniform(0, slot_s - 1800)
        data = {"code": code, "severity": chance.choice(("fault", "disturbance"))}
        yield at_s, "fault.raised", element, data | {"text": fault_text(chance)}
        yield at_s + chance.uniform(5, 1800), "fault.cleared", element, {"code": code}
