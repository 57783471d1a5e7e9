"""Each hazard as the log of an interlocking that has it, beside a log that only looks like it."""

import pytest

from interlocking.checking.monitor.monitor import Monitor
from tests.interlocking.checking.logs import MAIN_ENTRY, events, judged
from tests.interlocking.sites import from_text, site

TO_T2 = "0.5 1 reverse 2 reverse\n1 S1 + T2 + S2 + 1 + 2 +\n2 A limit_expect_stop"
TO_T1 = "1 S1 + T1 + S2 + S3 + SX + 1 + 2 + 3 + X closed\n2 A caution"
CLOSE = "1 T1 + T2 +\n2 A caution"
IN_BLOCK = "1 L4 occupied\n2 L5 occupied\n3 L4 clear"
CALLED_ON = "1 1 + A call_on\n2 LW occupied"
FAILING = "5 SA !miscount S1 !miscount SA occupied S1 occupied A stop"
RESET = "7 SA #section_reset SA ~miscount SA clear SA -"
STOPPED = f"{MAIN_ENTRY}\n5 SA occupied A stop\n6 S1 occupied\n7 SA clear SA -\n10 T1 occupied"

CASES = {
    "a flicker unlocks a point": (
        "breza",
        f"{TO_T2}\n5 S1 occupied A stop\n6 T2 occupied\n7 S1 clear S1 - 1 -",
        ("9 S1 occupied", "9 released_under_train A S1"),
        "12 S1 occupied",
    ),
    "a reset is taken for a train": (
        "lipa",
        MAIN_ENTRY,
        (f"3 LW occupied\n{FAILING}\n{RESET}", "7 released_ahead_of_train A SA"),
        f"{FAILING}\n{RESET}",
    ),
    "a train that has run over a failed section is no such case": (
        "lipa",
        f"{MAIN_ENTRY}\n3 LW occupied\n5 SA !miscount SA occupied A stop",
        (RESET, "7 released_ahead_of_train A SA"),
        f"6 S1 occupied\n{RESET}",
    ),
    "a release after the distant signal was seen": (
        "close",
        CLOSE,
        ("5 W1 occupied\n6 A #route_release A stop T1 - T2 -", "6 released_ahead_of_train A T1"),
        "4 A stop\n5 W1 occupied\n6 A #route_release T1 - T2 -",
    ),
    "a call-on lets go in front of its train": (
        "lipa",
        CALLED_ON,
        ("30 SA occupied\n61 A stop 1 -", "61 released_ahead_of_train A 1"),
        "61 A stop 1 -",
    ),
    "a block signal clears behind a lost train": (
        "dolina",
        IN_BLOCK,
        ("9 L5 clear P13 caution", "9 occupied_ahead P13 L5"),
        "9 L5 clear\n20 L5 #section_reset P13 caution",
    ),
    "a road in the overlap opens": (
        "breza",
        TO_T1,
        ("5 X raising", "5 overlap_unsafe A X"),
        "5 A stop\n200 X raising",
    ),
    "a wagon rolls toward the overlap": (
        "breza",
        f"{TO_T1}\n3 K1 moving\n4 K1 off",
        ("5 S4 occupied", "5 flank_unprotected A S4"),
        "5 Y2 occupied",
    ),
    "the overlap is taken from a moving train": (
        "lipa",
        STOPPED,
        ("78 2 -", "78 released_ahead_of_train A 2"),
        "79 2 -",
    ),
    "the warning comes too late": (
        "close",
        "1 T1 + T2 + T3 +\n2 B caution",
        ("3 A clear", "3 aspect_too_permissive A B"),
        "3 A caution",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_hazard_is_found_and_its_harmless_twin_is_not(case):
    name, before, (unsafe, finding), harmless = CASES[case]
    assert judged(site(name), f"{before}\n{unsafe}") == [finding]
    assert judged(site(name), f"{before}\n{harmless}") == []


def test_L9_a_train_that_the_next_section_reports_late_is_not_lost():
    log = f"{IN_BLOCK}\n9 L5 clear P13 caution\n9.5 GS1 occupied"
    assert judged(site("dolina"), log, tolerance_s=1) == []


def test_S1_a_train_is_sent_through_a_siding():
    layout = from_text("""
        format: 1
        name: goods
        track:
          W: {length_m: 900, ends: [open, Y]}
          Y: {length_m: 500, ends: [W, E]}
          E: {length_m: 900, ends: [Y, open]}
        sections: {Y: {use: siding}}
        signals: {A: {kind: entry, from: W, into: Y}}
    """)
    assert judged(layout, "1 A clear") == ["1 aspect_too_permissive A Y"]


def test_X14_a_timed_switch_off_excuses_nothing_where_nothing_switches_on_again():
    log = (
        "1 A1 occupied X warning\n26 X closed\n240 X ?switched_off_by_timer X open\n300 B1 occupied"
    )
    assert judged(site("vrba"), log) == ["300 crossing_unprotected X"]


def snapshot_after(log):
    monitor = Monitor(site("lipa"), 1000)
    for position, event in enumerate(events(site("lipa"), log)):
        monitor.observe(*event, position)
    monitor.advance(500_000)
    return monitor.snapshot()


def test_different_pasts_that_leave_the_same_state_give_the_same_snapshot():
    late = "300 SA + S1 + T1 + S2 + 1 + 2 + K4 +\n301 A caution\n305 LE occupied"
    busy = """
        1 LE occupied
        2 S1 occupied 1 #throw_occupied 1 moving X1 warning
        6 1 normal S1 clear X1 closed X1 !boom_broken
        9 X1 ~boom_broken X1 open
        20 K4 + 2 + 1 + S2 + T1 + S1 + SA +
        21 A caution
    """
    assert snapshot_after(late) == snapshot_after(busy)
    assert snapshot_after(late) != snapshot_after(f"{late}\n400 LW occupied")
