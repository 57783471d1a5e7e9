"""What a layout or a scenario says about a kind of train."""

from typing import Annotated

from msgspec import Meta, Struct


class Stock(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The defaults describe a short multiple unit."""

    length_m: Annotated[float, Meta(ge=5, le=2000)] = 60.0
    axles: Annotated[int, Meta(ge=2, le=400)] = 8
    speed_kmh: Annotated[float, Meta(ge=1, le=300)] = 120.0
    acceleration_ms2: Annotated[float, Meta(ge=0.01, le=3)] = 0.6
    braking_ms2: Annotated[float, Meta(ge=0.05, le=3)] = 0.7
