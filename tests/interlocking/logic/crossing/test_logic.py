import pytest

from tests.interlocking.logic.crossing.building import PASSAGE, crossing, faults, history, measured
from tests.interlocking.sites import events, play


def test_X2_each_closure_records_its_times():
    records = play(crossing(), PASSAGE + "70 wait")
    assert measured(records, "warning_time") == [45]
    assert measured(records, "lowering_time") == [10]
    assert measured(records, "raising_time") == [6]
    assert measured(records, "road_closed_time") == [60]


@pytest.mark.parametrize(("stops", "silent_from_s"), [(True, 25), (False, 54)])
def test_X2_bell_may_stop_when_the_barriers_are_down(stops, silent_from_s):
    records = play(crossing(road_signals={"bell_stops_when_down": stops}), PASSAGE + "70 wait")
    assert history(records, "bell") == [(0, False), (0, True), (silent_from_s, False)]


def test_X1_without_barriers_it_is_closed_after_the_pre_ring():
    records = play(crossing(barriers={"pairs": 0}), PASSAGE + "70 wait")
    assert history(records, "state")[1:] == [(0, "warning"), (15, "closed"), (54, "open")]


def test_X4_barriers_can_fall_again_at_once_but_reach_the_top_first():
    records = play(crossing(second_train="at_once"), PASSAGE + "56 occupy A\n80 wait")
    assert history(records, "state")[-3:] == [(54, "raising"), (60, "lowering"), (70, "closed")]
    assert history(records, "lights") == [(0, "dark"), (0, "flashing_red")]


def test_X5_second_pair_falls_later_and_both_must_be_down():
    layout = crossing(barriers={"pairs": 2, "second_pair_delay_s": 8})
    records = play(layout, PASSAGE + "70 wait")
    assert history(records, "state")[2:4] == [(15, "lowering"), (33, "closed")]
    assert measured(records, "lowering_time") == [10, 10]


def test_X5_obstacle_holds_all_barriers():
    layout = crossing(barriers={"obstacle_detector": "holds_all"})
    text = "0 obstacle X on\n0 occupy A\n40 expect X warning\n40 obstacle X off\n50 expect X closed"
    assert faults(play(layout, text)) == [(15, "obstacle_remains", "fault")]


def test_X5_obstacle_holds_only_the_exit_pair():
    layout = crossing(barriers={"pairs": 2, "obstacle_detector": "holds_exit"})
    text = (
        "0 occupy A\n18 obstacle X on\n40 expect X lowering\n40 obstacle X off\n50 expect X closed"
    )
    records = play(layout, text)
    down = [
        e for e in events(records, "measurement.taken") if e.data["quantity"] == "lowering_time"
    ]
    assert [(e.at_ms, e.data["part"]) for e in down] == [(25_000, "entry"), (50_000, "exit")]
    assert faults(records) == [(18, "obstacle_remains", "fault")]


def test_X7_travel_is_judged_against_a_maximum_and_a_minimum():
    on_limit = play(crossing(), "0 fail X slow 12\n0 occupy A\n40 expect X healthy")
    assert measured(on_limit, "lowering_time") == [12]
    slow = play(crossing(), "0 fail X slow 13\n0 occupy A\n28 expect X closed")
    assert faults(slow) == [(27.001, "barrier_timeout", "fault")]
    fast = play(crossing(), "0 fail X slow 3\n0 occupy A\n40 expect X disturbance")
    assert faults(fast) == [(18, "barrier_too_fast", "disturbance")]


def test_X7_a_barrier_that_will_not_rise_brings_the_other_down_again():
    play(
        crossing(),
        PASSAGE
        + """50 fail X barrier
        60 expect X raising
        62 expect X fault
        62 expect X warning
        90 expect X closed
        91 reset-crossing X
        91 expect refused
        92 repair X barrier
        93 reset-crossing X
        99 expect X open
        120 expect X healthy""",
    )


def test_X7_reset_straight_after_a_repair_opens_from_half_way():
    play(
        crossing(),
        """0 fail X barrier
        0 close-crossing X
        40 repair X barrier
        41 reset-crossing X
        42 open-crossing X
        48 expect X open
        80 expect X healthy""",
    )


@pytest.mark.parametrize(
    ("kind", "shown"),
    [
        ("two_reds", [(0, "dark"), (0, "flashing_red"), (60, "dark")]),
        ("two_reds_white", [(0, "white"), (0, "flashing_red"), (60, "white")]),
        ("yellow_red", [(0, "dark"), (0, "yellow"), (4, "red"), (60, "dark")]),
        ("red_green", [(0, "green"), (0, "red"), (60, "green")]),
        (
            "traffic_lights",
            [(0, "green"), (0, "yellow"), (4, "red"), (60, "red_yellow"), (62, "green")],
        ),
    ],
)
def test_X9_each_kind_of_road_signal(kind, shown):
    assert (
        history(play(crossing(road_signals={"kind": kind}), PASSAGE + "70 wait"), "lights") == shown
    )


def test_X9_working_light_goes_out_on_a_fault_that_leaves_the_road_open():
    layout = crossing(
        road_signals={"kind": "two_reds_white"}, barriers={"reopen_with_broken_boom": True}
    )
    records = play(layout, "5 fail X door\n10 fail X boom\n20 expect X open")
    assert history(records, "lights") == [(0, "white"), (10, "dark")]


def controlled(**near):
    sides = [{"sections": ["A"], "control_signal_m": 1000} | near]
    sides.append({"sections": ["C"], "control_signal_m": 1000})
    return crossing(track={"island": "B", "approaches": sides}, kind="control_signals")


def test_X10_control_signal_is_lit_only_while_on_and_without_fault():
    text = PASSAGE + "70 clear C\n100 occupy A\n110 fail X door\n120 fail X link"
    assert history(play(controlled(), text), "control_signal") == [
        (0, "unprotected"),
        (0, "protected"),
        (54, "unprotected"),
        (100, "protected"),
        (120, "unprotected"),
    ]


def test_X10_the_command_from_the_station_side_lasts_for_one_train():
    play(
        controlled(by_command=True),
        """0 close-crossing X
        0 expect counter X crossing_close 1
        30 expect X closed
        40 occupy A
        50 occupy B
        51 occupy C
        52 clear A
        53 clear B
        64 expect X open""",
    )


def test_X13_closed_by_command_it_stays_so_until_opened():
    play(
        crossing(),
        "0 close-crossing X\n"
        + PASSAGE
        + """200 expect X closed
        201 open-crossing X
        207 expect X open
        207 expect counter X crossing_close 1
        207 expect counter X crossing_open 1""",
    )


@pytest.mark.parametrize("cause", ["occupy A", "occupy B", "fail C miscount", "fail X link"])
def test_X13_no_command_opens_a_crossing_that_is_needed(cause):
    play(
        crossing(),
        f"""0 {cause}
        30 open-crossing X
        30 expect refused
        30 reset-crossing X
        30 bar-track X 1
        90 expect X closed
        90 expect counter X crossing_open 0""",
    )


def test_X13_a_barred_track_is_a_disturbance_and_only_its_island_counts():
    play(
        "vrba",
        """0 bar-track X 1
        0 expect X disturbance
        1 occupy A1
        30 expect X open
        31 occupy B1
        31 expect X warning
        32 clear B1
        40 expect X open
        41 occupy A2
        41 expect X warning
        42 clear A2
        50 unbar-track X 1
        50 expect X healthy
        50 expect X warning
        51 bar-track X 9
        51 expect refused""",
    )


def test_X13_silence_leaves_the_fault_showing_and_a_new_one_sounds_again():
    text = "1 fail X door\n2 silence-crossing X\n2 expect X disturbance\n3 fail X mains"
    assert history(play("vrba", text), "sounding") == [(0, None), (1, True), (2, None), (3, True)]


def test_X13_testing_the_indications_moves_nothing():
    records = play("vrba", "1 test-crossing X\n9 wait")
    assert history(records, "testing") == [(0, None), (1, True), (4, None)]
    assert history(records, "state") == [(0, "open")]
