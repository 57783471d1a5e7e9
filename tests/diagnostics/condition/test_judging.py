import random
from datetime import timedelta

import pytest

from benchmarks.wear import trial
from diagnostics.condition.judging import JudgedReading, JudgeState, SeriesJudge
from diagnostics.condition.quantities import Bounds
from interlocking.simulator.traffic.wear import PROFILES
from tests.diagnostics.support import START


def judged(quantity, values, hours=None, part=""):
    judge = SeriesJudge(quantity, JudgeState(), lambda _: Bounds(), part)
    for number, value in enumerate(values):
        time = START + timedelta(hours=hours[number] if hours else 3 * number)
        judge.take(JudgedReading(time, value, number))
    return judge.warnings


@pytest.mark.parametrize("quantity", PROFILES)
def test_simulated_wear_is_warned_of_a_day_ahead_with_few_false_warnings(quantity):
    outcome = trial(quantity, seed=77, failures=30, years=4)
    assert outcome.warned_a_day_ahead >= 0.9
    assert outcome.false_a_year < 1


def test_each_element_is_held_against_its_own_history():
    assert judged("throw_time", [6.0] * 40) == []
    [drift] = judged("throw_time", [3.0] * 40 + [4.0] * 5 + [3.0] * 5)
    assert (drift.position, drift.details["usual"]) == (42, pytest.approx(3, abs=0.05))
    assert drift.cleared_at is not None


def test_strays_a_dark_lamp_and_a_shunted_track_are_not_wear():
    assert judged("throw_time", [4.0] * 40 + [11.0, 11.0] + [4.0] * 9) == []
    assert judged("lamp_current", [0, 0, 0, 1.5, 0.01] * 40) == []
    assert judged("track_voltage", [0.1, 0.1, 0.1, 2.5] * 40) == []


def test_after_an_improvement_the_new_level_is_learnt():
    [drift] = judged("throw_time", [6.0] * 40 + [4.0] * 40 + [5.0] * 5)
    assert drift.details["usual"] == pytest.approx(4, abs=0.05)


def test_a_shift_that_stays_becomes_usual_so_that_the_next_is_seen():
    first, second = judged("throw_time", [3.0] * 40 + [4.0] * 300 + [5.0] * 5)
    assert (first.cleared_at is not None, second.cleared_at) == (True, None)


def test_emergency_use_is_unusual_only_against_the_elements_own_habit():
    dice = random.Random(1)
    daily = sorted(dice.uniform(0, 24 * 200) for _ in range(4 * 200))
    assert judged("emergency_use", [1] * len(daily), daily, "crossing_close") == []

    rare = [0, 24 * 40, 24 * 80, 24 * 80 + 1, 24 * 80 + 2, 24 * 80 + 3]
    [unusual] = judged("emergency_use", [1] * len(rare), rare)
    assert unusual.details["count"] == 3
