"""The crossings' desks (H5): which indications each has, and their words."""

from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from interlocking.layout.crossing import Crossing
from interlocking.layout.crossing_parts import BATTERIES
from interlocking.layout.model import Layout


class Indication(NamedTuple):
    """One lamp of a desk. `key` says what it shows, and `number` which of several."""

    key: str
    label: str
    number: int = 0


def desks(layout: Layout | None) -> list[tuple[str, list[Indication]]]:
    crossings = sorted(layout.crossings.items()) if layout else []
    return [(name, _indications(crossing)) for name, crossing in crossings]


def _indications(crossing: Crossing) -> list[Indication]:
    found = [Indication("state", ""), Indication("health", "")]
    if crossing.kind == "control_signals":
        found.append(Indication("control_signal", _("Control signals")))
    pairs = ((), (_("Barriers"),), (_("Entry barriers"), _("Exit barriers")))
    found += [
        Indication("barriers", text, i) for i, text in enumerate(pairs[crossing.barriers.pairs])
    ]
    if crossing.barriers.obstacle_detector != "none":
        found.append(Indication("obstacle", _("Obstacle")))
    found.append(Indication("bell", _("Bell")))
    if crossing.heater:
        found.append(Indication("heater", _("Heater")))
    found += [Indication("barred", _("Barred")), Indication("mains", _("Mains"))]
    for key, label in (("chargers", _("Charger")), ("batteries", _("Battery"))):
        found += [Indication(key, f"{label} {name}", i) for i, name in enumerate(BATTERIES)]
    return [
        *found,
        Indication("door", _("Door")),
        Indication("link", pgettext("to a crossing", "Link")),
        Indication("may_reset", pgettext("of a crossing", "Reset")),
    ]


def desk_words() -> dict[str, str]:
    return {
        "good": pgettext("desk", "good"),
        "failed": pgettext("desk", "failed"),
        "low": pgettext("desk", "low"),
        "lost": pgettext("desk", "lost"),
        "on": pgettext("switch", "on"),
        "off": pgettext("switch", "off"),
        "no": _("no"),
        "yes": _("yes"),
        "healthy": pgettext("desk", "healthy"),
        "local": _("under local control"),
        "protected": pgettext("control signal", "protected"),
        "unprotected": pgettext("control signal", "not protected"),
        "up": pgettext("barriers", "up"),
        "down": pgettext("barriers", "down"),
        "lowering": pgettext("barriers", "lowering"),
        "raising": pgettext("barriers", "rising"),
        "open": pgettext("door", "open"),
        "closed": pgettext("door", "closed"),
        "permitted": pgettext("reset", "permitted"),
        "notPermitted": pgettext("reset", "not permitted"),
        "notNeeded": _("not needed"),
    }
