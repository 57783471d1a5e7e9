from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from interlocking.simulator.field.axle_counter import (
    Axle,
    AxleCount,
    CountingPoint,
    Miscount,
    wheel_edges,
)

SPACING_M = 0.125
# The channels that a wheel damps at each place from one side of the sensor to the other.
DAMPED = [(False, False), (True, False), (True, True), (False, True), (False, False)]


def results(edges):
    point = CountingPoint.idle()
    return [seen for edge in edges if (seen := point.edge(*edge, SPACING_M)) is not None]


def edges_of(places):
    for step, (before, after) in enumerate(pairwise(places)):
        channel = int(DAMPED[before][0] == DAMPED[after][0])
        yield step, channel, DAMPED[after][channel]


@pytest.mark.parametrize("forward", [True, False])
def test_D3_order_gives_direction_and_delay_gives_speed(forward):
    [axle] = results(wheel_edges(7.0, forward, 25.0, SPACING_M))
    assert (axle.forward, axle.speed_kmh) == (forward, pytest.approx(90))


@pytest.mark.parametrize(
    "places", [[0, 1, 0], [0, 1, 2, 1, 0], [0, 1, 2, 3, 2, 1, 0], [4, 3, 2, 3, 4]]
)
def test_D3_a_wheel_that_rocks_back_counts_nothing(places):
    assert results(edges_of(places)) == []


@given(st.lists(st.sampled_from([-1, 1]), max_size=60))
def test_D3_however_a_wheel_wanders_the_count_says_which_side_it_is_on(moves):
    places, net = [0], 0
    for move in [*moves, 1, 1, 1, 1]:
        if 0 <= places[-1] + move <= 4:
            places.append(places[-1] + move)
    for seen in results(edges_of(places)):
        if isinstance(seen, Axle):
            net += 1 if seen.forward else -1
    assert net == 1


def test_D4_pulses_on_one_channel_alone_are_a_fault():
    alone = [edge for edge in wheel_edges(0, True, 10, SPACING_M) if edge[1] == 0]
    assert results(alone * 3) == []
    assert results(alone * 4) == [Miscount()]


def test_D4_a_lost_edge_is_a_miscount():
    assert results([(0, 0, True), (1, 0, True)]) == [Miscount()]


def test_D3_clear_only_at_count_zero_with_no_error():
    count = AxleCount()
    count.count(inward=True)
    assert not count.clear
    count.count(inward=False)
    assert count.clear
    count.count(inward=False)
    count.count(inward=True)
    assert (count.axles, count.clear) == (0, False)
