"""What the station and the cabinet's own panel can see and do."""

import pytest

from tests.interlocking.logic.crossing.building import PASSAGE, crossing, faults, measured
from tests.interlocking.logic.crossing.test_logic import controlled
from tests.interlocking.sites import events, play


@pytest.mark.parametrize("command", ["close-crossing X", "bar-track X 1", "unbar-track X 1"])
def test_H5_with_the_link_lost_the_station_cannot_command(command):
    play("vrba", f"1 fail X link\n2 {command}\n2 expect refused no_link")


def test_X13_the_local_panel_works_the_crossing_but_never_against_a_train():
    play(
        "vrba",
        """1 close-local X
        1 expect refused
        2 local-panel X on
        2 expect X disturbance
        3 close-local X
        30 expect X closed
        31 open-crossing X
        31 expect refused local_control
        32 occupy A1
        33 open-local X
        33 expect refused occupied
        34 clear A1
        35 open-local X
        50 expect X open
        51 fail X boom
        52 reset-local X
        52 expect refused not_repaired
        53 repair X boom
        53 expect X may_reset true
        54 reset-crossing X
        54 expect refused local_control
        55 reset-local X
        55 expect counter X crossing_reset 1
        56 close-local X
        57 local-panel X off
        90 expect X open
        90 expect X healthy""",
    )


def test_X13_one_approach_is_barred_and_the_other_still_switches_on():
    play(
        "vrba",
        """0 bar-track X 1 A1
        0 expect X disturbance
        1 occupy A1
        30 expect X open
        31 occupy C1
        31 expect X warning
        32 clear C1
        50 bar-track X 1
        51 unbar-track X 1 C1
        51 expect X barred_approaches A1
        51 expect X open
        52 unbar-track X 1 A1
        52 expect X healthy
        52 expect X warning
        53 bar-track X 1 A2
        53 expect refused bad_arguments""",
    )


def test_X7_each_pair_is_judged_against_its_own_limits():
    own = {"lowering_s": 5, "min_lowering_s": 4, "max_lowering_s": 5.5}
    layout = crossing(barriers={"pairs": 2, "exit_pair": own})
    records = play(layout, PASSAGE + "70 expect X healthy")
    assert measured(records, "lowering_time") == [5, 10]
    [late] = events(play(layout, "0 fail X slow\n0 occupy A\n40 wait"), "fault.raised")
    assert (late.at_ms, late.data["ref"]) == (20_501, "exit pair")


@pytest.mark.parametrize(
    ("failure", "module"),
    [
        ("barrier 2", "drive 2: north side"),
        ("lamp 2 second-red", "road signal 2"),
        ("channel A", "channel A"),
        ("charger 2", "charger 2"),
        ("link", "modem"),
    ],
)
def test_X6_a_fault_names_the_module_to_replace(failure, module):
    layout = crossing(modules={"drive 2": "north side"})
    [raised] = events(play(layout, f"0 fail X {failure}\n0 occupy A\n40 wait"), "fault.raised")
    assert raised.data["module"] == module


@pytest.mark.parametrize(
    ("kind", "lamp", "found"),
    [
        ("two_reds", "second-red", (10, "lamp_failed", "fault")),
        ("two_reds_white", "white", (3, "release_lamp_failed", "disturbance")),
        ("traffic_lights", "green", (3, "release_lamp_failed", "disturbance")),
        ("traffic_lights", "yellow", (10, "lamp_failed", "fault")),
    ],
)
def test_X8_each_lamp_is_watched_on_its_own(kind, lamp, found):
    layout = crossing(road_signals={"kind": kind})
    assert faults(play(layout, f"3 fail X lamp 2 {lamp}\n11 wait")) == [found]


def test_X8_a_train_stops_before_the_road_when_a_control_signal_s_lamp_is_out():
    records = play(controlled(), "3 fail X control-lamp\n20 train 1 A\n300 wait")
    assert faults(records) == [(10, "control_lamp_failed", "disturbance")]
    assert measured(records, "warning_time")[0] > 70


@pytest.mark.parametrize(
    ("day", "runs"), [("10-14", False), ("10-15", True), ("04-10", True), ("04-11", False)]
)
def test_X8_a_calendar_heater_runs_from_its_first_day_to_its_last(day, runs):
    dates = {"from_month": 10, "from_day": 15, "to_month": 4, "to_day": 10}
    layout = crossing(heater={"control": "calendar", **dates})
    play(layout, f"1 calendar X 2026-{day}\n1 expect X heater {str(runs).lower()}")
