"""What a layout says about a level crossing. Ranges are those of the rules named."""

from typing import Annotated, Literal

from msgspec import Meta, field

from interlocking.layout.parts import LayoutPart

Positive = Annotated[float, Meta(gt=0, le=100_000)]
Seconds = Annotated[float, Meta(ge=0, le=600)]

CrossingKind = Literal["automatic", "control_signals", "semi_automatic", "manual"]
RoadSignalKind = Literal["two_reds", "two_reds_white", "yellow_red", "red_green", "traffic_lights"]
LineClass = Literal["corridor", "international", "regional", "local"]
# Defects that a site may class either way (X8). All others have a fixed severity.
LampDefect = Literal[
    "lamp", "filament", "dim", "overcurrent", "boom_lamp", "heater", "release_lamp", "control_lamp"
]


class Approach(LayoutPart, frozen=True, kw_only=True):
    """One side of the road on one track. Distances count from the edge of the island."""

    sections: Annotated[tuple[str, ...], Meta(min_length=1)]  # as an approaching train meets them
    repeater_point_m: Positive | None = None
    control_signal_m: Positive | None = None
    repeater_signal_m: Positive | None = None
    halt: str | None = None  # the section, one of `sections`, where trains stop
    by_command: bool = False  # the side toward a station, which switches the crossing on (X10)
    departure_only: bool = False  # no train is signalled toward the road here, so it may be short


class CrossingTrack(LayoutPart, frozen=True, kw_only=True):
    """A track over the road. With no island, its two approaches overlap on the road (X3)."""

    island: str | None = None
    approaches: Annotated[tuple[str | Approach, ...], Meta(max_length=2)] = ()
    overlap_m: Annotated[float, Meta(ge=5, le=100)] = 20.0

    @property
    def sides(self) -> tuple[Approach, ...]:
        """The approaches, with each bare section name written out."""
        return tuple(Approach(sections=(a,)) if isinstance(a, str) else a for a in self.approaches)

    @property
    def road_sections(self) -> tuple[str, ...]:
        """The sections that are all occupied when a vehicle stands on the road."""
        if self.island is not None:
            return (self.island,)
        return tuple(side.sections[-1] for side in self.sides)

    @property
    def sections(self) -> tuple[str, ...]:
        """Every section of this track, in order from the first approach to the second."""
        near, far = (*(side.sections for side in self.sides), (), ())[:2]
        return (*near, *([self.island] if self.island is not None else []), *reversed(far))


class Travel(LayoutPart, frozen=True, kw_only=True):
    """The travel times of one pair of barriers (X2, X7).

    `lowering_s` and `raising_s` are what the simulated drives take.
    """

    lowering_s: Annotated[float, Meta(gt=0, le=12)] = 10.0
    raising_s: Annotated[float, Meta(gt=0, le=7)] = 6.0
    min_lowering_s: Annotated[float, Meta(ge=0, le=12)] = 6.0
    max_lowering_s: Annotated[float, Meta(gt=0, le=12)] = 12.0
    min_raising_s: Annotated[float, Meta(ge=0, le=7)] = 3.0
    max_raising_s: Annotated[float, Meta(gt=0, le=7)] = 7.0


class Barriers(Travel, frozen=True, kw_only=True):
    """A crossing's barriers (X5, X6). Its travel times hold for both pairs, unless the exit pair
    has its own."""

    pairs: Annotated[int, Meta(ge=0, le=2)] = 1
    exit_pair: Travel | None = None
    second_pair_delay_s: Seconds = 0.0
    obstacle_detector: Literal["none", "holds_all", "holds_exit"] = "none"
    reopen_with_broken_boom: bool = False

    def travel(self, pair: str) -> Travel:
        return self.exit_pair if pair == "exit" and self.exit_pair else self


class RoadSignals(LayoutPart, frozen=True, kw_only=True):
    """The lights and bell that face the road (X1, X9)."""

    kind: RoadSignalKind = "two_reds"
    count: Annotated[int, Meta(ge=1, le=8)] = 2
    yellow_s: Annotated[float, Meta(ge=1, le=15)] = 4.0
    red_yellow_s: Annotated[float, Meta(ge=1, le=15)] = 2.0
    bell_stops_when_down: bool = True


class Currents(LayoutPart, frozen=True, kw_only=True):
    """Limits for one kind of load (X8): dead below `min_a`, dim below `dim_a`."""

    nominal_a: Positive
    min_a: Positive
    dim_a: Positive
    max_a: Positive


class Lamps(LayoutPart, frozen=True, kw_only=True):
    """The limits of the lamps' currents, and which defects count as faults (X8)."""

    road: Currents = Currents(nominal_a=1.5, min_a=0.5, dim_a=1.2, max_a=2.0)
    boom: Currents = Currents(nominal_a=0.4, min_a=0.1, dim_a=0.3, max_a=0.6)
    cold_test_s: Annotated[float, Meta(ge=2, le=1200)] = 10.0
    faults: tuple[LampDefect, ...] = ("lamp",)


class Heater(LayoutPart, frozen=True, kw_only=True):
    """The cabinet's heater (X8). A calendar includes its first day and its last."""

    control: Literal["switch", "calendar", "thermostat"] = "thermostat"
    from_month: Annotated[int, Meta(ge=1, le=12)] = 11
    from_day: Annotated[int, Meta(ge=1, le=31)] = 1
    to_month: Annotated[int, Meta(ge=1, le=12)] = 3
    to_day: Annotated[int, Meta(ge=1, le=31)] = 31
    on_below_c: Annotated[float, Meta(ge=-30, le=30)] = 3.0
    current: Currents = Currents(nominal_a=2.0, min_a=0.5, dim_a=1.5, max_a=3.0)


class ConstantWarning(LayoutPart, frozen=True, kw_only=True):
    """The settings for constant warning time (X15). `from_kmh` is v1; v2 is the top speed."""

    from_kmh: Annotated[float, Meta(ge=5, le=160)] = 30.0
    speed_error_percent: Annotated[float, Meta(ge=0, le=10)] = 10.0
    acceleration_ms2: Annotated[float, Meta(ge=0.01, le=3)] = 0.6  # the briskest train on the line


class RoadGeometry(LayoutPart, frozen=True, kw_only=True):
    """The road's geometry and the allowances that depend on it (C1 to C3)."""

    angle_deg: Annotated[float, Meta(ge=5, le=175)] = 90.0
    barrier_to_track_m: Annotated[float, Meta(ge=3.8, le=100)] = 3.8
    track_spread_m: Annotated[float, Meta(ge=0, le=100)] | None = None  # default: 4 m a track
    half_width_m: Annotated[float, Meta(ge=3.5, le=50)] = 3.5
    junction_clearing_s: Seconds = 0.0


class Crossing(LayoutPart, frozen=True, kw_only=True):
    """One level crossing."""

    kind: CrossingKind
    tracks: Annotated[dict[str, CrossingTrack], Meta(min_length=1, max_length=4)]
    speed_kmh: Annotated[float, Meta(ge=5, le=160)] | None = None  # default: that of its track
    lowest_speed_kmh: Annotated[float, Meta(ge=5, le=160)] = 30.0
    line_class: LineClass = "local"
    pre_ring_s: Annotated[float, Meta(ge=15, le=600)] = 15.0
    reserve_s: Annotated[float, Meta(ge=5, le=600)] = 5.0
    opening_delay_s: Seconds = 5.0
    lost_train_s: Annotated[float, Meta(ge=10, le=600)] = 30.0
    second_train: Literal["full_pre_ring", "at_once"] = "full_pre_ring"
    disagreement_s: Annotated[float, Meta(gt=0, le=60)] = 0.5
    switch_off_s: Annotated[float, Meta(ge=30, le=3600)] | None = None
    constant_warning: ConstantWarning | None = None
    barriers: Barriers = field(default_factory=Barriers)
    road_signals: RoadSignals = field(default_factory=RoadSignals)
    lamps: Lamps = field(default_factory=Lamps)
    heater: Heater | None = None
    road: RoadGeometry = field(default_factory=RoadGeometry)
    # The site's own names for the replaceable modules, such as a place in the rack.
    modules: dict[str, Annotated[str, Meta(min_length=1, max_length=80)]] = {}

    @property
    def worked_by_routes(self) -> bool:
        """Whether signals, rather than a warning time, keep trains off an open road."""
        return not self.is_automatic

    @property
    def is_automatic(self) -> bool:
        """Whether trains switch it on themselves, rather than a route or a keeper."""
        return self.kind in ("automatic", "control_signals")

    @property
    def road_sections(self) -> tuple[str, ...]:
        return tuple(name for track in self.tracks.values() for name in track.road_sections)
