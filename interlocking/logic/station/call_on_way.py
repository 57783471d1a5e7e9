"""Finds the track that a call-on must hold, and such flank protection as can be had (S18)."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TYPE_CHECKING

from msgspec import Struct, field

from interlocking.layout.model import ROUTE_SIGNALS
from interlocking.layout.pieces import OPPOSITE, End
from interlocking.logic.station.train_progress import TrainProgress
from interlocking.logic.verbs import Refusal
from interlocking.table.needs import Needs, Role, roles_clash
from interlocking.table.paths import Way
from interlocking.table.plan import Lies
from interlocking.table.protection import FlankSearch
from interlocking.table.survey import TrackSurvey

if TYPE_CHECKING:
    from interlocking.logic.core import Core

# Where a section has several roles, the later and stronger one stands.
_BY_STRENGTH = ("watched", "flank", "fouled", "call_on")


class CallOnLeg(Struct):
    """One section of a call-on's way, with all that is held and released with it."""

    section: str
    run_over: Needs
    flank: Needs


class CallOnWay(Struct):
    """One way that the train may take. A point whose position is unknown gives two."""

    legs: list[CallOnLeg]
    progress: TrainProgress = field(default_factory=TrainProgress)


def combined(parts: Iterable[Needs]) -> Needs:
    points: Lies = {}
    roles: list[tuple[str, Role]] = []
    signals: list[str] = []
    crossings: list[str] = []
    for part in parts:
        points |= part.points
        roles += part.sections.items()
        signals += part.signals
        crossings += part.crossings
    sections = dict(sorted(roles, key=lambda held: _BY_STRENGTH.index(held[1])))
    return Needs(points, sections, tuple(dict.fromkeys(signals)), tuple(dict.fromkeys(crossings)))


def ways_ahead(core: "Core", survey: TrackSurvey, signal: str) -> list[CallOnWay]:
    """The ways from a signal along the points as they lie. Raises Refusal if one lies against."""
    ways = list(_walk(core, survey, signal))
    passages = tuple(dict.fromkeys(passage for way in ways for passage in way))
    lies = [lie for passage in passages for lie in survey.lies([passage]).items()]
    if against := _against(core, lies):
        raise Refusal("point_against", *against)
    run_over = {name: core.points[name].state.commanded or lie for name, lie in lies}
    flanks = FlankSearch(survey, passages, _immovable(core) | run_over)

    def leg(section: str, way: Way) -> CallOnLeg:
        roles: dict[str, Role] = dict.fromkeys(survey.fouled(way), "fouled")
        crossings = sorted(core.layout.crossings.items())
        needs = Needs(
            {name: run_over[name] for name in survey.lies(way)},
            roles | {section: "call_on"},
            crossings=tuple(name for name, spec in crossings if section in spec.road_sections),
        )
        return CallOnLeg(section, needs, _flank(core, flanks, way, signal))

    return [
        CallOnWay([leg(section, tuple(part)) for section, part in groupby(way, survey.section)])
        for way in ways
    ]


def _walk(core: "Core", survey: TrackSurvey, signal: str) -> Iterator[Way]:
    """Each way as far as the next main signal, the line or the end of the track."""
    track = survey.track
    pending: list[tuple[Way, End]] = [((), core.layout.signals[signal].at)]
    while pending:
        way, left = pending.pop()
        entered, onward = track.beyond(left), []
        arrived = way and survey.signal_at(left, ROUTE_SIGNALS)
        if isinstance(entered, End) and not arrived:
            choices = [] if track.section_at(entered) in survey.line_of else track.passages(entered)
            onward = [p for p in choices if not _against(core, p.needs)] or choices[:1]
            onward = [passage for passage in onward if passage not in way]
        pending += [((*way, passage), passage.left) for passage in onward]
        if way and not onward:
            yield way


def _against(core: "Core", lies: Iterable[tuple[str, str]]) -> list[str]:
    return [name for name, position in lies if core.points[name].lies(OPPOSITE[position])]


def _immovable(core: "Core") -> Lies:
    """The points that the call-on cannot throw, as they lie; `lost` if they protect nothing."""
    lies = {}
    for name, point in core.points.items():
        state = point.state
        if state.local or state.trailed or state.commanded is None or point.health == "fault":
            lies[name] = "lost"
        elif state.holds:
            lies[name] = next(iter(state.holds.values()))
        elif point.refusal_for(OPPOSITE[state.commanded]):
            lies[name] = state.commanded
    return lies


def _flank(core: "Core", flanks: FlankSearch, way: Way, own_signal: str) -> Needs:
    """A leg's protection, without whatever another movement is using."""
    found = flanks.protect(way)
    sections = [
        name
        for name in found.sections
        if name not in flanks.diamonds
        and not any(roles_clash("flank", role) for role in core.sections[name].state.holds.values())
    ]
    signals = (s for s in found.signals if s != own_signal and not core.signals[s].users)
    return Needs(found.points, dict.fromkeys(sections, "flank"), tuple(signals))
