"""The names of a crossing's parts, which its logic and its equipment share."""

from interlocking.layout.crossing import Crossing, Currents

PAIRS = (("entry", ("1", "2")), ("exit", ("3", "4")))
BATTERIES = ("1", "2")
CHANNELS = ("A", "B")

BATTERY_FLOAT_V = 27.2  # twelve lead cells on charge
BATTERY_LOW_V = 22.0


def barrier_names(crossing: Crossing) -> list[str]:
    return [name for _, names in PAIRS[: crossing.barriers.pairs] for name in names]


def loads(crossing: Crossing) -> dict[str, Currents]:
    """Everything whose current is watched (X8), with its limits."""
    found = {f"lamp {n + 1}": crossing.lamps.road for n in range(crossing.road_signals.count)}
    found |= {f"boom {name}": crossing.lamps.boom for name in barrier_names(crossing)}
    return found | ({"heater": crossing.heater.current} if crossing.heater else {})
