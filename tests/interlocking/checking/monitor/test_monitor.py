import pytest

from interlocking.checking.monitor.monitor import Monitor
from interlocking.loader import load_layout
from tests.interlocking.checking.logs import MAIN_ENTRY, events, findings, judged
from tests.interlocking.layout.railjson.building import railjson, read

LIPA = load_layout("lipa")
BLOCK = {"Nf": "false"}
# West> |  B1>|  B2>|     |<East, with the block signals <W1 and <W2 at the same two joints.
LINE, _ = read(
    railjson(
        {"L": 5000},
        detectors=[("L", 1000), ("L", 2000), ("L", 3000), ("L", 4000)],
        signals=[
            ("West", "L", 1000, ">"),
            ("B1", "L", 2000, ">", BLOCK),
            ("B2", "L", 3000, ">", BLOCK),
            ("East", "L", 4000, "<"),
            ("W2", "L", 3000, "<", BLOCK),
            ("W1", "L", 2000, "<", BLOCK),
        ],
    )
)
LATE_REPORTS = f"""{MAIN_ENTRY}
    10 SA occupied
    10.8 A stop
    13.5 SA -
    14 SA clear
    14.3 S1 occupied
    16 T1 occupied
    17.5 S1 - 1 - T1 -
    17.8 1 moving
    18 S1 clear
"""


def test_reports_may_lag_by_the_tolerance_and_no_more():
    assert judged(LIPA, LATE_REPORTS, tolerance_s=1) == []
    assert judged(LIPA, LATE_REPORTS, tolerance_s=0.7)[0] == "10 occupied_ahead A SA"


def test_the_order_within_an_instant_does_not_matter():
    assert judged(LIPA, f"{MAIN_ENTRY}\n10 SA occupied A stop") == []
    assert judged(LIPA, f"{MAIN_ENTRY}\n10 A stop SA occupied") == []


def test_a_hazard_is_found_once_each_time_it_comes():
    log = f"{MAIN_ENTRY}\n5 T1 occupied\n6 LE occupied\n7 T1 clear\n9 T1 occupied"
    assert judged(LIPA, log) == ["5 occupied_ahead A T1", "9 occupied_ahead A T1"]


def test_trains_may_follow_each_other_through_the_blocks():
    log = """
        1 West caution
        2 L.2 occupied West stop
        3 B1 caution
        4 L.3 occupied B1 stop
        5 L.2 clear West caution
    """
    assert judged(LINE, log) == []


def test_trains_may_not_be_sent_toward_each_other_however_far_apart():
    assert judged(LINE, "1 West caution East caution") == ["1 authorities_meet East West"]
    log = "1 West caution\n2 L.2 occupied West stop\n9 East caution"
    assert judged(LINE, log) == ["9 authorities_meet East West"]
    assert judged(LINE, log.replace("9 East", "8 L.2 clear\n9 East")) == []


@pytest.mark.parametrize("tolerance_ms", [0, 400, 1000])
def test_it_goes_on_from_a_snapshot_taken_after_any_event(tolerance_ms):
    log = f"{LATE_REPORTS}\n30 S2 occupied\n31 2 moving"
    found, snapshot = [], None
    for event in events(LIPA, log):
        monitor = Monitor(LIPA, tolerance_ms, snapshot)
        found += monitor.observe(*event)
        snapshot = monitor.snapshot()
    found += Monitor(LIPA, tolerance_ms, snapshot).advance(10**9)
    assert found == findings(LIPA, log, tolerance_ms / 1000) != []
