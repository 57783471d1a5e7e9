"""A crossing whose two loggers' files were imported, and on which one train had 18 s of warning."""

from datetime import timedelta
from io import StringIO

from django.core.management import call_command

from history.correcting import clock_correction, wiring_correction
from history.wiring import SiteWiring
from interlocking.loader import load_layout
from loggers.yaml_files import parse_yaml
from signalbox.layouts import load_layout_into
from tests.diagnostics.support import START, alarms, feed

WIRING = """
elements:
  A1: {kind: section, states: {clear: A1 TR}}
  B1: {kind: section, states: {clear: B1 TR}}
  C1: {kind: section, states: {clear: C1 TR}}
  X: {kind: crossing, states: {closed: DOWN, lowering: not UP, warning: LIGHTS}}
"""
AT_REST = {
    "A1 TR": "up",
    "B1 TR": "up",
    "C1 TR": "up",
    "UP": "up",
    "DOWN": "down",
    "LIGHTS": "down",
}


def train(arrives_s, warning_s):
    on_s = arrives_s - warning_s
    return [
        *((arrives_s - 41, "A1 TR", "down"), (arrives_s + 5, "A1 TR", "up")),
        *((arrives_s, "B1 TR", "down"), (arrives_s + 6, "B1 TR", "up")),
        *((arrives_s + 1, "C1 TR", "down"), (arrives_s + 45, "C1 TR", "up")),
        *((on_s, "LIGHTS", "up"), (on_s + 15, "UP", "down"), (on_s + 25, "DOWN", "up")),
        *((arrives_s + 12, "DOWN", "down"), (arrives_s + 18, "UP", "up")),
        (arrives_s + 18, "LIGHTS", "down"),
    ]


def import_crossing(site, folder):
    """Returns the short warning's alarm."""
    rows = [(0, name, state) for name, state in AT_REST.items()]
    rows += [*train(1000, 40), *train(2000, 18), *train(3000, 40)]
    for source in ("track", "cabinet"):
        lines = [
            f"{(START + timedelta(seconds=at_s)).isoformat()},{name},{state}\n"
            for at_s, name, state in sorted(rows)
            if name.endswith("TR") == (source == "track")
        ]
        (path := folder / f"{source}.csv").write_text("".join(["time,relay,state\n", *lines]))
        options = ["--site", site.code, "--source", source, "--rows", "relays"]
        call_command("ingest", str(path), *options, stdout=StringIO(), stderr=StringIO())
    load_layout_into(site, load_layout("vrba"))
    who = {"actor": "ana", "reason": "from the circuit book"}
    feed(site, wiring_correction(site, parse_yaml(WIRING, SiteWiring), **who))
    correct_track(site, 0)
    [alarm] = [each for each in alarms(site) if each.code == "warning_too_short"]
    return alarm


def correct_track(site, ahead_s):
    who = {"actor": "ana", "reason": "compared with GPS"}
    feed(site, clock_correction(site, "track", ahead_s, against="cabinet", **who))
