"""How equipment drifts toward failure. The figures are invented, not fitted to real equipment.

A reading is the element's own healthy level, plus a daily swing, slow weather and noise with
rare spikes, plus wear. Wear starts at a random time and reaches the limit days or weeks later,
steadily or with a late rush.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from msgspec import Struct

DAY_S = 86_400
WEAR_DAYS = (4.0, 30.0)
_SPIKE_CHANCE = 0.005
_SPIKE_FACTOR = 4
_WEATHER_DAYS = (3.7, 11.3)


class SeededRandom(Protocol):
    """A source of random numbers: a simulated field, or a `random.Random`."""

    def random(self) -> float: ...

    def gauss(self, mean: float, deviation: float, /) -> float: ...


class WearProfile(NamedTuple):
    """How one quantity varies.

    The last four members are shares of the way from the nominal value to the limit.
    """

    nominal: float
    limit: float
    unit: str
    spread: float  # between one element and the next
    noise: float
    daily: float
    weather: float

    def failed(self, value: float) -> bool:
        return (value - self.limit) * (self.limit - self.nominal) >= 0


PROFILES = {
    "throw_time": WearProfile(4.0, 12.0, "s", 0.02, 0.012, 0.008, 0.008),
    "lowering_time": WearProfile(10.0, 12.0, "s", 0.05, 0.04, 0.02, 0.02),
    "lamp_current": WearProfile(1.5, 1.2, "A", 0.06, 0.03, 0.02, 0.01),
    "track_voltage": WearProfile(2.5, 1.0, "V", 0.02, 0.02, 0.015, 0.04),
    "battery_voltage": WearProfile(27.2, 22.0, "V", 0.02, 0.012, 0.02, 0.01),
}


class Ageing(Struct, frozen=True):
    """The course of one element's wear until its next repair."""

    offset: float
    phase: float
    onset_s: float
    wear_s: float
    rush: float

    @classmethod
    def drawn(
        cls, rng: SeededRandom, onset_s: float, days: tuple[float, float] = WEAR_DAYS
    ) -> "Ageing":
        wear_days = days[0] * (days[1] / days[0]) ** rng.random()
        offset = max(-2.0, min(2.0, rng.gauss(0, 1)))
        return cls(
            offset, rng.random() * math.tau, onset_s, wear_days * DAY_S, 1 + 2 * rng.random()
        )

    def worn(self, at_s: float) -> float:
        """How worn the element is: 0 while healthy, 1 at the limit."""
        return math.pow(max(0.0, at_s - self.onset_s) / self.wear_s, self.rush)

    def reading(self, profile: WearProfile, at_s: float, rng: SeededRandom) -> float:
        days = at_s / DAY_S
        weather = sum(math.sin(math.tau * days / period + self.phase) for period in _WEATHER_DAYS)
        spike = _SPIKE_FACTOR if rng.random() < _SPIKE_CHANCE else 1
        share = (
            self.offset * profile.spread
            + math.sin(math.tau * days) * profile.daily
            + weather / 2 * profile.weather
            + rng.gauss(0, profile.noise * spike)
            + self.worn(at_s)
        )
        return profile.nominal + (profile.limit - profile.nominal) * share


class WearReading(NamedTuple):
    at_s: float
    value: float
    failed: bool


def readings(
    quantity: str,
    rng: SeededRandom,
    days: float,
    interval_s: float,
    wears_from_day: float | None = None,
) -> Iterator[WearReading]:
    """One element's readings, without a runtime. They end early with the one that fails."""
    profile = PROFILES[quantity]
    ageing = Ageing.drawn(rng, (days if wears_from_day is None else wears_from_day) * DAY_S)
    for index in range(int(days * DAY_S / interval_s)):
        value = ageing.reading(profile, index * interval_s, rng)
        yield WearReading(index * interval_s, value, profile.failed(value))
        if profile.failed(value):
            return
