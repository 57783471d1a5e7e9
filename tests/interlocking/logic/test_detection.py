import pytest

from interlocking.logic.assembly import new_core
from interlocking.logic.messages import Indication, Restart
from tests.interlocking.logic.crossing.building import faults, measured
from tests.interlocking.sites import events, play, site

# One section of each kind of detection.
SECTIONS = ["SA", "T1"]


def test_D1_a_section_is_occupied_until_proved_clear():
    core = new_core(site("vrba"))
    core.step(0, Restart())
    assert core.sections["A1"].occupied
    core.step(1, Indication("A1", "occupied", None))
    assert core.sections["A1"].occupied
    core.step(2, Indication("A1", "occupied", False))
    assert not core.sections["A1"].occupied
    core.step(3, Restart())
    assert core.sections["A1"].occupied


@pytest.mark.parametrize("section", SECTIONS)
@pytest.mark.parametrize("what", ["ballast", "supply"])
def test_D1_D2_wet_ballast_or_low_supply_reads_occupied_while_it_lasts(section, what):
    play(
        "lipa",
        f"""1 fail {section} {what}
        1 expect {section} occupied
        1 expect {section} fault
        2 reset-section {section}
        2 expect {section} occupied
        3 repair {section} {what}
        3 expect {section} clear
        3 expect {section} healthy""",
    )


def test_D2_the_receiver_voltage_is_reported_as_it_falls():
    text = """1 fail T1 ballast 3
        2 fail T1 ballast 1
        2 expect T1 clear
        3 fail T1 ballast 0,5
        3 expect T1 occupied"""
    levels_v = measured(play("lipa", text), "track_voltage")[2:]
    assert levels_v[0] > levels_v[1] > 1 > 0.8 > levels_v[2]


def test_D2_a_weak_relay_holds_up_but_stays_down_behind_the_next_train():
    text = (
        "1 fail T1 ballast 0.85\n2 expect T1 clear\n3 occupy T1\n4 clear T1\n5 expect T1 occupied"
    )
    assert faults(play("lipa", text)) == [(4, "ballast_wet", "fault")]


@pytest.mark.parametrize("section", SECTIONS)
def test_D4_a_miscount_stays_until_a_counted_reset(section):
    play(
        "lipa",
        f"""1 fail {section} miscount
        1 expect {section} fault
        2 repair {section} miscount
        3 clear {section}
        4 restart
        4 expect {section} occupied
        5 reset-section {section}
        5 expect {section} clear
        5 expect {section} healthy
        6 fail {section} miscount
        7 reset-section {section}
        7 expect {section} clear
        7 expect counter {section} section_reset 2""",
    )


def test_D4_a_dead_channel_needs_a_repair_and_then_a_reset():
    records = play(
        "vrba",
        """1 fail A1 sensor
        2 train 1 A1
        200 reset-section A1
        200 expect refused
        201 repair A1 sensor
        201 expect A1 occupied
        202 reset-section A1
        202 expect A1 clear
        202 expect counter A1 section_reset 1""",
    )
    assert faults(records) == [(1, "sensor_failed", "fault")]


def test_D4_a_reset_under_a_train_does_not_lose_it():
    play(
        "vrba",
        """0 train 1 A1
        10 fail A1 miscount
        11 reset-section A1
        11 expect A1 occupied
        60 expect A1 clear
        60 expect A1 healthy""",
    )


def test_D3_D4_wheels_are_counted_in_and_out_and_one_too_many_is_a_miscount():
    play(
        "vrba",
        """1 wheel A1 rock
        1 expect A1 clear
        2 wheel A1 in
        3 wheel A1 in
        4 wheel A1 out
        4 expect A1 occupied
        5 wheel A1 out
        5 expect A1 clear
        6 wheel A1 out
        7 wheel A1 in
        7 expect A1 fault
        7 expect A1 occupied
        8 reset-section A1
        8 expect A1 clear""",
    )


def test_D5_each_passage_is_recorded_with_its_axles_direction_and_speed():
    text = "0 train 1 A1 axles=12 speed=80\n200 train 2 C1 axles=6 speed=50\n500 wait"
    passages = events(play("vrba", text), "passage.recorded")
    assert [event.data for event in passages if event.element == "B1"] == [
        {"axles": 12, "entered_from": "A1", "left_to": "C1", "speed_kmh": 80},
        {"axles": 6, "entered_from": "C1", "left_to": "A1", "speed_kmh": 50},
    ]


def test_D5_a_count_is_reported_once_it_stands_and_never_part_way_through_a_moving_train():
    records = play("vrba", "0 train 1 A1 axles=40 length=400 speed=40\n110 wait")
    assert [e.data["count"] for e in events(records, "axles.counted")] == [40]
    records = play("vrba", "0 wheel A1 in\n1 wheel A1 in\n9 reset-section A1\n20 wait")
    assert [e.data["count"] for e in events(records, "axles.counted")] == [2, 0]
