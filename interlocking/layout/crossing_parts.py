"""The names of a crossing's parts, which its logic and its equipment share."""

from typing import NamedTuple

from interlocking.layout.crossing import Crossing, Currents, RoadSignalKind

PAIRS = (("entry", ("1", "2")), ("exit", ("3", "4")))
BATTERIES = ("1", "2")
CHANNELS = ("A", "B")

BATTERY_FLOAT_V = 27.2  # twelve lead cells on charge
BATTERY_LOW_V = 22.0
# A track circuit's clear counts only once it has lasted, whatever the layout's opening delay.
CIRCUIT_CLEAR_S = 5.0


# The lamps of a road signal beside its first red.
OTHER_LAMPS: dict[RoadSignalKind, tuple[str, ...]] = {
    "two_reds": ("second-red",),
    "two_reds_white": ("second-red", "white"),
    "yellow_red": ("yellow",),
    "red_green": ("green",),
    "traffic_lights": ("yellow", "green"),
}


class Load(NamedTuple):
    """Something whose current is watched (X8)."""

    kind: str  # a road lamp's colour, or `control`, `boom` or `heater`
    limits: Currents
    module: str
    track: str | None = None  # of a control signal


def barrier_names(crossing: Crossing) -> list[str]:
    return [name for _, names in PAIRS[: crossing.barriers.pairs] for name in names]


def loads(crossing: Crossing) -> dict[str, Load]:
    found, lamps = {}, crossing.lamps
    for number in range(1, crossing.road_signals.count + 1):
        module = f"road signal {number}"
        found[f"lamp {number}"] = Load("red", lamps.road, module)
        for lamp in OTHER_LAMPS[crossing.road_signals.kind]:
            found[f"lamp {number} {lamp}"] = Load(lamp.removeprefix("second-"), lamps.road, module)
    signalled = (
        name
        for name, track in sorted(crossing.tracks.items())
        for side in track.sides
        for distance_m in (side.control_signal_m, side.repeater_signal_m)
        if distance_m is not None
    )
    for number, track in enumerate(signalled, 1):
        found[f"control {number}"] = Load("control", lamps.road, f"control signal {number}", track)
    for name in barrier_names(crossing):
        found[f"boom {name}"] = Load("boom", lamps.boom, f"boom {name}")
    if crossing.heater:
        found["heater"] = Load("heater", crossing.heater.current, "heater")
    return found


def modules(crossing: Crossing) -> list[str]:
    """The units that a maintainer replaces whole."""
    return [
        *dict.fromkeys(load.module for load in loads(crossing).values()),
        *(f"drive {name}" for name in barrier_names(crossing)),
        *(f"{part} {name}" for part in ("battery", "charger") for name in BATTERIES),
        *(f"channel {name}" for name in CHANNELS),
        "modem",
    ]
