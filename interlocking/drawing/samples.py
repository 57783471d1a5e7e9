"""One symbol alone in a given state, for a key to the diagram."""

from collections.abc import Mapping

from interlocking.drawing import symbols
from interlocking.drawing.canvas import at, name_field, tag

_LIGHTS = {"open": "dark", "unknown": "dark"}


def sample(kind: str, data: Mapping[str, str]) -> str:
    attributes = {f"data_{key}": value for key, value in data.items()}
    state = data.get("state", "")
    if kind == "crossing":
        attributes["data_lights"] = _LIGHTS.get(state, "flashing_red")
    road = [tag("path", part, d="M10 -20V20") for part in ("road", "lane") if "obstacle" in data]
    symbol = tag("g", f"element {kind}", *road, _symbol(kind, state), **attributes)
    return tag("svg", "diagram sample", symbol, viewBox="-32 -22 64 44", aria_hidden="true")


def _symbol(kind: str, state: str) -> str:
    if kind == "point":
        blade = {"normal": "M0 6H20", "reverse": "M0 6L14 -8"}.get(state, "")
        return symbols.stroke(f"M-28 6H0{blade}M20 6H30M14 -8L22 -16") + at(6j, symbols.POINT)
    return {
        "section": symbols.stroke("M-28 0H28"),
        "derailer": symbols.stroke("M-28 0H28") + symbols.DERAILER,
        "signal": at(21, symbols.signal("main")),
        "crossing": at(10 + 12j, symbols.road_side(has_barrier=True)),
        "name": name_field("A1", -4 + 4j),
    }[kind]
