"""Signal aspects: the lamps that make each, and what is shown when a lamp has failed."""

from collections.abc import Container

# By whether speed is limited past this signal, then by what the next signal shows.
_MAIN = {
    (False, "stop"): "caution",
    (False, "clear"): "clear",
    (False, "limit"): "clear_expect_limit",
    (True, "stop"): "limit_expect_stop",
    (True, "clear"): "limit_expect_clear",
    (True, "limit"): "limit_expect_limit",
}
PROCEED = frozenset(_MAIN.values())
LIMITED = frozenset(aspect for (limited, _), aspect in _MAIN.items() if limited)
RESTING = frozenset(("stop", "dark"))
ASPECTS = (*_MAIN.values(), "stop", "call_on", "shunt", "dark")

# A speed limit is the yellow lamp, whatever is lit with it. Stop takes either red.
LAMPS: dict[str, tuple[str, ...]] = {
    "caution": ("yellow",),
    "clear": ("green",),
    "clear_expect_limit": ("green",),
    "limit_expect_stop": ("yellow",),
    "limit_expect_clear": ("green", "yellow"),
    "limit_expect_limit": ("green", "yellow"),
    "call_on": ("white",),
    "shunt": ("white",),
}


def proceed_aspect(limited: bool, next_aspect: str) -> str:
    expect = "limit" if next_aspect in LIMITED else "clear" if next_aspect in PROCEED else "stop"
    return _MAIN[limited, expect]


def with_working_lamps(aspect: str, failed: Container[str]) -> str:
    """The aspect itself, or the nearest more restrictive one that can be lit (S20, S21)."""
    if "red" in failed and "aux-red" in failed:
        return "dark"
    if "green" in failed and "green" in LAMPS.get(aspect, ()):
        aspect = proceed_aspect(aspect in LIMITED, "stop")
    if any(lamp in failed for lamp in LAMPS.get(aspect, ())):
        return "stop"
    return aspect
