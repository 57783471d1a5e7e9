import csv

import pytest

from interlocking.design import formulas
from interlocking.design.calculation import calculate
from interlocking.design.proposal import Proposal


def steps(**figures):
    return {step.name: step for step in calculate(Proposal(**figures))}


def value(name, **figures):
    return steps(**figures)[name].value


@pytest.mark.parametrize(
    ("angle_deg", "tracks", "length_m"),
    [(90, 1, 6.6), (90, 2, 10.6), (30, 1, 19.262), (150, 1, 19.262), (45, 2, 18.491)],
)
def test_C1_length_follows_the_geometry(angle_deg, tracks, length_m):
    found = value("crossing_length", angle_deg=angle_deg, tracks=tracks)
    assert found == pytest.approx(length_m, abs=0.001)


def test_C1_printed_value_stands_beside_it_for_obtuse_angles_and_sizes_nothing():
    near_square, sharp = steps(angle_deg=91), steps(angle_deg=150)
    assert round(near_square["printed_crossing_length"].value) == 207
    assert near_square["zone"].value < 35
    assert sharp["printed_crossing_length"].value < sharp["crossing_length"].value
    assert "printed_crossing_length" not in steps(angle_deg=90)


def test_C2_zone_is_cleared_at_walking_pace():
    assert value("zone") == pytest.approx(34.6)
    assert value("clearing_time") == pytest.approx(31.14)
    assert steps()["zone"].numbers == "3 + 25 + 6.6"


def test_C3_allowances_count_where_they_apply():
    assert value("approach_time") == 32
    assert value("approach_time", tracks=2) == 39
    assert value("approach_time", tracks=2, second_pair_s=8, junction_clearing_s=10) == 57


def test_C3_approach_time_must_exceed_clearing_time():
    assert steps()["road_clears_in_time"].passed
    assert steps(angle_deg=45)["road_clears_in_time"].passed is False
    assert steps(angle_deg=45, pre_ring_s=20)["road_clears_in_time"].passed
    equal = steps(barrier_to_track_m=9.2, pre_ring_s=19)
    assert equal["clearing_time"].value == pytest.approx(equal["approach_time"].value)
    assert equal["road_clears_in_time"].passed is False


def test_C4_strike_in_distance_and_switch_off():
    found = steps(tracks=2, speed_kmh=120, lowest_speed_kmh=30)
    assert found["strike_in_distance"].value == pytest.approx(1300)
    assert found["slowest_approach"].value == pytest.approx(156)
    assert found["switch_off_time"].value == pytest.approx(187.2)


@pytest.mark.parametrize(("built_m", "passed"), [(1300, True), (1299.9, False)])
def test_C4_a_strike_in_exactly_on_its_limit_passes(built_m, passed):
    assert steps(tracks=2, strike_in_m=built_m)["strike_in_far_enough"].passed is passed


def test_C4_switch_off_allows_for_a_strike_in_built_further_out():
    assert steps(switch_off_s=200)["switch_off_late_enough"].passed
    assert not steps(switch_off_s=200, strike_in_m=2000)["switch_off_late_enough"].passed


@pytest.mark.parametrize(
    ("angle_deg", "n_m"),
    [(90, 3.5), (80, 3.5), (79.9, 4.5), (60, 5.5), (50, 6.5), (40, 8), (30, 11), (160, 17)],
)
def test_C5_far_side_grows_as_the_angle_sharpens(angle_deg, n_m):
    assert value("far_side", protection="passive", angle_deg=angle_deg) == n_m


@pytest.mark.parametrize("angle_deg", [19.9, 161])
def test_C5_under_twenty_degrees_is_not_allowed(angle_deg):
    found = steps(protection="passive", angle_deg=angle_deg)
    assert found["angle_allowed"].passed is False
    assert "sight_distance" not in found


def test_C5_sight_distance_covers_a_vehicle_starting_from_rest():
    # 32 m: 0.965 m while gathering speed for 1.389 s, then 31.035 m in 22.346 s.
    found = value("sight_distance", protection="passive", speed_kmh=36, sign_to_track_m=8.5)
    assert found == pytest.approx(237.34, abs=0.01)


def test_C5_reproduces_the_published_table_but_for_its_misprints(outside_data):
    with (outside_data / "sight-distances.csv").open() as file:
        rows = [tuple(map(float, row)) for row in list(csv.reader(file))[1:]]
    differing = [
        (speed_kmh, m_plus_n)
        for speed_kmh, m_plus_n, printed_m in rows
        if abs(formulas.sight_distance_m(speed_kmh, m_plus_n, 20) - printed_m) > 1
    ]
    assert len(rows) == 120
    assert differing == [(50, 16.5), (120, 12.5), (120, 16.5)]


def test_C6_no_crossing_above_160():
    assert steps(speed_kmh=160)["speed_allowed"].passed
    assert steps(speed_kmh=161)["speed_allowed"].passed is False


@pytest.mark.parametrize(
    ("line_class", "least_m"),
    [("corridor", 2000), ("international", 1500), ("regional", 1500), ("local", 1000)],
)
def test_C6_neighbours_keep_their_distance(line_class, least_m):
    assert steps(line_class=line_class, neighbour_m=least_m)["neighbour_far_enough"].passed
    assert not steps(line_class=line_class, neighbour_m=least_m - 1)["neighbour_far_enough"].passed
