"""Who works each station of a site, and whose commands are therefore taken (R3).

A person with no workplace at a site is not restricted there.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from django.db.models.lookups import Exact

from history.events import standing_events
from history.layouts import layout_at
from interlocking.layout.model import Layout
from interlocking.layout.problems import suggest
from interlocking.logic.assembly import COMMANDS
from interlocking.logic.crossing.commands import AT_THE_CABINET
from interlocking.logic.verbs import Arg, Refusal, Verb
from journal.events import DESK_SOURCE, RUNTIME_SOURCE
from journal.expressions import DataText
from journal.models import Site
from signalbox.models import Workplace

CENTRE = ""
CONTROL_COMMANDS = {
    name: Verb(name, args=(Arg("station"),))
    for name in ("request-control", "give-control", "cancel-control")
}
_REQUESTED, _KEPT = "control.requested", "control.kept"
_TO_CENTRE, _TO_STATION = "control.passed_to_centre", "control.passed_to_station"


class Control(NamedTuple):
    """Which side works a station, and whether the other has asked to."""

    station: str
    at_centre: bool
    requested: bool = False

    @property
    def holder(self) -> str:
        return CENTRE if self.at_centre else self.station

    @property
    def other(self) -> str:
        return self.station if self.at_centre else CENTRE


def control_of(site: Site, station: str) -> Control:
    """A station starts with its own signaller. With none, it is the centre's."""
    if not Workplace.objects.filter(site=site, station=station).exists():
        return Control(station, at_centre=True)
    changes = standing_events(site).filter(
        Exact(DataText("station"), station),
        type__in=[_REQUESTED, _KEPT, _TO_CENTRE, _TO_STATION],
        source=DESK_SOURCE,
    )
    last = changes.order_by("-time", "-position").first()
    if last is None:
        return Control(station, at_centre=False)
    return Control(station, last.data["worked_by"] == "centre", last.type == _REQUESTED)


def controls_of(site: Site, layout: Layout | None) -> list[Control]:
    """Every station's control, or nothing where the work is not divided."""
    if layout is None or not Workplace.objects.filter(site=site).exists():
        return []
    return [control_of(site, station) for station in layout.stations]


def _places(site: Site, actor: str) -> set[str]:
    own = Workplace.objects.filter(site=site, user__username=actor)
    return set(own.values_list("station", flat=True))


def pass_control(
    site: Site, actor: str, verb: str, args: Sequence[str]
) -> tuple[str, dict[str, Any]]:
    """The type and data of the event that a control command causes. Raises Refusal."""
    CONTROL_COMMANDS[verb].check_form(args, {})
    layout, [station] = layout_at(site), args
    stations = layout.stations if layout else {}
    if station not in stations:
        text = f"there is no station '{station}'; {suggest(station, stations)}"
        raise Refusal("unknown_element", text=text)
    control, places = control_of(site, station), _places(site, actor) or {CENTRE, station}
    at_centre = control.at_centre
    if verb == "request-control":
        if not Workplace.objects.filter(site=site, station=station).exists():
            raise Refusal("not_needed", station)
        if control.other not in places:
            raise Refusal("not_needed" if control.holder in places else "other_workplace", station)
        if control.requested:
            raise Refusal("already_requested", station)
        type = _REQUESTED
    elif not control.requested:
        raise Refusal("no_request", station)
    elif verb == "give-control" and control.holder in places:
        type, at_centre = _TO_STATION if at_centre else _TO_CENTRE, not at_centre
    elif verb == "cancel-control" and places & {CENTRE, station}:
        type = _KEPT
    else:
        raise Refusal("other_workplace", station)
    return type, {"station": station, "worked_by": "centre" if at_centre else "station"}


def check_command(site: Site, actor: str, name: str, args: Sequence[str]) -> None:
    """Raises Refusal if the command is for a station that somebody else works."""
    verb = COMMANDS.get(name)
    if verb is None or verb in AT_THE_CABINET or not (places := _places(site, actor)):
        return
    layout = layout_at(site)
    # S25. Withdrawing a consent only restricts too, but it is the business of the line's ends.
    if layout is None or not (verb.permissive or name == "withdraw-consent"):
        return

    def not_worked(stations: Iterable[str]) -> list[str]:
        return [each for each in stations if control_of(site, each).holder not in places]

    if not verb.kinds:
        if CENTRE not in places and (others := not_worked(layout.stations)):
            raise Refusal("other_workplace", *others)
    elif args:
        stations = _stations_for(site, layout, name, args)
        if stations and not_worked(stations) == stations:
            raise Refusal("other_workplace", *stations)


def _stations_for(site: Site, layout: Layout, verb: str, args: Sequence[str]) -> list[str]:
    """The stations of which any one may give this command."""
    element = args[0]
    if element in layout.lines:
        ends = list(layout.lines[element].between)
        return [end for end in ends if end in _line_ends(site, ends, verb, args)] or ends
    if element in layout.station_of:
        return [layout.station_of[element]]
    if element in layout.signals:
        sections = {layout.track.section_at(layout.signals[element].at)}
    elif element in layout.crossings:
        sections = set(layout.crossings[element].road_sections)
    else:
        sections = {element}
    lines = (line for line in layout.lines.values() if sections.intersection(line.sections))
    return list(dict.fromkeys(end for line in lines for end in line.between))


def _line_ends(site: Site, ends: list[str], verb: str, args: Sequence[str]) -> Sequence[str | None]:
    if verb == "request-consent":
        return args[1:]
    # The suffix is what leads to the index of states.
    changes = standing_events(site).filter(
        type__endswith=".changed", type="line.changed", element=args[0], source=RUNTIME_SOURCE
    )
    last = changes.order_by("-time", "-position").first()
    state = last.data if last else {}
    if verb == "give-consent":
        if not state.get("requested_by"):
            raise Refusal("no_request", args[0])
        return [end for end in ends if end != state["requested_by"]]
    return [state.get("toward")] if verb == "confirm-arrival" else ends
