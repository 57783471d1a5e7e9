"""The commands that a station gives a crossing (X13)."""

from interlocking.core.verbs import Arg, Verb

_CROSSING = ("crossing",)

COMMANDS = (
    Verb("close-crossing", _CROSSING, counted=True, permissive=False),
    Verb("open-crossing", _CROSSING, counted=True),
    Verb("reset-crossing", _CROSSING, counted=True),
    Verb("bar-track", _CROSSING, (Arg("track"),)),
    Verb("unbar-track", _CROSSING, (Arg("track"),), permissive=False),
    Verb("test-crossing", _CROSSING, permissive=False),
    Verb("silence-crossing", _CROSSING, permissive=False, when_blocked=True),
    Verb("switch-heater", _CROSSING, (Arg("position", ("on", "off")),), permissive=False),
)
