"""The symbols, each drawn around the origin for a train heading east.

A symbol holds every part that any state needs. The style sheet shows and turns the parts by the
data attributes of the element's group, so that each state has a shape as well as a colour.
"""

from interlocking.drawing.canvas import at, tag
from interlocking.drawing.sizes import SIGNAL_LENGTH_PX

SIGNAL_OFFSET_PX = 19
ROAD_WIDTH_PX = 26
BARRIER_OFFSET_PX = 24
ROAD_REACH_PX = 52

JOINT = tag("path", "joint-gap", d="M0 -6V6") + tag("path", "joint", d="M0 -7V7")
BUFFER_STOP = tag("path", "buffer", d="M6 -9H0V9H6")
OPEN_END = tag("path", "open-end", d="M5 -6L12 0L5 6")
CONTINUATION = tag("path", "open-end", d="M4 -6L10 0L4 6M10 -6L16 0L10 6")
POINT = (
    tag("circle", "ring", r=12)
    + tag("path", "split", d="M-6 -6L6 6M-6 6L6 -6")
    + tag("circle", "lock", r=4)
    + tag("circle", "target", r=15)
)
DERAILER = (
    tag("path", "wedge", d="M-8 7H8L-8 -9Z")
    + tag("circle", "ring", r=13)
    + tag("circle", "lock", r=3, cx=-3, cy=2)
    + tag("circle", "target", r=14)
)

_HOUSINGS = {
    "shunting": tag("rect", "lamp", x=-7, y=-7, width=14, height=14, rx=2),
    "distant": tag("path", "lamp", d="M-10 0L0 -10L10 0L0 10Z"),
}


def stroke(path_data: str, classes: str = "", **attributes: str | None) -> str:
    """Track, in three layers: a wide one to click on, the rail, and the pattern on it."""
    layers = (tag("path", layer, d=path_data) for layer in ("target", "rail", "core"))
    return tag("g", f"stroke {classes}".strip(), *layers, **attributes)


def signal(kind: str) -> str:
    """The symbol of a signal.

    The origin is the tip of the head. The second lamp shows a speed limit or a call-on.
    """
    foot = -SIGNAL_LENGTH_PX + (12 if kind == "shunting" else 0)
    head = _HOUSINGS.get(kind, tag("circle", "lamp", r=8.5))
    bars = tag("path", "bar", d="M-5.5 0H5.5") + tag("path", "bar second", d="M-5.5 0H5.5")
    parts = [
        tag("rect", "target", x=foot - 2, y=-12, width=4 - foot, height=24),
        tag("path", "mast", d=f"M{foot} -7V7M{foot} 0H-15"),
        at(-9, tag("circle", "halo", r=12.5), head, bars),
    ]
    if kind == "block":
        parts.append(tag("rect", "plate", x=foot, y=-4, width=6, height=8))
    if kind not in _HOUSINGS:
        parts.append(tag("circle", "aux", cx=-24.5, r=5.5))
    return "".join(parts)


def road_side(has_barrier: bool) -> str:
    """What road users meet on one side of the track. The origin is the middle of the road."""
    edge = ROAD_WIDTH_PX / 2
    parts = [
        tag("circle", "road-light", cx=-edge - 11, cy=-9, r=4),
        tag("circle", "road-light second", cx=-edge - 21, cy=-9, r=4),
    ]
    if has_barrier:
        boom = f"M0 0H{ROAD_WIDTH_PX + 2:g}"
        arm = tag("g", "barrier", tag("path", "boom", d=boom), tag("path", "stripes", d=boom))
        parts.append(at(-edge - 3, arm, tag("circle", "pivot", r=3.5)))
    return "".join(parts)


def direction_arrow(station: str) -> str:
    return tag("path", "arrow", d="M0 -3H9V-7L19 0L9 7V3H0Z", data_toward=station)
