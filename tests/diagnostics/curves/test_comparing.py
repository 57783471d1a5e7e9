"""One throw against its machine's reference."""

import numpy as np
import pytest

from benchmarks.curves import Tally, invented_throw, real_throws, try_machine
from diagnostics.curves.comparing import compare
from diagnostics.curves.reference import learn_references
from diagnostics.curves.samples import read_curve
from tests.diagnostics.curves.support import curve


def check(bases, random):
    tally = Tally()
    for base in bases:
        try_machine(base, random, 0.02, tally, sound=30)
    assert tally.named.total() >= 0.9 * tally.tried.total() > 100
    assert tally.flagged <= 0.01 * tally.sound


def test_faults_edited_into_real_curves(outside_data):
    check(real_throws(outside_data / "curves") * 2, np.random.default_rng(7))


def test_faults_edited_into_three_phase_curves():
    random = np.random.default_rng(7)
    check([invented_throw(random) for _ in range(8)], random)


def learnt(curves, both_directions=False):
    return learn_references([read_curve(each) for each in curves], both_directions=both_directions)


def shape(data, references):
    found = compare(read_curve(data), references).verdict.abnormality
    return found and found.shape


def test_two_directions_that_are_not_named_are_told_apart():
    ways = [{"motor_s": 4}, {"motor_s": 6, "level": 1.4}]
    references = learnt([curve(n, **ways[n % 2]) for n in range(20)], both_directions=True)
    assert [shape(curve(50, **way), references) for way in ways] == [None, None]
    assert shape(curve(51, motor_s=5, level=1.2), references)
    assert len(learnt([curve(n) for n in range(20)], both_directions=True)) == 1


def test_unit_sign_interval_gaps_and_a_voltage_beside_it_change_nothing():
    references = learnt(curve(n) for n in range(20))
    data = curve(50, interval_ms=5)
    values = [-each / 1000 for each in data["channels"]["power"]["values"]]
    values[300] = None
    data["channels"] = {
        "power": {"unit": "kW", "values": values + [0] * 3000},
        "U": {"unit": "V", "values": [400] * 5000},
    }
    assert shape(data, references) is None


@pytest.mark.parametrize("values", [[0], [900], [900, 900, 900], [0, 2000, 700, 0, 0]])
def test_a_throw_of_a_few_samples_is_serious(values):
    data = curve(1) | {"channels": {"power": {"unit": "W", "values": values}}}
    assert shape(data, learnt(curve(n) for n in range(20))) in ("no_current", "cut_short")


def test_nothing_is_learnt_from_a_dead_recorder():
    assert learnt([curve(1) | {"channels": {"power": {"values": [0] * 99}}}] * 20) == []
