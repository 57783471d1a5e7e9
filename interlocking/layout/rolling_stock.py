"""What a layout or a scenario says about a kind of train."""

import math
from typing import Annotated

from msgspec import Meta, Struct

_USUAL_AXLE_GAP_M = 9.0
_WIDEST_AXLE_GAP_M = 18.0  # any wider and an island could read clear under the train


class RollingStock(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The defaults describe a short multiple unit. Axles are spread evenly from end to end."""

    length_m: Annotated[float, Meta(ge=5, le=2000)] = 60.0
    axles: Annotated[int, Meta(ge=2, le=400)] | None = None
    speed_kmh: Annotated[float, Meta(ge=1, le=300)] = 120.0
    acceleration_ms2: Annotated[float, Meta(ge=0.01, le=3)] = 0.6
    braking_ms2: Annotated[float, Meta(ge=0.05, le=3)] = 0.7

    @property
    def axle_count(self) -> int:
        return self.axles or math.ceil(self.length_m / _USUAL_AXLE_GAP_M) + 1

    @property
    def fewest_axles(self) -> int:
        return math.ceil(self.length_m / _WIDEST_AXLE_GAP_M) + 1
