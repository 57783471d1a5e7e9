import pytest
from msgspec.structs import replace

from interlocking.checking.monitor.crossings import designed_warning_ms
from interlocking.design.proposal import designed_warning_s
from interlocking.loader import load_layout
from tests.interlocking.checking.logs import findings, judged

VRBA = load_layout("vrba")
CLOSING = "1 A1 occupied X warning\n16 X lowering\n26 X closed"
PASSED = (
    f"{CLOSING}\n40 B1 occupied\n41 C1 occupied\n46 A1 clear\n47 B1 clear\n52 X raising\n58 X open"
)


@pytest.mark.parametrize(
    ("log", "words"),
    [
        ("1 A1 occupied\n40 B1 occupied", "while it is open"),
        (f"{CLOSING}\n30 B1 occupied", "after 29.0 s of warning, not 39 s"),
        ("1 C2 occupied X warning\n16 X lowering\n40 B2 occupied", "before its barriers are down"),
        (f"{CLOSING}\n40 B1 occupied\n45 X raising", "opens with a train on the road"),
        ("1 X ?door_open A1 occupied\n40 B1 occupied", "while it is open"),
        ("1 X !lamp_failed\n2 X ~lamp_failed\n50 A1 occupied\n90 B1 occupied", "while it is open"),
        (f"{PASSED}\n60 A1 occupied\n99 B1 occupied", "while it is open"),
    ],
)
def test_a_road_left_unprotected(log, words):
    (finding,) = findings(VRBA, log)
    assert finding.hazard[:2] == ("crossing_unprotected", "X")
    assert finding.hazard.text.endswith(words)


@pytest.mark.parametrize(
    "log",
    [
        PASSED,
        f"{PASSED}\n70 X warning\n75 B1 occupied",  # it reverses inside the strike-in point
        "1 X !barrier_timeout A1 occupied X warning\n10 B1 occupied",
        "1 X ?track_barred A1 occupied\n40 B1 occupied",
        "1 A1 occupied X warning\n5 B1 occupied B1 !miscount",
        "5 B1 occupied",
    ],
)
def test_no_promise_is_broken(log):
    assert judged(VRBA, log) == []


@pytest.mark.parametrize("pairs", [0, 1, 2])
@pytest.mark.parametrize("tracks", [1, 2])
def test_its_own_reading_of_the_designed_warning_agrees_with_the_design(pairs, tracks):
    crossing = VRBA.crossings["X"]
    crossing = replace(
        crossing,
        tracks=dict(list(crossing.tracks.items())[:tracks]),
        barriers=replace(crossing.barriers, pairs=pairs, second_pair_delay_s=6 * (pairs == 2)),
    )
    assert designed_warning_ms(crossing) == designed_warning_s(crossing) * 1000
