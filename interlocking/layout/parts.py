"""The parts of a layout that read the same in a file and in the model."""

import math
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

Speed = Annotated[float, Meta(ge=5, le=400)]
Metres = Annotated[float, Meta(ge=0, le=1_000_000)]
TimeOfDay = Annotated[
    str,
    Meta(pattern=r"^([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?$", description="a time such as 06:45"),
]
OverlapLength = Annotated[float, Meta(gt=0, le=2000)]
ReleaseTime = Annotated[float, Meta(ge=1, le=600)]
SignalKind = Literal["entry", "exit", "main", "block", "distant", "shunting"]
SectionUse = Literal["running", "siding", "stub"]
Coordinate = Annotated[float, Meta(ge=-5000, le=5000)]
Drawing = dict[str, Annotated[tuple[tuple[Coordinate, Coordinate], ...], Meta(min_length=1)]]


class LayoutPart(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The base of a layout's parts: immutable, and refusing unknown keys."""


DetectionKind = Literal["axle_counter", "track_circuit", "jointless_track_circuit"]


class DetectionSettings(LayoutPart, frozen=True, kw_only=True):
    """What every detector of a site has in common (D2, D3)."""

    channel_spacing_mm: Annotated[float, Meta(ge=50, le=200)] = 125.0
    frequency_hz: Annotated[float, Meta(ge=16, le=500)] = 83.333
    jointless_frequency_hz: Annotated[float, Meta(ge=10_000, le=100_000)] = 20_000.0
    shunt_ohm: Annotated[float, Meta(ge=0.5, le=2)] = 0.5
    line_ballast_ohm_km: Annotated[float, Meta(ge=0.1, le=1.6)] = 1.6
    station_ballast_ohm_km: Annotated[float, Meta(ge=0.1, le=1)] = 1.0
    drop_ratio: Annotated[float, Meta(ge=0.65, lt=1)] = 0.8


class Settings(LayoutPart, frozen=True, kw_only=True):
    """Every time and length of the rules, with the range that each rule allows."""

    overlap_m: OverlapLength = 100.0  # S6
    protection_reach_m: Annotated[float, Meta(ge=100, le=5000)] = 1000.0  # S7
    overlap_release_s: ReleaseTime = 30.0  # S12
    clear_proving_s: Annotated[float, Meta(ge=1, le=60)] = 5.0  # S12
    stopping_speed_kmh: Annotated[float, Meta(ge=5, le=100)] = 40.0  # S12
    route_lapse_s: Annotated[float, Meta(ge=30, le=60)] = 45.0  # S13
    release_delay_s: ReleaseTime = 90.0  # S15
    approach_m: Annotated[float, Meta(ge=100, le=5000)] = 1000.0  # S15
    sighting_s: Annotated[float, Meta(ge=1, le=60)] = 10.0  # S15
    call_on_s: Annotated[float, Meta(ge=30, le=90)] = 60.0  # S18
    power_bridge_s: Annotated[float, Meta(gt=0, le=2)] = 2.0  # S22
    announcing_contact_m: Annotated[float, Meta(gt=0, le=1000)] = 80.0  # S24
    braking_ms2: Annotated[float, Meta(ge=0.05, le=3)] = 0.7  # S27
    longest_train_m: Annotated[float, Meta(ge=5, le=2000)] = 750.0  # S1
    block_setback_m: Annotated[float, Meta(ge=0, le=500)] = 50.0  # L3
    throw_s: Annotated[float, Meta(ge=0.1, le=60)] = 4.0
    throw_limit_s: Annotated[float, Meta(ge=1, le=60)] = 12.0
    aspect_proving_s: Annotated[float, Meta(ge=0.1, le=10)] = 1.0  # S8
    # How late real equipment may report a change before the safety monitor minds.
    reporting_delay_s: Annotated[float, Meta(ge=0, le=60)] = 1.0
    line_speed_kmh: Speed = 120.0
    diverging_speed_kmh: Speed = 40.0
    shunting_speed_kmh: Speed = 25.0
    detection_kind: DetectionKind = "axle_counter"
    detection: DetectionSettings = field(default_factory=DetectionSettings)


class Station(LayoutPart, frozen=True, kw_only=True):
    """A station, given by its sections.

    Points, signals and crossings belong to the station of their section.
    """

    sections: Annotated[tuple[str, ...], Meta(min_length=1)]


class Line(LayoutPart, frozen=True, kw_only=True):
    """One track between two stations' entry signals, listed from the first station."""

    block: Literal["automatic", "station_to_station"]
    between: tuple[str, str]
    sections: Annotated[tuple[str, ...], Meta(min_length=1)]
    # The station that trains run toward at the start; the second one unless told.
    toward: str | None = None
    one_way: bool = False

    @property
    def usual_direction(self) -> str:
        return self.toward or self.between[1]

    def allows(self, toward: str | None) -> bool:
        return not self.one_way or toward == self.usual_direction


class LocalGroup(LayoutPart, frozen=True, kw_only=True):
    """Points and derailers that go to local control together (S25)."""

    points: Annotated[tuple[str, ...], Meta(min_length=1)]


def seconds_after_midnight(time: str) -> int:
    hours, minutes, seconds, *_ = (*map(int, time.split(":")), 0)
    return hours * 3600 + minutes * 60 + seconds


class Call(LayoutPart, frozen=True, kw_only=True):
    """A section on a train's way. With neither a time nor a dwell the train runs through."""

    track: str
    depart: TimeOfDay | None = None
    dwell_s: Annotated[float, Meta(ge=0, le=86_400)] = 0.0

    @property
    def depart_s(self) -> int | None:
        return None if self.depart is None else seconds_after_midnight(self.depart)


class TimetableService(LayoutPart, frozen=True, kw_only=True):
    """One train's daily plan (S26), from one section to another without reversing."""

    start: str
    destination: str
    depart: TimeOfDay
    calls: tuple[Call, ...] = ()
    stock: str | None = None

    @property
    def depart_s(self) -> int:
        return seconds_after_midnight(self.depart)


_USUAL_AXLE_GAP_M = 9.0
_WIDEST_AXLE_GAP_M = 18.0  # any wider and an island could read clear under the train


class RollingStock(LayoutPart, frozen=True, kw_only=True):
    """A kind of train.

    The defaults describe a short multiple unit. Axles are spread evenly from end to end.
    """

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
