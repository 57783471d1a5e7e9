import pytest

from interlocking.loader import load_layout
from tests.interlocking.checking.logs import MAIN_ENTRY, judged

LIPA = load_layout("lipa")
ENTERED = f"{MAIN_ENTRY}\n10 SA occupied A stop"
RELEASE = "SA - S1 - T1 - S2 - 1 - 2 - K4 -"


def test_release_behind_the_train_is_in_order():
    log = f"""{ENTERED}
        12 S1 occupied
        14 SA clear SA -
        16 T1 occupied
        18 S1 clear S1 - 1 - T1 -
        48 S2 - 2 -
    """
    assert judged(LIPA, log) == []


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        ("12 S1 occupied\n14 SA clear SA -\n15 1 -", "15 released_under_train A 1"),
        ("12 SA -", "12 released_under_train A SA"),
        ("12 SA clear SA -", "12 released_ahead_of_train A SA"),
        ("12 S1 - 1 -", "12 released_ahead_of_train A S1"),
        ("12 2 -", "12 released_ahead_of_train A 2"),
        ("12 S1 occupied T1 occupied\n13 S1 clear S1 -", "13 released_ahead_of_train A S1"),
    ],
)
def test_release_out_of_sequence(log, expected):
    assert judged(LIPA, f"{ENTERED}\n{log}") == [expected]


def test_the_way_of_a_train_is_its_own_though_the_signal_is_at_stop():
    assert "12 authorities_meet A M1" in judged(LIPA, f"{ENTERED}\n12 M1 shunt")


def test_with_no_train_near_a_route_may_go_at_once():
    assert judged(LIPA, f"{MAIN_ENTRY}\n10 A stop {RELEASE}") == []


@pytest.mark.parametrize(("released_s", "found"), [(99, True), (100, False)])
@pytest.mark.parametrize("train", ["9 LW occupied", "9 SA occupied A stop"])
def test_with_a_train_near_a_release_waits_for_its_delay(train, released_s, found):
    log = f"{MAIN_ENTRY}\n{train}\n10 A #route_release A stop\n{released_s} {RELEASE}"
    assert bool(judged(LIPA, log)) == found


def test_a_train_that_enters_stops_the_release():
    log = f"{MAIN_ENTRY}\n9 LW occupied\n10 A #route_release A stop\n50 SA occupied\n100 {RELEASE}"
    assert judged(LIPA, log)[0] == "100 released_under_train A SA"


def test_the_approach_takes_in_the_route_that_leads_to_the_signal():
    log = f"""{MAIN_ENTRY}
        3 SD + LE + 3 + X1 closed C1 clear
        9 LW occupied
        10 C1 #route_release C1 stop SD - LE -
    """
    assert judged(LIPA, log) == ["10 released_ahead_of_train C1 SD"]


def test_flank_protection_lasts_as_long_as_the_section_it_guards():
    log = """
        1 S2 + SD + LE + 2 + 3 + X1 closed
        2 C1 clear
        10 S2 occupied C1 stop
        12 3 -
    """
    assert judged(LIPA, log) == ["12 released_under_train C1 3"]


def test_a_crossing_stays_closed_for_a_train_past_the_signal():
    log = "1 S2 + SD + LE + 2 + 3 + X1 closed\n2 C1 clear\n10 S2 occupied C1 stop\n12 X1 raising"
    assert judged(LIPA, log) == ["12 released_ahead_of_train C1 X1"]
