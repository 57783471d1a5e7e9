"""Driving as a sequence of stretches at constant acceleration, so nothing needs to be ticked."""

import math
from collections.abc import Iterable

from msgspec import Struct

from interlocking.layout.parts import RollingStock

CLOSE_M = 1e-4  # positions this near are the same place
_CLOSE_MS = 1e-3
EMERGENCY_BRAKING = 1.5  # times the service rate


class MotionPhase(Struct, frozen=True):
    """The head's movement from `start_s` until it reaches `end_m`."""

    start_s: float
    start_m: float
    speed_ms: float
    acceleration_ms2: float
    end_m: float

    @property
    def standing(self) -> bool:
        return self.speed_ms == 0 and self.acceleration_ms2 == 0

    def speed_at_ms(self, at_m: float) -> float:
        squared = self.speed_ms**2 + 2 * self.acceleration_ms2 * (at_m - self.start_m)
        return math.sqrt(squared) if squared > _CLOSE_MS**2 else 0.0

    def time_at_s(self, at_m: float) -> float:
        if at_m <= self.start_m:
            return self.start_s
        # Over a hair's breadth from rest, both speeds round to nothing.
        speeds_ms = self.speed_ms + self.speed_at_ms(at_m) or _CLOSE_MS
        return self.start_s + 2 * (at_m - self.start_m) / speeds_ms

    def position_m(self, at_s: float) -> float:
        if at_s >= self.time_at_s(self.end_m):
            return self.end_m
        elapsed_s = max(0.0, at_s - self.start_s)
        return self.start_m + elapsed_s * (self.speed_ms + self.acceleration_ms2 * elapsed_s / 2)


def stand(at_s: float, at_m: float) -> MotionPhase:
    return MotionPhase(at_s, at_m, 0.0, 0.0, at_m)


def stopping_point_m(targets: Iterable[tuple[float, float]], stock: RollingStock) -> float:
    """Where the lowest braking curve meets zero. Targets are (position, speed there)."""
    return min((at + speed**2 / (2 * stock.braking_ms2) for at, speed in targets), default=math.inf)


def drive(
    at_s: float,
    at_m: float,
    speed_ms: float,
    limit_ms: float,
    targets: list[tuple[float, float]],
    until_m: float,
    stock: RollingStock,
) -> MotionPhase:
    """The next stretch of the fastest run within the limit and the targets, up to `until_m`."""
    brake, power = stock.braking_ms2, stock.acceleration_ms2
    slack_m = stopping_point_m(targets, stock) - at_m - speed_ms**2 / (2 * brake)

    def stretch(acceleration_ms2: float, length_m: float) -> MotionPhase:
        return MotionPhase(at_s, at_m, speed_ms, acceleration_ms2, min(until_m, at_m + length_m))

    if slack_m <= CLOSE_M:
        if speed_ms == 0:
            return stand(at_s, at_m)
        target_m, target_ms = min(targets, key=lambda t: stopping_point_m([t], stock))
        shed = speed_ms**2 - target_ms**2
        if shed > _CLOSE_MS**2 or target_ms == 0:
            needed = shed / (2 * max(target_m - at_m, CLOSE_M / 100))
            rate = min(max(needed, brake / 2), brake * EMERGENCY_BRAKING)
            return stretch(-rate, shed / (2 * rate))
        return stretch(0.0, max(target_m - at_m, 2 * CLOSE_M))
    if speed_ms > limit_ms + _CLOSE_MS:
        return stretch(-brake, (speed_ms**2 - limit_ms**2) / (2 * brake))
    if speed_ms > limit_ms - _CLOSE_MS:
        return stretch(0.0, slack_m)
    to_limit_m = (limit_ms**2 - speed_ms**2) / (2 * power)
    return stretch(power, min(to_limit_m, slack_m * brake / (power + brake)))
