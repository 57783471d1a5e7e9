"""Constant warning time (X15): how long switching on may wait, and where a repeater belongs."""

import math
from dataclasses import dataclass

from interlocking.design.formulas import KMH, falls_short, travel_s
from interlocking.layout.crossing import Crossing, CrossingTrack
from interlocking.layout.crossing_geometry import strike_in_m, top_speed_kmh
from interlocking.layout.model import Layout

CREEPING_KMH = 5.0
_STEP_KMH = 0.1
_ROUND_TO_M = 10


@dataclass(frozen=True)
class WaitCurve:
    """How long switching on may wait on one approach, by the train's speed (X15)."""

    strike_in_m: float
    from_kmh: float
    top_kmh: float
    error_percent: float
    # Where no repeater point ends the wait, it must allow for a train that speeds up like this.
    unseen_acceleration_ms2: float | None = None

    @property
    def warning_s(self) -> float:
        return travel_s(self.strike_in_m, self.top_kmh)

    def wait_s(self, measured_kmh: float) -> float:
        """The wait for the fastest train that could have been measured at this speed."""
        highest_kmh = measured_kmh / (1 - self.error_percent / 100)
        wait_s = 0.0 if highest_kmh < CREEPING_KMH else self.longest_wait_s(highest_kmh)
        if not wait_s or self.unseen_acceleration_ms2 is None:
            return wait_s
        run = _FullPower(highest_kmh * KMH, self.top_kmh * KMH, self.unseen_acceleration_ms2)
        return max(0.0, min(wait_s, run.time_to_s(self.strike_in_m) - self.warning_s))

    def longest_wait_s(self, true_kmh: float) -> float:
        speed_kmh = max(true_kmh, self.from_kmh)
        return max(0.0, travel_s(self.strike_in_m, speed_kmh) - self.warning_s)

    def repeater_point_m(self, designed_s: float, acceleration_ms2: float) -> float | None:
        """The nearest place to the road that still warns every accelerating train in time.

        Full power from the strike-in point is the worst case: such a train is both the first
        to reach the road and the fastest at the repeater. None means that no train can outrun
        its wait.
        """
        for step in range(math.ceil(self.top_kmh / _STEP_KMH), -1, -1):
            entry_kmh = min(step * _STEP_KMH, self.top_kmh)
            run = _FullPower(entry_kmh * KMH, self.top_kmh * KMH, acceleration_ms2)
            arrival_s = run.time_to_s(self.strike_in_m)
            # One step's slack covers the entry speeds between those tried.
            if falls_short(arrival_s - self.longest_wait_s(entry_kmh - _STEP_KMH), designed_s):
                needed_m = self.strike_in_m - run.distance_m(max(0.0, arrival_s - designed_s))
                return min(self.strike_in_m, math.ceil(needed_m / _ROUND_TO_M) * _ROUND_TO_M)
        return None


@dataclass(frozen=True)
class _FullPower:
    entry_ms: float
    top_ms: float
    acceleration_ms2: float

    @property
    def _speeding_up_s(self) -> float:
        return (self.top_ms - self.entry_ms) / self.acceleration_ms2

    def distance_m(self, time_s: float) -> float:
        powered_s = min(time_s, self._speeding_up_s)
        powered_m = self.entry_ms * powered_s + self.acceleration_ms2 * powered_s**2 / 2
        return powered_m + self.top_ms * (time_s - powered_s)

    def time_to_s(self, distance_m: float) -> float:
        powered_m = min(distance_m, self.distance_m(self._speeding_up_s))
        speed_ms = math.sqrt(self.entry_ms**2 + 2 * self.acceleration_ms2 * powered_m)
        powered_s = (speed_ms - self.entry_ms) / self.acceleration_ms2
        return powered_s + (distance_m - powered_m) / self.top_ms


def time_from_repeater_s(
    strike_in_m: float, repeater_m: float, top_kmh: float, acceleration_ms2: float
) -> float:
    """The least time from a repeater point to the road, for a train that stood in the approach."""
    run = _FullPower(0.0, top_kmh * KMH, acceleration_ms2)
    return run.time_to_s(strike_in_m) - run.time_to_s(strike_in_m - repeater_m)


def wait_curve(
    layout: Layout, crossing: Crossing, track: CrossingTrack, side: int
) -> WaitCurve | None:
    if (constant := crossing.constant_warning) is None:
        return None
    top_kmh = top_speed_kmh(layout, crossing, track, track.sides[side])
    distance_m = strike_in_m(layout, track, side)
    return WaitCurve(distance_m, constant.from_kmh, top_kmh, constant.speed_error_percent)
