"""Logs written as lines of `seconds element state …`, and what inference makes of them."""

from datetime import timedelta

import msgspec

from diagnostics.inference.analysis import Analysis
from diagnostics.inference.gaps import GAP
from diagnostics.inference.settings import InferenceSettings, turning_on
from diagnostics.models import Occurrence
from diagnostics.trains.topology import Topology
from interlocking.loader import load_layout
from journal.append import append
from signalbox.layouts import load_layout_into
from tests.diagnostics.support import START
from tests.support.events import derive, event

LIPA, VRBA, DOLINA = map(load_layout, ("lipa", "vrba", "dolina"))
_AT_REST = {"section": "clear", "signal": "stop", "point": "normal", "derailer": "on"}
_AT_REST["crossing"] = "open"

# A train from the west into track 1 of Lipa, and one that leaves it for the east.
ARRIVES = """
    0 A caution
    10 LW occupied
    60 SA occupied A stop
    70 S1 occupied LW clear
    78 SA clear
    80 T1 occupied
    88 S1 clear
"""
DEPARTS = """
    200 C1 clear
    210 S2 occupied C1 stop
    220 SD occupied
    222 T1 clear
    230 LE occupied S2 clear
    240 SD clear
    300 LE clear
"""
THROUGH = ARRIVES + DEPARTS
CROSSES = """
    0 A1 occupied X warning
    15 X lowering
    25 X closed
    45 B1 occupied
    46 C1 occupied
    48 A1 clear
    49 B1 clear
    54 X raising
    60 X open
    95 C1 clear
"""


def later(log, seconds):
    lines = (line.split(maxsplit=1) for line in log.splitlines() if len(line.split()) > 1)
    return "".join(f"{float(at) + seconds} {rest}\n" for at, rest in lines)


def trains(count, every_s=600):
    return "".join(later(THROUGH, number * every_s) for number in range(count))


def without(log, *changes):
    for change in changes:
        assert change in log
        log = log.replace(change, "")
    return log


def rows(layout, log):
    """(seconds, type, element, data), with every element at rest a minute before the start."""
    kinds = layout.elements
    found = [(-60, name, _AT_REST[kind]) for name, kind in kinds.items() if kind in _AT_REST]
    for at, *words in filter(None, map(str.split, log.splitlines())):
        found += [(float(at), *pair) for pair in zip(words[::2], words[1::2], strict=True)]
    return [
        (at, f"{kinds.get(name, 'route')}.changed", name, {"state": state})
        for at, name, state in sorted(found, key=lambda each: each[0])
    ]


def analysed(layout, log, **settings):
    analysis = Analysis(Topology(layout), InferenceSettings(on=True, **settings))
    for at, *row in rows(layout, log):
        analysis.observe(10**9 + round(at * 1000), *row, 0, "logger")
    return analysis


def suspected(log, layout=LIPA, **settings):
    """(seconds, code, element) of all that the checks find."""
    analysis = analysed(layout, log, **settings)
    standing = analysis.conclude(2 * 10**9)[1]
    found = (each for each in analysis.found + standing if each.code != GAP)
    return sorted(((each.at_ms - 10**9) / 1000, each.code, each.element) for each in found)


def events(log, layout=LIPA, source_of=lambda name: "logger", shift_s=lambda name: 0):
    return [
        event(type, name, at(seconds + shift_s(name)), data=data, seq=seq, source=source_of(name))
        for seq, (seconds, type, name, data) in enumerate(rows(layout, log))
    ]


def at(seconds):
    return START + timedelta(seconds=seconds)


def set_up(site, layout=None, *, on=True):
    """Lipa is taken as if learnt, so that the safety monitor asks less of these short logs."""
    layout = layout or msgspec.structs.replace(LIPA, lengths_known=False, crossings={})
    load_layout_into(site, layout, time=at(-3600))
    if on:
        append(site, turning_on(site, actor="ana"))


def findings(site):
    """(seconds, code, element) of what inference and the safety monitor have raised."""
    derive(site)
    found = Occurrence.objects.filter(site=site, origin__in=("inferred", "safety"))
    return sorted(((e.raised_at - START).total_seconds(), e.code, e.element) for e in found)
