from random import Random

import pytest

from interlocking.simulator.traffic.wear import DAY_S, PROFILES, WEAR_DAYS, readings

HOURS_3 = 3 * 3600


@pytest.mark.parametrize("quantity", PROFILES)
def test_a_healthy_element_is_noisy_but_never_fails(quantity):
    year = list(readings(quantity, Random(1), 365, HOURS_3))
    assert len(year) == 365 * 8
    assert len({reading.value for reading in year}) == len(year)
    assert not any(reading.failed for reading in year)


@pytest.mark.parametrize("quantity", PROFILES)
def test_a_wearing_element_fails_days_after_the_onset(quantity):
    for seed in range(10):
        last = list(readings(quantity, Random(seed), 60, HOURS_3, wears_from_day=10))[-1]
        assert last.failed
        assert WEAR_DAYS[0] * 0.7 < last.at_s / DAY_S - 10 < WEAR_DAYS[1] * 1.2
