"""What a crossing shows the road, and when its heater runs (X2, X8, X9)."""

from typing import NamedTuple

from interlocking.layout.crossing import Heater, RoadSignalKind
from interlocking.logic.crossing.state import CrossingState


class Lights(NamedTuple):
    resting: str
    stop: str
    before_stop: str | None = None
    before_resting: str | None = None


LIGHTS: dict[RoadSignalKind, Lights] = {
    "two_reds": Lights("dark", "flashing_red"),
    "two_reds_white": Lights("white", "flashing_red"),
    "yellow_red": Lights("dark", "red", before_stop="yellow"),
    "red_green": Lights("green", "red"),
    "traffic_lights": Lights("green", "red", before_stop="yellow", before_resting="red_yellow"),
}


def road_lights(kind: RoadSignalKind, on: bool, changing: bool, faulty: bool) -> str:
    lights = LIGHTS[kind]
    if on:
        return (changing and lights.before_stop) or lights.stop
    # White and green tell the road that the crossing works.
    return "dark" if faulty else (changing and lights.before_resting) or lights.resting


def heater_runs(heater: Heater, state: CrossingState) -> bool:
    if heater.control == "switch":
        return state.heater_switch
    if heater.control == "thermostat":
        return state.temperature_c < heater.on_below_c
    first, last = (heater.from_month, heater.from_day), (heater.to_month, heater.to_day)
    today = (state.month, state.day)
    return first <= today <= last if first <= last else not last < today < first
