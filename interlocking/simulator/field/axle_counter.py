"""Axle counting (D3, D4): from the pulses of two-channel wheel sensors to a count."""

from msgspec import Struct

LONE_PULSES_FOR_FAULT = 4


class Axle(Struct, frozen=True):
    """A wheel that went right over a counting point. `forward` is from channel 0 to channel 1."""

    forward: bool
    speed_kmh: float


class Miscount(Struct, frozen=True):
    """Pulses that no wheel can make, or that only one channel saw."""


class CountingPoint(Struct):
    """A wheel sensor with two overlapping channels.

    A wheel damps one, then both, then only the other.
    """

    damped: list[bool]
    first: int = 0
    first_at_s: float = 0.0
    delay_s: float | None = None  # from the first channel's pulse to the second's
    lone_pulses: int = 0

    @classmethod
    def idle(cls) -> "CountingPoint":
        return cls([False, False])

    def edge(
        self, at_s: float, channel: int, damped: bool, spacing_m: float
    ) -> Axle | Miscount | None:
        """Takes one change of a channel; answers when a wheel has left the sensor."""
        if self.damped[channel] == damped:
            return Miscount()
        self.damped[channel] = damped
        other_damped = self.damped[1 - channel]
        if damped and not other_damped:
            self.first, self.first_at_s, self.delay_s = channel, at_s, None
        elif damped and self.delay_s is None:
            self.delay_s = at_s - self.first_at_s
        elif not damped and not other_damped:
            return self._wheel_left(channel, spacing_m)
        return None

    def _wheel_left(self, last: int, spacing_m: float) -> Axle | Miscount | None:
        if self.delay_s is None:
            # One wheel may nudge a channel and roll back. A train of them means a dead channel.
            self.lone_pulses += 1
            return Miscount() if self.lone_pulses >= LONE_PULSES_FOR_FAULT else None
        self.lone_pulses = 0
        if last == self.first:
            return None  # it rocked back the way it came
        if self.delay_s <= 0:
            return Miscount()
        return Axle(forward=self.first == 0, speed_kmh=spacing_m / self.delay_s * 3.6)


class AxleCount(Struct):
    """One section's evaluator. An error stays until a reset, whatever the count does."""

    axles: int = 0
    error: bool = False

    @property
    def clear(self) -> bool:
        return self.axles == 0 and not self.error

    def count(self, inward: bool) -> None:
        self.axles += 1 if inward else -1
        if self.axles < 0:
            self.error = True


def wheel_edges(
    at_s: float, forward: bool, speed_ms: float, spacing_m: float
) -> tuple[tuple[float, int, bool], ...]:
    """The four changes that a passing wheel makes, as (time, channel, damped)."""
    first, second = (0, 1) if forward else (1, 0)
    step_s = spacing_m / speed_ms
    return (
        (at_s, first, True),
        (at_s + step_s, second, True),
        (at_s + 2 * step_s, first, False),
        (at_s + 3 * step_s, second, False),
    )
