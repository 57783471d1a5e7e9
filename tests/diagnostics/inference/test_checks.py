"""What the checks find in a log of states, and what they leave alone."""

import os
from random import Random

import msgspec
import pytest

from diagnostics.inference.analysis import Analysis, AnalysisState
from diagnostics.inference.settings import InferenceSettings
from diagnostics.trains.topology import Topology
from journal.validation import STATES
from tests.diagnostics.inference.support import (
    ARRIVES,
    CROSSES,
    DEPARTS,
    DOLINA,
    LIPA,
    THROUGH,
    VRBA,
    analysed,
    later,
    suspected,
    trains,
    without,
)

NONSENSE = int(os.environ.get("NONSENSE", "4000"))
AT_RED = without(ARRIVES, "0 A caution")
THROWS = "".join(
    f"{n * 60} 1 moving\n{n * 60 + 4} 1 {('reverse', 'normal')[n % 2]}\n" for n in range(12)
)
SHUNTS_IN = """
    0 LW occupied A call_on
    30 SA occupied A stop
    40 LW clear
    50 M1 shunt
    60 S1 occupied
    70 SA clear M1 stop T1 occupied
    80 S1 clear
"""

HEALTHY = {
    "trains that follow each other": trains(3, every_s=260),
    "a train that waits at the entry signal": AT_RED + "55 A caution",
    "a signal that drops just before its section is stamped": THROUGH.replace(
        "60 SA occupied A stop", "59.4 A stop\n60 SA occupied"
    ),
    "a section that clears just before the next is stamped": THROUGH.replace("222 T1", "209 T1"),
    "two sections stamped in the wrong order": THROUGH.replace("80 T1", "69.7 T1"),
    "a track relay that bounces behind the tail": THROUGH + "89 S1 occupied\n89.4 S1 clear",
    "a slow track relay": THROUGH.replace("78 SA clear", "92 SA clear"),
    "something that comes and goes at the edge": "0 LW occupied\n900 LW clear",
    "a log that ends under a train": ARRIVES.partition("78 SA")[0],
    "a route cancelled with no train near": "0 A caution\n100 A stop",
    "a train that turns back": ARRIVES
    + "400 B1 clear\n410 S1 occupied B1 stop\n420 SA occupied T1 clear\n430 LW occupied S1 clear\n"
    + "440 SA clear\n500 LW clear",
    "an engine waved back past the exit signal, leaving its wagons": SHUNTS_IN
    + "300 S1 occupied\n310 SA occupied\n320 S1 clear\n330 LW occupied\n340 SA clear\n400 LW clear",
    "a shunt that goes in and comes out again": SHUNTS_IN + "200 S2 occupied\n260 S2 clear",
    "a second train called on into an occupied track": ARRIVES
    + later(ARRIVES.replace("caution", "call_on").replace("80 T1 occupied", ""), 300)
    + later(DEPARTS, 900),
    "lamps that change over": "0 A dark\n0.3 A caution\n50 A dark\n50.3 A stop",
    "throws": THROWS,
    "a throw that is turned back": "0 1 moving\n3.5 1 normal",
    "a release after its delay": "0 A-C1 releasing\n91 A-C1 free",
    "a release that the train stops": "0 A-C1 releasing\n20 A-C1 occupied\n40 A-C1 free",
}


@pytest.mark.parametrize("log", HEALTHY.values(), ids=HEALTHY)
def test_a_healthy_railway_gives_no_finding(log):
    assert suspected(log) == []


FAULTY = {
    "a train runs past Stop": (AT_RED, [(60, "passed_at_stop", "A")]),
    "it stops just beyond the signal": (
        "10 LW occupied\n60 SA occupied",
        [(60, "passed_at_stop", "A")],
    ),
    "it starts against the exit signal, with the points against it": (
        ARRIVES + "100 2 moving\n104 2 reverse\n" + without(DEPARTS, "200 C1 clear"),
        [(210, "passed_at_stop", "C1")],
    ),
    "the section beyond a waiting train fails": (
        ARRIVES + "100 S2 occupied\n160 S2 clear\n" + DEPARTS,
        [(100, "false_occupation", "S2")],
    ),
    "a train is called on over a failed section": (
        "10 LW occupied\n20 SA occupied\n100 A call_on\n130 S1 occupied\n135 LW clear\n160 A stop\n"
        "170 T1 occupied\n180 S1 clear\n900 SA clear",
        [(20, "false_occupation", "SA")],
    ),
    "a section drops with no train near": (
        "0 T2 occupied\n0.8 T2 clear\n100 S1 occupied",
        [(0, "false_occupation", "T2"), (100, "false_occupation", "S1")],
    ),
    "a joint fails, and takes both its sections": (
        "0 T2 occupied\n0.2 S4 occupied\n50 T2 clear\n51 S4 clear",
        [(0, "false_occupation", "T2"), (0.2, "false_occupation", "S4")],
    ),
    "a train runs through a failed section": (
        "-30 S1 occupied\n" + without(THROUGH, "S1 occupied", "88 S1 clear") + "900 S1 clear",
        [(-30, "false_occupation", "S1")],
    ),
    "a section stays occupied behind a train": (
        without(THROUGH, "78 SA clear") + "900 SA clear",
        [(88, "false_occupation", "SA")],
    ),
    "so does the last inner one": (
        without(THROUGH, "240 SD clear"),
        [(300, "false_occupation", "SD")],
    ),
    "a section fails in front of a train, and drops its signal": (
        ARRIVES + "20 SA occupied\n20.5 A stop\n24 SA clear\n30 A caution",
        [(20, "false_occupation", "SA"), (20.5, "signal_dropped", "A")],
    ),
    "an edge section bobs": (
        "".join(f"{n * 10} LW occupied\n{n * 10 + 3} LW clear\n" for n in range(4)),
        [(0, "false_occupation", "LW")],
    ),
    "a standing train vanishes": (ARRIVES + "150 T1 clear", [(150, "train_lost", "T1")]),
    "it shows again, and leaves": (
        THROUGH + "150 T1 clear\n153 T1 occupied",
        [(150, "train_lost", "T1")],
    ),
    "a section never sees the train": (
        without(THROUGH, "S1 occupied", "88 S1 clear").replace("78 SA", "72 SA"),
        [(72, "train_lost", "SA")],
    ),
    "a signal drops in front of a train": (
        ARRIVES + "30 A stop\n50 A caution",
        [(30, "signal_dropped", "A")],
    ),
    "it drops too late to stop": (ARRIVES + "57 A stop", [(57, "signal_dropped", "A")]),
    "a signal is dark": ("0 A dark\n600 A stop", [(0, "signal_dark", "A")]),
    "an aspect flickers": ("0 A clear\n10 A stop\n11 A clear", [(10, "aspect_flicker", "A")]),
    "a point does not arrive": ("0 1 moving", [(0, "detection_lost", "1")]),
    "a point is slow": (THROWS + "900 1 moving\n908 1 reverse", [(900, "throw_slow", "1")]),
    "detection flickers": ("0 1 moving\n0.6 1 normal", [(0, "detection_flicker", "1")]),
    "it goes under a train": (
        ARRIVES + "72 1 moving\n77 1 normal",
        [(72, "detection_flicker", "1")],
    ),
    "a release comes too soon": (
        "0 A-C1 releasing\n30 A-C1 free",
        [(30, "release_too_short", "A")],
    ),
    "a release takes too long": (
        "0 A-C1 releasing\n300 A-C1 free",
        [(100, "release_too_long", "A")],
    ),
    "a train is too fast": (
        "0 A caution C1 clear\n10 LW occupied\n30 SA occupied A stop\n35 S1 occupied LW clear\n"
        "39 T1 occupied\n40 SA clear\n42 S1 clear\n52 S2 occupied C1 stop\n55 T1 clear",
        [(52, "overspeed", "T1")],
    ),
    "an occupation is far too long": (
        trains(21) + "20000 LE occupied\n21000 LE clear",
        [(20370, "occupation_too_long", "LE")],
    ),
    "an occupation is far too short": (
        trains(21) + later(THROUGH.replace("220 SD", "229 SD").replace("240 SD", "231 SD"), 20000),
        [(20229, "occupation_too_short", "SD")],
    ),
}


@pytest.mark.parametrize(("log", "expected"), FAULTY.values(), ids=FAULTY)
def test_each_incident_is_found_once(log, expected):
    assert suspected(log) == expected


def test_thresholds_are_settings():
    log = AT_RED + "50 A caution\n53 A stop"
    assert suspected(log) == [(53, "signal_dropped", "A"), (60, "passed_at_stop", "A")]
    assert suspected(log, stop_shown_s=10) == [(53, "signal_dropped", "A")]


def test_a_lamp_that_has_fallen_back_shows_against_the_signals_habit():
    def run(aspect):
        return f"0 C1 clear\n{THROUGH.replace('A caution', f'A {aspect}')}"

    log = "".join(later(run("clear"), 600 * n) for n in range(20))
    assert suspected(log + later(run("caution"), 12_000)) == [(12_060, "aspect_held_back", "A")]


def test_a_crossing_that_sticks_or_stays_closed():
    assert suspected(CROSSES, VRBA) == []
    assert suspected(without(CROSSES, "25 X closed"), VRBA) == [(15, "barrier_timeout", "X")]
    stays = without(CROSSES, "54 X raising", "60 X open")
    assert suspected(stays, VRBA) == [(95, "closed_without_train", "X")]


def test_a_block_signal_may_be_dark_against_the_direction():
    assert suspected("0 P12 dark", DOLINA) == []


def test_a_passage_tells_its_aspects_waits_and_warnings():
    [(train, ending)] = analysed(LIPA, THROUGH + "999 A stop").passages
    assert ending == "left"
    assert [each.section for each in train.steps] == ["LW", "SA", "S1", "T1", "S2", "SD", "LE"]
    met = [(e.signal.signal, e.signal.aspect, e.signal.held_ms) for e in train.steps if e.signal]
    assert met == [("A", "caution", 0), ("C1", "clear", 120_000)]
    [(train, _)] = analysed(VRBA, CROSSES + "999 X open").passages
    assert train.steps[1].roads == [("X", 45_000)]


@pytest.mark.parametrize("layout", [LIPA, DOLINA, VRBA], ids=lambda each: each.name)
def test_nonsense_breaks_nothing_and_a_snapshot_changes_nothing(layout):
    dice, topology, settings = Random(layout.name), Topology(layout), InferenceSettings(on=True)
    names = [name for name, kind in layout.elements.items() if f"{kind}.changed" in STATES]
    names += list(layout.sections) * 4
    whole, resumed, found = Analysis(topology, settings), Analysis(topology, settings), []
    at_ms = 10**9
    for number in range(NONSENSE):
        name = dice.choice(names)
        type = f"{layout.elements[name]}.changed"
        state = dice.choice([*STATES[type], *["clear"] * (name in layout.sections)])
        at_ms += dice.choice([0, 300, 300, 2_000, 2_000, 9_000, 40_000 * dice.randrange(4) ** 4])
        for analysis in (whole, resumed):
            analysis.observe(at_ms, type, name, {"state": state}, number, "logger")
        if number % 50 == 0:
            found += resumed.found
            saved = msgspec.msgpack.encode(resumed.state, order="deterministic")
            resumed.conclude(at_ms + 10**7)
            resumed = Analysis(
                topology, settings, msgspec.msgpack.decode(saved, type=AnalysisState)
            )
    assert len(whole.found) > 50
    assert found + resumed.found == whole.found
