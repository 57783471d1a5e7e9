"""The parts of RailJSON that Lineside reads. Other keys, and the routes, are passed over."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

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


class TrackEnd(Struct, frozen=True):
    track: str
    endpoint: Literal["BEGIN", "END"]


class Switch(Struct):
    id: str
    switch_type: str
    ports: dict[str, TrackEnd]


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
