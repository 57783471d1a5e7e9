"""A track circuit (D2) as a lossy transmission line between a feed and a receiver.

The rail and end impedances are typical values, not those of any make.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

from interlocking.layout.model import Layout

DRY_BALLAST_OHM_KM = 10.0
RECEIVER_OHM = 20.0
PICK_UP_V = 1.0
_RAIL_HENRY_KM = 1.3e-3
_RAIL_OHM_KM_AT_50_HZ = 0.25  # grows with the root of the frequency: the skin effect
_ADJUSTMENT_MARGIN = 1.02  # the feed is set this far above pick-up in the wettest ballast allowed
_FEED_OHM = 7.2


@dataclass(frozen=True)
class TrackCircuit:
    """The electrical model of one section's track circuit."""

    length_m: float
    frequency_hz: float
    wettest_ohm_km: float
    drop_ratio: float

    @cached_property
    def feed_v(self) -> float:
        return PICK_UP_V * _ADJUSTMENT_MARGIN / self._gain(self.wettest_ohm_km)

    def receiver_v(
        self,
        ballast_ohm_km: float,
        supply: float = 1.0,
        shunt_ohm: float | None = None,
        shunt_at: float = 0.5,
    ) -> float:
        """The voltage at the receiver.

        `supply` is a share of the nominal feed; `shunt_at`, of the way to the receiver.
        """
        return self.feed_v * supply * self._gain(ballast_ohm_km, shunt_ohm, shunt_at)

    def relay_up(self, receiver_v: float, was_up: bool) -> bool:
        return receiver_v >= PICK_UP_V * (self.drop_ratio if was_up else 1.0)

    def sees(self, shunt_ohm: float) -> bool:
        """Whether the relay drops for this shunt anywhere, in dry ballast where it is hardest."""
        levels_v = (self.receiver_v(DRY_BALLAST_OHM_KM, 1, shunt_ohm, i / 10) for i in range(11))
        return not self.relay_up(max(levels_v), was_up=True)

    def _gain(self, ballast_ohm_km: float, shunt_ohm: float | None = None, at: float = 0) -> float:
        """The receiver's share of the feed voltage, worked back from one volt at the receiver."""
        rail_ohm_km = complex(
            _RAIL_OHM_KM_AT_50_HZ * math.sqrt(self.frequency_hz / 50),
            2 * math.pi * self.frequency_hz * _RAIL_HENRY_KM,
        )
        surge_ohm = cmath.sqrt(rail_ohm_km * ballast_ohm_km)
        loss = cmath.sqrt(rail_ohm_km / ballast_ohm_km) * self.length_m / 1000

        def along(volts: complex, amps: complex, share: float) -> tuple[complex, complex]:
            cosh, sinh = cmath.cosh(loss * share), cmath.sinh(loss * share)
            return volts * cosh + amps * surge_ohm * sinh, volts * sinh / surge_ohm + amps * cosh

        volts, amps = along(1, 1 / RECEIVER_OHM, 1 - at)
        if shunt_ohm is not None:
            amps += volts / shunt_ohm
        volts, amps = along(volts, amps, at)
        return 1 / abs(volts + amps * _FEED_OHM)


def track_circuit(layout: Layout, section: str) -> TrackCircuit | None:
    """A section's circuit, or None if it counts axles."""
    kind, settings = layout.sections[section].detection, layout.settings.detection
    if kind == "axle_counter":
        return None
    in_station = section in layout.station_of
    return TrackCircuit(
        length_m=layout.track.section_length_m(section),
        frequency_hz=(
            settings.frequency_hz if kind == "track_circuit" else settings.jointless_frequency_hz
        ),
        wettest_ohm_km=(
            settings.station_ballast_ohm_km if in_station else settings.line_ballast_ohm_km
        ),
        drop_ratio=settings.drop_ratio,
    )
