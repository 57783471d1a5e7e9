"""What the pages' scripts say, in the reader's language."""

from typing import Any

from django.utils.translation import gettext as _

from journal.models import Site
from journal.validation import STATES
from presentation.wording.vocabulary import SEVERITIES, kind_name, state_name
from signalbox.replay.state import STATE_SUFFIX

_STATES = {
    **{type.removesuffix(STATE_SUFFIX): states for type, states in STATES.items()},
    "line": ("clear", "occupied"),
    "group": ("central", "local"),
}


def common_settings(site: Site) -> dict[str, Any]:
    return {"site": site.code, "zone": site.timezone, "words": _words()}


def _words() -> dict[str, Any]:
    return {
        "kinds": {kind: kind_name(kind) for kind in _STATES},
        "states": {
            kind: {state: state_name(kind, state) for state in states}
            for kind, states in _STATES.items()
        },
        "severities": {severity: str(label) for severity, label in SEVERITIES.items()},
        "consents": {
            "none": _("no consent"),
            "requested": _("consent requested"),
            "given": _("consent given"),
            "received": _("consent received"),
            "used": _("consent used"),
        },
        "lights": {
            "white": _("white road light"),
            "green": _("green road light"),
            "yellow": _("yellow road light"),
            "red": _("red road lights"),
            "flashing_red": _("flashing red road lights"),
            "red_yellow": _("red and yellow road lights"),
        },
        "unknown": _("unknown"),
        "unobserved": _("not observed"),
        "lastHeard": _("last heard: {state}"),
        "locked": _("held by a lock"),
        "heldBy": _("held by {holders}"),
        "local": _("under local control"),
        "blocked": _("blocked against commands"),
        "announced": _("a train is approaching"),
        "obstacle": _("obstacle on the crossing"),
        "train": _("train {number}"),
        "toward": _("toward {station}"),
        "why": _("Why?"),
        "noRoutes": _("No route is set"),
        "remove": _("Remove {name}"),
        "tooMany": _("Too many changes: choose a shorter period"),
        "notATime": _("That is not a time: write it as {example}."),
        "signedOut": _("Your login has ended. Reload the page to log in again."),
        "offline": _("The server did not answer."),
    }
