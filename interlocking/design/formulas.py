"""The arithmetic of crossing design. Speeds are in km/h, as the rules give them."""

import math

KMH = 1 / 3.6  # in metres a second

CLEARANCE_M = 2.8  # Dsp: from the last track's axis to where a vehicle is out of danger
STOPPING_M = 3.0
LONGEST_VEHICLE_M = 25.0
CLEARING_KMH = 4.0
SWITCH_OFF_MARGIN = 1.2
STARTING_MS2 = 1.0
STARTING_KMH = 5.0
HIGHEST_SPEED_KMH = 160.0
NEIGHBOUR_SPACING_M = {"corridor": 2000, "international": 1500, "regional": 1500, "local": 1000}
# The least crossing angle in degrees, and n in metres from that angle up.
FAR_SIDE_M = ((80, 3.5), (70, 4.5), (60, 5.5), (50, 6.5), (40, 8.0), (30, 11.0), (20, 17.0))


def crossing_length_m(width_m: float, half_road_m: float, angle_deg: float) -> float:
    """The length of road over the crossing (C1).

    `width_m` is Dm + Dsp + Dk, measured square to the track.
    """
    angle = math.radians(angle_deg)
    return (width_m + half_road_m * abs(math.cos(angle))) / math.sin(angle)


def printed_crossing_length_m(width_m: float, half_road_m: float, angle_deg: float) -> float:
    """The crossing's length as the source of C1 prints it for obtuse angles.

    It has no bound near 90°; never size by it.
    """
    skew_m = half_road_m / math.tan(math.radians(angle_deg - 90))
    return width_m / math.sin(math.radians(angle_deg)) + skew_m


def zone_m(length_m: float) -> float:
    """The distance that a road vehicle must cover to be clear of the crossing (C2)."""
    return STOPPING_M + LONGEST_VEHICLE_M + length_m


def travel_s(distance_m: float, speed_kmh: float) -> float:
    return distance_m / (speed_kmh * KMH)


def acute_deg(angle_deg: float) -> float:
    return min(angle_deg, 180 - angle_deg)


def far_side_m(angle_deg: float) -> float | None:
    """The distance n beyond the track (C5), or None where the road meets it too sharply to be
    allowed."""
    return next((n for least, n in FAR_SIDE_M if acute_deg(angle_deg) >= least), None)


def crossing_from_rest_s(distance_m: float) -> float:
    """The time that a road vehicle takes to start and cover `distance_m` (C5)."""
    top = STARTING_KMH * KMH
    return top / STARTING_MS2 + (distance_m - top**2 / (2 * STARTING_MS2)) / top


def sight_distance_m(speed_kmh: float, m_plus_n_m: float, vehicle_m: float) -> float:
    """How far along the track a road user must be able to see (C5)."""
    return speed_kmh * KMH * crossing_from_rest_s(m_plus_n_m + vehicle_m)


def falls_short(value: float, needed: float) -> bool:
    """Whether a value is below what is needed.

    One exactly on its limit is not failed by rounding.
    """
    return value < needed and not math.isclose(value, needed)
