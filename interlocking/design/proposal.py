"""The figures that a crossing is designed from."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from interlocking.layout.crossing import Crossing, LineClass

TRACK_SPACING_M = 4.0
_LOWERING_S = 12.0
_SECOND_TRAIN_S = 7.0  # barriers that have begun to rise must reach the top first

Metres = Annotated[float, Meta(ge=1, le=10_000_000)]
Seconds = Annotated[float, Meta(ge=0, le=600)]
Speed = Annotated[float, Meta(ge=1, le=400)]


class Proposal(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The figures of one crossing.

    What is None is not proposed yet: the design advises a value and checks nothing.
    """

    protection: Literal["active", "passive"] = "active"
    speed_kmh: Speed = 120.0
    lowest_speed_kmh: Speed = 30.0
    line_class: LineClass = "local"
    neighbour_m: Metres | None = None
    tracks: Annotated[int, Meta(ge=1, le=4)] = 1
    track_spread_m: Annotated[float, Meta(ge=0, le=100)] | None = None
    angle_deg: Annotated[float, Meta(ge=5, le=175)] = 90.0
    barrier_to_track_m: Annotated[float, Meta(ge=3.8, le=100)] = 3.8
    half_width_m: Annotated[float, Meta(ge=3.5, le=50)] = 3.5
    pre_ring_s: Annotated[float, Meta(ge=15, le=600)] = 15.0
    reserve_s: Annotated[float, Meta(ge=5, le=600)] = 5.0
    second_pair_s: Seconds = 0.0
    junction_clearing_s: Seconds = 0.0
    strike_in_m: Metres | None = None
    switch_off_s: Annotated[float, Meta(ge=1, le=3600)] | None = None
    constant_warning_from_kmh: Annotated[float, Meta(ge=5, le=160)] | None = None
    acceleration_ms2: Annotated[float, Meta(ge=0.01, le=3)] = 0.6
    repeater_point_m: Metres | None = None
    sign_to_track_m: Annotated[float, Meta(ge=1, le=100)] = 8.5
    vehicle_m: Annotated[float, Meta(ge=1, le=100)] = 20.0

    @property
    def spread_m(self) -> float:
        """The distance between the outer track axes, Dk."""
        if self.track_spread_m is not None:
            return self.track_spread_m
        return TRACK_SPACING_M * (self.tracks - 1)

    @property
    def approach_time_parts_s(self) -> tuple[float, ...]:
        """The parts of the approach time (C3): pre-ring, lowering, reserve, second pair, second
        train, junction clearing."""
        second_train_s = _SECOND_TRAIN_S if self.tracks > 1 else 0.0
        return (
            *(self.pre_ring_s, _LOWERING_S, self.reserve_s),
            *(self.second_pair_s, second_train_s, self.junction_clearing_s),
        )


def proposal_for(crossing: Crossing) -> Proposal:
    """The figures of a layout's crossing that do not depend on the track around it."""
    road, constant = crossing.road, crossing.constant_warning
    return Proposal(
        lowest_speed_kmh=crossing.lowest_speed_kmh,
        line_class=crossing.line_class,
        tracks=len(crossing.tracks),
        track_spread_m=road.track_spread_m,
        angle_deg=road.angle_deg,
        barrier_to_track_m=road.barrier_to_track_m,
        half_width_m=road.half_width_m,
        pre_ring_s=crossing.pre_ring_s,
        reserve_s=crossing.reserve_s,
        second_pair_s=crossing.barriers.second_pair_delay_s,
        junction_clearing_s=road.junction_clearing_s,
        switch_off_s=crossing.switch_off_s,
        constant_warning_from_kmh=constant.from_kmh if constant else None,
        acceleration_ms2=constant.acceleration_ms2 if constant else Proposal().acceleration_ms2,
    )


def designed_warning_s(crossing: Crossing) -> float:
    """C3's approach time: the least warning that an automatic crossing gives any train."""
    return sum(proposal_for(crossing).approach_time_parts_s)
