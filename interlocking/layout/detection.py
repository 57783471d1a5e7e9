"""What a layout says about how a section detects trains."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

DetectionKind = Literal["axle_counter", "track_circuit", "jointless_track_circuit"]


class DetectionSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What every detector of a site has in common (D2, D3)."""

    channel_spacing_mm: Annotated[float, Meta(ge=50, le=200)] = 125.0
    frequency_hz: Annotated[float, Meta(ge=16, le=500)] = 83.333
    jointless_frequency_hz: Annotated[float, Meta(ge=10_000, le=100_000)] = 20_000.0
    shunt_ohm: Annotated[float, Meta(ge=0.5, le=2)] = 0.5
    line_ballast_ohm_km: Annotated[float, Meta(ge=0.1, le=1.6)] = 1.6
    station_ballast_ohm_km: Annotated[float, Meta(ge=0.1, le=1)] = 1.0
    drop_ratio: Annotated[float, Meta(ge=0.65, lt=1)] = 0.8
