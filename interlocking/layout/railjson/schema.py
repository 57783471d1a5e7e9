"""The parts of RailJSON that Lineside reads. Other keys are passed over."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from interlocking.layout.parts import SignalKind

Metres = Annotated[float, Meta(ge=0, le=10_000_000)]


class TrackSection(Struct):
    id: str
    length: Metres


class TrackMark(Struct):
    """A detector or a buffer stop."""

    id: str
    track: str
    position: float


class LogicalSignal(Struct):
    settings: dict[str, str | bool] = {}


class RailJsonSignal(TrackMark):
    direction: Literal["START_TO_STOP", "STOP_TO_START"]
    logical_signals: list[LogicalSignal] | None = None

    def has(self, setting: str) -> bool:
        values = (logical.settings.get(setting) for logical in self.logical_signals or ())
        return any(str(value).lower() == "true" for value in values)

    @property
    def kind(self) -> SignalKind | None:
        """None for one that shows nothing."""
        if not self.logical_signals:
            return None
        if self.has("Nf"):
            return "main"
        return "distant" if self.has("distant") else "block"


class SignalOfKnownKind(RailJsonSignal):
    """A signal from another format, which states its kind."""

    stated: SignalKind = "main"

    @property
    def kind(self) -> SignalKind:
        return self.stated


class TrackEnd(Struct, frozen=True):
    track: str
    endpoint: Literal["BEGIN", "END"]


class Switch(Struct):
    id: str
    switch_type: str
    ports: dict[str, TrackEnd]


class TrackLink(Struct):
    id: str
    src: TrackEnd
    dst: TrackEnd


class Waypoint(Struct):
    id: str


class Route(Struct):
    id: str
    entry_point: Waypoint
    entry_point_direction: str
    exit_point: Waypoint
    switches_directions: dict[str, str] = {}


class Connection(Struct):
    src: str
    dst: str


class SwitchType(Struct):
    id: str
    groups: dict[str, list[Connection]]


class TrackRange(Struct):
    track: str
    begin: float
    end: float


class SpeedSection(Struct):
    speed_limit: Annotated[float, Meta(ge=0)] | None = None  # m/s
    track_ranges: list[TrackRange] = []
    on_routes: list[str] | None = None


class Infrastructure(Struct):
    track_sections: Annotated[list[TrackSection], Meta(min_length=1)]
    version: str = "3"
    switches: list[Switch] = []
    extended_switch_types: list[SwitchType] = []
    switch_types: list[SwitchType] = []  # the key's name in early 3.x files
    detectors: list[TrackMark] = []
    buffer_stops: list[TrackMark] = []
    signals: list[RailJsonSignal] = []
    speed_sections: list[SpeedSection] = []
    level_crossings: list[object] = []
    track_section_links: list[TrackLink] = []  # in early 3.x files, in place of `link` switches
    routes: list[object] | None = None  # only compared, so a faulty one refuses nothing
