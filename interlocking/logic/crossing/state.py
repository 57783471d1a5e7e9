"""Everything that a crossing's logic remembers."""

from typing import Literal

from msgspec import Struct

from interlocking.logic.crossing.direction import Movement

Phase = Literal["open", "warning", "lowering", "closed", "raising"]


class SideState(Struct):
    active: bool = False  # something is approaching from this side
    struck_in_ms: int = 0
    highest_kmh: float = 0.0
    timed_out: bool = False
    # Nothing is known to lie between the train and the road that would switch on again (X14).
    past_last_chance: bool = False
    barred: bool = False
    switch_off_left_ms: int | None = None  # kept while a halt pauses the timer


class TrackState(Struct):
    movement: Movement
    sides: list[SideState]
    barred: bool = False
    on_road: bool = False
    lost: list[str] = []  # sections that read clear, but may still hold their train (X3)


class PairState(Struct):
    target: Literal["up", "down"] = "up"
    travelling_since_ms: int | None = None
    whole_travel: bool = False  # it set out from the other end, so its time means something


class CrossingState(Struct):
    tracks: dict[str, TrackState]
    pairs: list[PairState]
    positions: dict[str, str] = {}
    phase: Phase = "open"
    wanted: bool = False  # needed, or still within the opening delay
    on_since_ms: int = 0
    held_by: list[str] = []
    commanded: bool = False  # from the station
    keeper_closed: bool = False
    proving: bool = False  # the field has just been read afresh
    obstacle: bool = False
    contacts: list[str] = []
    flat_batteries: list[str] = []
    stuck_channels: dict[str, str] = {}
    unrepaired: list[str] = []
    heater_switch: bool = False
    month: int = 1
    day: int = 1
    temperature_c: float = 10.0
    health: str = "healthy"
    sounding: bool = False
    protected: bool = False
