"""Ways in which a train could find the road open, and what prevents each."""

import pytest

from interlocking.loader import parse_layout
from tests.interlocking.logic.crossing.building import (
    HALT,
    PASSAGE,
    crossing,
    faults,
    history,
    layout_text,
    measured,
)
from tests.interlocking.sites import play

CIRCUITS = {"settings": {"detection_kind": "track_circuit"}}
SHORT = {"A": 1100, "B": 20, "C": 1100}
THREE = {"island": "B", "approaches": [{"sections": ["A", "H", "N"]}, "C"]}


def circuits(*names):
    return {"sections": {name: {"detection": "track_circuit"} for name in names}}


def rises_at_s(layout, text):
    states = history(play(layout, text + "\n400 wait"), "state")
    return next(at_s for at_s, state in states if state == "raising")


@pytest.mark.parametrize(
    ("text", "expected_s"),
    [
        ("0 occupy A\n40 clear A", 70),
        ("0 occupy A\n2 clear A", 32),
        ("0 occupy A\n40 clear A\n69 occupy A\n80 clear A", 110),
        ("0 occupy A\n40 occupy B\n42 clear A\n50 clear B", 80),
        (PASSAGE, 54),
        (PASSAGE + "50 clear C", 54),
        # The second train is lost while the first is still on the road.
        (
            "0 occupy A\n40 occupy B\n41 occupy C\n42 clear A\n43 occupy A\n44 clear A\n45 clear B",
            74,
        ),
    ],
)
def test_X3_a_track_circuit_s_clear_is_believed_at_once_only_if_the_train_went_on(text, expected_s):
    assert rises_at_s(crossing(SHORT, top=CIRCUITS), text) == expected_s


def test_X3_a_train_is_lost_in_a_later_section_or_before_it_shows_there():
    layout = crossing(HALT, THREE, top=circuits("H"))
    assert rises_at_s(layout, "0 occupy A\n30 occupy H\n35 clear A\n40 clear H") == 70
    assert rises_at_s(layout, "0 occupy A\n35 clear A") == 65


def test_X3_a_lost_train_that_shows_again_on_the_road_departs_as_usual():
    text = "0 occupy A\n30 clear A\n40 occupy B\n41 occupy C\n43 clear B"
    assert rises_at_s(crossing(SHORT, top=CIRCUITS), text) == 60


def test_X3_X13_no_command_opens_in_front_of_a_lost_train():
    play(
        crossing(SHORT, top=CIRCUITS),
        """0 occupy A
        30 clear A
        35 open-crossing X
        35 expect refused occupied
        36 bar-track X 1
        36 expect refused occupied""",
    )


def test_X3_a_flicker_on_the_island_opens_nothing_even_with_no_opening_delay():
    layout = crossing(SHORT, top=CIRCUITS, opening_delay_s=0)
    play(layout, PASSAGE + "53 occupy B\n53 expect X closed")


def test_X3_a_train_toward_a_falsely_occupied_road_is_not_taken_to_be_departing():
    layout = crossing({"A": 1500, "C": 1500}, {"approaches": ["A", "C"]})
    play(layout, "0 occupy A\n5 train 1 C\n10 clear A\n45 expect X closed")


def test_X5_an_obstacle_is_a_fault_only_once_the_pre_ring_is_over():
    layout = crossing(barriers={"obstacle_detector": "holds_all"})
    assert faults(play(layout, "0 obstacle X on\n90 occupy A\n104 obstacle X off\n200 wait")) == []
    assert faults(play(layout, PASSAGE + "50 obstacle X on\n90 expect X open")) == []
    play(
        layout,
        """0 occupy A
        30 obstacle X on
        30 expect X fault
        31 reset-crossing X
        31 expect refused not_repaired
        32 obstacle X off
        33 expect X fault
        34 reset-crossing X
        34 expect X healthy""",
    )


def test_X6_the_last_block_signal_holds_each_train_until_it_is_freed():
    play(
        "dolina",
        """1 fail XL door
        1 expect P11 proceed
        2 fail XL boom
        2 expect P11 stop
        2 expect P13 proceed
        3 resume-signal P11
        3 expect refused faulty
        4 free-signal P11
        4 expect P11 proceed
        4 expect counter P11 signal_freed 1
        5 free-signal P11
        5 expect refused not_needed
        10 train 1 L1 toward=P11
        500 expect L4 clear
        500 expect P11 stop
        501 repair XL boom
        502 reset-crossing XL
        502 expect P11 proceed""",
    )


def test_X6_a_barred_approach_holds_it_too_and_a_signaller_s_stop_outlasts_the_hold():
    play(
        "dolina",
        """1 bar-track XL 1 L2
        1 expect P11 stop
        2 unbar-track XL 1
        2 expect P11 proceed
        3 stop-signal P11
        4 fail XL link
        5 repair XL link
        6 reset-crossing XL
        6 expect P11 stop
        7 resume-signal P11
        7 expect P11 proceed""",
    )


def switching_off(repeater_m):
    near = {"sections": ["A", "H", "N"]} | ({"repeater_point_m": repeater_m} if repeater_m else {})
    far = {"sections": ["C"], "repeater_point_m": 1100}
    text = layout_text(HALT, {"island": "B", "approaches": [near, far]}, switch_off_s=240)
    return parse_layout(text.encode(), "test.yaml")


@pytest.mark.parametrize("repeater_m", [None, 300])
def test_X14_is_not_used_where_nothing_would_switch_on_again_in_time(repeater_m):
    layout, [warning] = switching_off(repeater_m)
    assert "switch-off is not used" in str(warning)
    play(layout, "0 occupy A\n900 expect X closed\n900 expect X healthy")
    play(layout, "0 occupy C\n900 expect X open")


@pytest.mark.parametrize(
    "text",
    [
        "0 train 1 A speed=40\n50 stop-train 1",
        "0 occupy A\n60 occupy H\n70 clear A",
        "0 occupy A\n60 restart",
        "0 occupy H",
        PASSAGE + "100 restart",
    ],
)
def test_X14_never_switches_off_for_a_train_that_may_be_past_the_repeater(text):
    play(switching_off(1100)[0], text + "\n900 expect X closed")


def test_X15_a_repeater_placed_for_slower_stock_does_not_lift_the_cut():
    near = {"sections": ["A"], "repeater_point_m": 1060}
    layout = crossing(
        track={"island": "B", "approaches": [near, "C"]},
        top={"stock": {"railcar": {"length_m": 20, "acceleration_ms2": 2}}},
        constant_warning={"acceleration_ms2": 0.2},
    )
    records = play(layout, "0 train 1 A enter=30 length=5 acceleration=2 misjudged=-100\n99 wait")
    assert measured(records, "warning_time")[0] >= 45


def test_X15_a_slow_train_still_saves_the_road_some_time_without_a_repeater():
    text = "0 train 1 A speed=30 misjudged=-100\n15 expect X open\n16 expect X warning"
    play(crossing(constant_warning={}), text)


def test_X6_the_simulated_signaller_frees_the_signal_for_a_waiting_train():
    play(
        "dolina",
        """1 fail XL boom
        2 train 1 L1 toward=P11
        3 traffic on trains=0 failures=0
        10 expect P11 stop
        600 expect counter P11 signal_freed 1
        600 expect L1 clear""",
    )
