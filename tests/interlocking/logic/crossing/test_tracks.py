import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interlocking.design.calculation import calculate
from interlocking.design.proposal import designed_warning_s
from interlocking.design.survey import survey
from interlocking.simulator.simulation import Simulation
from tests.interlocking.logic.crossing.building import (
    HALT,
    PASSAGE,
    crossing,
    faults,
    history,
    measured,
)
from tests.interlocking.sites import play


def test_X3_two_sections_that_overlap_on_the_road():
    layout = crossing({"A": 1500, "C": 1500}, {"approaches": ["A", "C"]})
    records = play(layout, "0 train 1 A\n200 train 2 C\n400 wait")
    assert measured(records, "warning_time") == pytest.approx([44.7, 44.7], abs=0.002)
    # The tail must be 10 m past the joint: 1,570 m at 120 km/h, then the delay and the rise.
    assert measured(records, "road_closed_time") == pytest.approx([58.1, 58.1], abs=0.002)


def test_X3_a_fault_in_a_departing_train_s_section_switches_on():
    text = (
        PASSAGE
        + "70 expect X open\n71 fail C sensor\n71 expect X warning\n80 clear C\n200 expect X closed"
    )
    play(crossing(), text)


def test_X3_an_axle_toward_the_road_switches_on_behind_a_departing_train():
    # Its head is out past C's far end when it turns, so C never reads clear.
    lengths = {"A": 1500, "B": 20, "C": 1500, "D": 30, "E": 500}
    records = play(crossing(lengths), "0 train 1 A reverse=D:10\n400 wait")
    assert [state for _, state in history(records, "state")].count("closed") == 2
    assert min(measured(records, "warning_time")) >= 32


def test_X3_a_false_occupation_of_the_island_excuses_no_train():
    play(crossing(), "0 occupy B\n1 occupy C\n2 clear B\n60 expect X closed")
    play(
        crossing(),
        """0 occupy A
        1 fail B ballast
        2 clear A
        3 occupy C
        4 repair B ballast
        60 expect X closed""",
    )


def test_X3_a_departing_train_is_followed_through_several_sections():
    layout = crossing(HALT, {"island": "B", "approaches": [{"sections": ["A", "H", "N"]}, "C"]})
    records = play(layout, "0 train 1 C stop=H:60\n400 wait")
    assert [state for _, state in history(records, "state")].count("warning") == 1


@settings(max_examples=60)
@given(st.lists(st.tuples(st.sampled_from("ABC"), st.integers(0, 30)), max_size=14))
def test_X3_whatever_came_before_an_occupied_island_or_a_new_train_switches_on(flips):
    simulation = Simulation.of(PLAIN)
    simulation.restart()
    occupied = set()
    for section, wait_s in flips:
        fresh_train = not occupied
        occupied ^= {section}
        simulation.act("occupy" if section in occupied else "clear", [section])
        simulation.advance(simulation.now_ms + wait_s * 1000)
        if fresh_train or "B" in occupied:
            assert simulation.core.crossing("X").state.phase != "open"
    for section in sorted(occupied):
        simulation.act("clear", [section])
    simulation.advance(simulation.now_ms + 20_000)
    assert simulation.core.crossing("X").state.phase == "open"


PLAIN = crossing()


def timed(**near):
    sides = [
        {"sections": ["A", "H", "N"], "control_signal_m": 1000, "repeater_signal_m": 400} | near
    ]
    sides.append({"sections": ["C"], "control_signal_m": 1000})
    track = {"island": "B", "approaches": sides}
    return crossing(HALT, track, kind="control_signals", switch_off_s=240)


def test_X14_switches_off_for_a_train_that_never_comes_and_on_when_it_moves():
    records = play(
        timed(),
        """0 occupy A
        239 expect X closed
        251 expect X open
        251 expect X disturbance
        300 occupy H
        300 expect X warning
        310 clear A
        311 clear H
        311 expect X healthy""",
    )
    assert faults(records) == [(240, "switched_off_by_timer", "disturbance")]


def test_X14_timer_pauses_while_the_halt_is_occupied():
    text = "0 occupy A\n100 occupy H\n105 clear A\n595 occupy N\n600 clear H\n900 wait"
    assert faults(play(timed(halt="H"), text))[0][0] == 740
    assert faults(play(timed(), text))[0][0] == 240


@pytest.mark.parametrize("cause", ["occupy B", "fail A miscount"])
def test_X14_never_switches_off_for_a_train_on_the_road_or_a_failed_section(cause):
    play(timed(), f"0 occupy A\n10 {cause}\n2000 expect X closed")


def test_X14_a_repeater_point_switches_on_again():
    sides = [{"sections": ["A"], "repeater_point_m": 1100}, "C"]
    layout = crossing(track={"island": "B", "approaches": sides}, switch_off_s=240)
    text = "0 train 1 A enter=20\n5 stop-train 1\n300 expect X open\n300 start-train 1\n600 wait"
    records = play(layout, text)
    again_s = [at_s for at_s, state in history(records, "state") if state == "warning"][1]
    assert 330 < again_s < 340
    assert measured(records, "warning_time")[0] > 32


def constant(repeater_m=None):
    sides = [{"sections": ["A"]} | ({"repeater_point_m": repeater_m} if repeater_m else {}), "C"]
    return crossing(track={"island": "B", "approaches": sides}, constant_warning={"from_kmh": 30})


def warning_s(layout, options):
    [found] = measured(play(layout, f"0 train 1 A {options}\n1500 wait"), "warning_time")
    return found


CONSTANT = constant(1100)


@pytest.mark.parametrize(
    ("speed_kmh", "expected_s"),
    [(120, 45), (90, 45), (30, 45), (20, 270 - 135), (5.1, 1058.82 - 135), (4, 1350)],
)
def test_X15_the_wait_follows_the_speed(speed_kmh, expected_s):
    """Measured 10% low, so that the highest speed which that allows is the true one."""
    records = play(CONSTANT, f"0 train 1 A speed={speed_kmh} misjudged=-100\n1500 wait")
    at_repeater_s = 1100 / (speed_kmh / 3.6)
    [found] = measured(records, "warning_time")
    assert found == pytest.approx(max(expected_s, at_repeater_s), abs=0.1)


@pytest.mark.parametrize("misjudged", [-100, 0, 100])
def test_X15_no_steady_train_gets_less_than_the_warning_time(misjudged):
    for speed_kmh in (5, 12, 27, 29.9, 33, 47, 61, 85, 107, 109, 119.9, 120):
        assert warning_s(CONSTANT, f"speed={speed_kmh} misjudged={misjudged}") >= 45


def test_X15_a_later_faster_axle_shortens_the_wait_and_a_slower_one_does_not_lengthen_it():
    def switched_on_s(text):
        return history(play(CONSTANT, text + "\n300 wait"), "state")[1][0]

    steady_s = switched_on_s("0 train 1 A speed=40 length=200 misjudged=0")
    assert switched_on_s("0 train 1 A enter=40 length=200 misjudged=0") < steady_s - 10
    stopping_s = switched_on_s("0 train 1 A speed=40 length=200 misjudged=0\n1 stop-train 1")
    assert stopping_s == pytest.approx(1500 / (40 / 0.9 / 3.6) - 45, abs=0.1)


@pytest.mark.parametrize("doubt", ["fail A sensor", "restart", "occupy B"])
def test_X15_any_doubt_ends_the_wait(doubt):
    play(CONSTANT, f"0 train 1 A speed=40\n10 expect X open\n10 {doubt}\n10 expect X warning")


def test_X15_with_no_speed_measured_there_is_no_wait():
    play(CONSTANT, "0 occupy A\n0 expect X warning")


def test_X15_the_advised_repeater_point_or_a_cut_wait_protects_against_an_accelerating_train():
    steps = {step.name: step.value for step in calculate(survey(constant(), "X"))}
    advised, designed_s = (
        constant(steps["repeater_point"]),
        designed_warning_s(CONSTANT.crossings["X"]),
    )
    # A short vehicle is the worst: it has no later axle to give it away.
    trains = [
        f"enter={kmh} length=5 misjudged=-100" for kmh in (4.6, 5, 20, 30, *range(40, 121, 4))
    ]
    assert 45 <= min(warning_s(constant(), train) for train in trains) < 45.1
    assert designed_s <= min(warning_s(advised, train) for train in trains) < designed_s + 1
