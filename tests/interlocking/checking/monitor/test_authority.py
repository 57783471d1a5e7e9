import pytest

from interlocking.checking.monitor.monitor import Monitor
from interlocking.loader import load_layout
from tests.interlocking.checking.logs import MAIN_ENTRY, findings, judged

LIPA = load_layout("lipa")
EAST_EXIT = """
    1 S2 + SD + LE + 2 + 3 + X1 closed
    2 C1 clear
"""
LOOP_ENTRY = """
    1 1 reverse SA + S1 + S4 + T2 + S3 + T3 + 1 + 4 + 3 + K4 +
    2 A limit_expect_stop
"""


@pytest.mark.parametrize(
    "log", [MAIN_ENTRY, EAST_EXIT, LOOP_ENTRY, MAIN_ENTRY + EAST_EXIT.replace(" 1 S2", " 2 S2")]
)
def test_a_route_that_is_in_order_is_no_finding(log):
    assert judged(LIPA, log) == []


@pytest.mark.parametrize(
    ("log", "change", "expected"),
    [
        (MAIN_ENTRY, "T1 occupied", "occupied_ahead A T1"),
        (MAIN_ENTRY, "1 lost", "point_unsafe_ahead A 1"),
        (MAIN_ENTRY, "1 -", "point_unsafe_ahead A 1"),
        (MAIN_ENTRY, "S2 occupied", "overlap_unsafe A S2"),
        (MAIN_ENTRY, "2 trailed", "overlap_unsafe A 2"),
        (MAIN_ENTRY, "S4 occupied", "flank_unprotected A S4"),
        (MAIN_ENTRY, "A clear", "aspect_too_permissive A C1"),
        (MAIN_ENTRY, "C1 dark", "aspect_too_permissive A C1"),
        (LOOP_ENTRY, "A caution", "aspect_too_permissive A 1"),
        (LOOP_ENTRY, "K4 lost", "flank_unprotected A K4"),
        (EAST_EXIT, "X1 lowering", "crossing_open_ahead C1 X1"),
        (EAST_EXIT, "LE occupied", "occupied_ahead C1 LE"),
        (EAST_EXIT, "D call_on", "authorities_meet C1 D"),
    ],
)
def test_what_may_not_be_under_a_proceed_aspect(log, change, expected):
    assert f"5 {expected}" in judged(LIPA, f"{log}\n5 {change}")


def test_the_walk_follows_the_points_as_they_lie():
    assert judged(LIPA, f"{LOOP_ENTRY}\n5 T1 occupied") == []
    assert judged(LIPA, f"{LOOP_ENTRY}\n5 T2 occupied") == ["5 occupied_ahead A T2"]


def test_a_trailing_point_that_lies_wrong():
    (finding,) = findings(LIPA, "1 S3 + 3 reverse 3 + S2 + 2 +\n2 C2 limit_expect_clear")
    assert finding.hazard.text == (
        "Signal C2 shows limit_expect_clear while point 2 ahead lies normal, against the movement"
    )


def test_a_point_that_leads_away_protects_the_flank_from_its_own_section():
    assert judged(LIPA, f"{EAST_EXIT}\n5 S3 occupied") == []


def test_a_dark_signal_protects_nothing():
    assert judged(LIPA, f"{MAIN_ENTRY}\n4 T2 occupied\n5 B2 dark") == ["5 flank_unprotected A T2"]


def test_a_route_may_not_cross_the_overlap_of_another():
    log = f"{MAIN_ENTRY}\n5 X1 closed D call_on"
    assert judged(LIPA, log) == ["5 authorities_meet A D"]


def test_shunting_may_end_on_an_occupied_track_but_not_pass_one():
    shunt = "1 T1 occupied S1 + T1 + 1 + K4 +\n2 M1 shunt"
    assert judged(LIPA, shunt) == []
    assert judged(LIPA, f"{shunt}\n5 S1 occupied") == ["5 occupied_ahead M1 S1"]


def test_a_call_on_needs_no_clear_track_but_holds_the_points():
    assert judged(LIPA, "1 T1 occupied 1 +\n2 A call_on") == []
    assert judged(LIPA, "2 A call_on") == ["2 point_unsafe_ahead A 1"]


def test_what_was_never_reported_is_held_against_nobody():
    monitor = Monitor(LIPA, 0)
    monitor.observe(0, "signal.changed", "A", {"state": "clear"})
    monitor.observe(1, "section.changed", "A", {"state": "occupied"})
    monitor.observe(2, "section.changed", "elsewhere", {"state": "occupied"})
    assert monitor.advance(1000) == []
    monitor.observe(1000, "section.changed", "SA", {"state": "occupied"})
    assert [finding.hazard.code for finding in monitor.advance(1001)] == ["occupied_ahead"]
