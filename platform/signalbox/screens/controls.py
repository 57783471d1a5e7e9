"""What the panel's dialogs offer, worked out from the interlocking's own list of verbs."""

from collections.abc import Iterable
from typing import Any

from django.utils.translation import gettext as _

from interlocking.layout.model import ROUTE_SIGNALS, Layout
from interlocking.layout.pieces import Boundary
from interlocking.logic.assembly import COMMANDS
from interlocking.logic.crossing.commands import AT_THE_CABINET
from interlocking.logic.crossing.signal_guard import block_signals, guarded_roads
from interlocking.logic.verbs import Arg, Verb
from interlocking.simulator.assembly import STEPS, new_field
from interlocking.table.derive import derive_table
from interlocking.table.plan import RoutePlan
from interlocking.table.survey import TrackSurvey
from journal.access import Right, Visitor, may
from journal.models import Site
from presentation.wording.vocabulary import state_name, word
from signalbox.models import Workplace
from signalbox.screens.command_words import ARGUMENTS, CHOICES, VERBS
from signalbox.workplaces import CONTROL_COMMANDS

Choice = dict[str, Any]

_ROUTE_VERBS = ("cancel-route", "release-route")
_POSITIONS = {"point": ("normal", "reverse"), "derailer": ("on", "off")}


def verbs_for(user: Visitor, site: Site) -> dict[str, Verb]:
    """The commands and simulator steps that the user may give.

    Signallers give commands. They and maintainers may work the simulator and a crossing's cabinet.
    """
    if not site.simulated:
        return {}
    if may(user, Right.OPERATE, site):
        divided = Workplace.objects.filter(site=site).exists()
        return {**COMMANDS, **(CONTROL_COMMANDS if divided else {}), **STEPS}
    at_the_cabinet = {verb.name: verb for verb in AT_THE_CABINET}
    return at_the_cabinet | STEPS if may(user, Right.MAINTAIN, site) else {}


def controls(layout: Layout | None, verbs: dict[str, Verb]) -> dict[str, Any]:
    routes = derive_table(layout).starting_at if layout and "set-route" in verbs else {}
    return {
        "actions": [_action(layout, verb) for verb in verbs.values()] if layout else [],
        # For each start signal, the route that a click on each destination asks for.
        "routes": {start: _destinations(plans) for start, plans in routes.items() if plans},
        "words": {
            "site": _("Site commands"),
            "simulator": _("Simulator"),
            "counted": _("counted"),
            "chooseDestination": _("For a route from {start}, click its destination."),
            "accepted": _("Command “{command}” accepted"),
            "refused": _("Command “{command}” refused: {reason}"),
            "inWay": _("In the way: {elements}"),
            "notSent": _("The server did not answer. Look at the panel, then confirm again."),
            "notAllowed": _("You may no longer give this command."),
            "signedOut": _("Your login has ended, so nothing was done. Log in again."),
            "doneEarlier": _("Command “{command}” was carried out at {time}, and is not repeated"),
            "axles": _("Axles in the section: {count}"),
            "notCounted": _("no count reported yet"),
        },
    }


def _destinations(plans: Iterable[RoutePlan]) -> dict[str, list[str]]:
    """The route that each destination asks for.

    A route's own destination comes before its other names, and basic routes before variants.
    """
    best_last = list(plans)[::-1]
    by_alias = {name: _route_words(plan) for plan in best_last for name in plan.destination_names}
    return by_alias | {plan.destination: _route_words(plan) for plan in best_last}


def _route_words(plan: RoutePlan) -> list[str]:
    return plan.command_args[1:]


def _action(layout: Layout, verb: Verb) -> dict[str, Any]:
    # A route's choice already holds its variant.
    args = verb.args[:1] if verb.name == "set-route" else verb.args
    return {
        "verb": verb.name,
        "label": word(VERBS, verb.name),
        "kinds": verb.kinds,
        "only": _only_for(layout, verb),
        "counted": verb.counted,
        "simulated": verb.name in STEPS,
        # Except at a crossing that has a keeper, these need the cabinet's own panel.
        "localOnly": _needs_local_panel(layout, verb),
        "fields": [_field(layout, verb, arg) for arg in args],
    }


def _only_for(layout: Layout, verb: Verb) -> list[str] | None:
    """The elements for which a verb can ever be accepted, where their kind does not tell."""
    signals = layout.signals.items()
    if verb.name in _ROUTE_VERBS:
        return [start for start, plans in derive_table(layout).starting_at.items() if plans]
    if verb.name == "call-on":
        return [name for name, signal in signals if signal.kind in ("entry", "main")]
    if verb.name == "resume-signal":
        return [name for name, signal in signals if signal.kind == "block"]
    if verb.name == "throw-local":
        return [name for group in layout.local_groups.values() for name in group.points]
    if verb.name == "wheel":
        return [name for name, each in layout.sections.items() if each.detection == "axle_counter"]
    if verb.name == "switch-heater":
        return [name for name, crossing in layout.crossings.items() if crossing.heater]
    if verb.name == "calendar":
        heaters = ((name, crossing.heater) for name, crossing in layout.crossings.items())
        return [name for name, heater in heaters if heater and heater.control == "calendar"]
    if verb.name == "free-signal":
        survey = TrackSurvey(layout)
        return [name for name in block_signals(layout) if guarded_roads(survey, name)]
    return None


def _needs_local_panel(layout: Layout, verb: Verb) -> list[str]:
    crossings = layout.crossings.items() if verb in AT_THE_CABINET else {}.items()
    return [name for name, x in crossings if x.kind != "manual" or verb.name == "reset-local"]


def _field(layout: Layout, verb: Verb, arg: Arg) -> dict[str, Any]:
    field = {"label": word(ARGUMENTS, arg.name), "optional": arg.optional, "repeats": arg.repeats}
    if verb.name == "train" and arg.name == "section":
        return field | {"choices": _train_starts(layout)}
    if verb.name in CONTROL_COMMANDS:
        return field | {"choices": _named(layout.stations)}
    if (by_element := _choices_by_element(layout, arg)) is not None:
        return field | {"choicesOf": by_element}
    return field | ({"choices": _plain(arg.choices)} if arg.choices else {})


def _choices_by_element(layout: Layout, arg: Arg) -> dict[str, list[Choice]] | None:
    if arg.name == "destination":
        return {
            start: [{"words": _route_words(plan), "label": plan.name} for plan in plans]
            for start, plans in derive_table(layout).starting_at.items()
        }
    if arg.name == "position" and "normal" in arg.choices:
        return {
            name: [{"words": [lie], "label": state_name(kind, lie)} for lie in _POSITIONS[kind]]
            for name, kind in layout.elements.items()
            if kind in _POSITIONS
        }
    if arg.name == "what":
        field = new_field(layout)
        return {name: _plain(field.failures(name)) for name in layout.elements}
    if arg.name == "track":
        return {name: _named(sorted(each.tracks)) for name, each in layout.crossings.items()}
    if arg.name == "approach":
        return {
            name: _named(side.sections[0] for track in x.tracks.values() for side in track.sides)
            for name, x in layout.crossings.items()
        }
    if arg.name == "station":
        return {name: _named(line.between) for name, line in layout.lines.items()}
    return None


def _train_starts(layout: Layout) -> list[Choice]:
    """A train comes in by an open end, or is set down before a signal."""
    entries = {
        piece.section
        for piece in layout.pieces.values()
        if any(isinstance(end, Boundary) and end.kind == "open" for end in piece.ends.values())
    }
    coming = [
        {"words": [name], "label": _("entering by {section}").format(section=name)}
        for name in sorted(entries)
    ]
    standing = [
        {
            "words": [layout.track.section_at(signal.at), f"toward={name}"],
            "label": _("standing before {signal}").format(signal=name),
        }
        for name, signal in sorted(layout.signals.items())
        if signal.kind in (*ROUTE_SIGNALS, "shunting")
    ]
    return coming + standing


def _plain(values: Iterable[str]) -> list[Choice]:
    return [{"words": [value], "label": word(CHOICES, value)} for value in values]


def _named(names: Iterable[str]) -> list[Choice]:
    return [{"words": [name], "label": name} for name in names]
