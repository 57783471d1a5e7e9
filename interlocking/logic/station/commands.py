"""The station's commands."""

from interlocking.logic.verbs import Arg, Verb

_SIGNAL = ("signal",)
_MOVABLE = ("point", "derailer")
_COMMANDABLE = ("section", "point", "derailer", "signal", "crossing", "line", "group")
_POSITION = (Arg("position", ("normal", "reverse", "on", "off")),)
_WAY = (Arg("destination"), Arg("via", optional=True))

COMMANDS = (
    Verb("set-route", _SIGNAL, _WAY, handler="route_keys"),
    Verb("cancel-route", _SIGNAL, handler="route_keys", when_blocked=True),
    Verb("release-route", _SIGNAL, counted=True, handler="route_keys"),
    Verb("stop-signal", _SIGNAL, counted=True, permissive=False, when_blocked=True),
    Verb("resume-signal", _SIGNAL),
    Verb("call-on", _SIGNAL, counted=True, handler="call_on"),
    Verb("throw", _MOVABLE, _POSITION),
    Verb("force-throw", _MOVABLE, _POSITION, counted=True),
    Verb("throw-local", _MOVABLE, _POSITION),
    Verb("give-local", ("group",)),
    Verb("take-local", ("group",)),
    Verb("block", _COMMANDABLE, permissive=False, when_blocked=True),
    Verb("unblock", _COMMANDABLE, when_blocked=True),
    Verb("brightness", args=(Arg("level", ("day", "night")),), handler="supply"),
)
