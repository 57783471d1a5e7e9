"""Derives the routes of a layout."""

from collections.abc import Iterator
from itertools import groupby
from weakref import finalize

from msgspec.structs import replace

from interlocking.layout.model import ROUTE_SIGNALS, Layout
from interlocking.layout.pieces import End
from interlocking.table.approach import Approach, approach, braking_m
from interlocking.table.paths import (
    TrackPath,
    Way,
    named_paths,
    overlap_ways,
    self_crossing,
    shunting_paths,
    train_paths,
    way_names,
)
from interlocking.table.plan import (
    InterlockingTable,
    Lies,
    Overlap,
    Protection,
    RouteKind,
    RouteLeg,
    RoutePlan,
)
from interlocking.table.protection import FlankSearch, head_on, twin_points, with_substitutes_for
from interlocking.table.survey import HOLDABLE_SIGNALS, STOPPING_SIGNALS, TrackStretch, TrackSurvey

_COMING_TO_REST_S = 10
_TABLES: dict[int, InterlockingTable] = {}


def derive_table(layout: Layout) -> InterlockingTable:
    """A layout's interlocking table.

    It is derived once for as long as the layout lives, which cannot change.
    """
    if id(layout) not in _TABLES:
        _TABLES[id(layout)] = _derive(TrackSurvey(layout))
        finalize(layout, _TABLES.pop, id(layout))
    return _TABLES[id(layout)]


def element_kinds(layout: Layout) -> dict[str, str]:
    """The kind of every element of a site, its routes included."""
    return layout.elements | dict.fromkeys(derive_table(layout).routes, "route")


def element_stations(layout: Layout) -> dict[str, str]:
    """The station of every element that has one. A route belongs with its start signal."""
    stations, plans = layout.station_of, derive_table(layout).routes.values()
    return stations | {plan.name: stations[plan.start] for plan in plans if plan.start in stations}


def _derive(survey: TrackSurvey) -> InterlockingTable:
    signals, lines = survey.layout.signals, survey.layout.lines
    starts = [name for name in sorted(signals) if signals[name].kind in HOLDABLE_SIGNALS]
    approaches = {name: approach(survey, name) for name in starts}
    starting_at: dict[str, tuple[RoutePlan, ...]] = dict.fromkeys(sorted(signals), ())
    self_crossings = {}
    forbidden: list[str] = []
    for start in starts:
        paths = []
        for path in _paths(survey, start):
            if diamond := self_crossing(survey, path):
                self_crossings[start] = diamond
            else:
                paths.append(path)
        named = list(named_paths(survey, start, paths))
        forbidden += (name for name, _ in named if name in survey.layout.forbidden_routes)
        named = [(name, path) for name, path in named if name not in forbidden]
        plans = (_plan(survey, name, start, path, approaches) for name, path in named)
        starting_at[start] = tuple(p for p in plans if not p.line or lines[p.line].allows(p.toward))
    twins = twin_points(plan for plans in starting_at.values() for plan in plans)
    starting_at = {
        start: tuple(with_substitutes_for(twins, plan) for plan in plans)
        for start, plans in starting_at.items()
    }
    routes = {plan.name: plan for plans in starting_at.values() for plan in plans}
    sections = {name: each.unwarned_s for name, each in approaches.items()}
    return InterlockingTable(routes, starting_at, sections, self_crossings, tuple(forbidden))


def _paths(survey: TrackSurvey, start: str) -> Iterator[TrackPath]:
    signal = survey.layout.signals[start]
    if signal.kind in ROUTE_SIGNALS and signal.starts_train_routes:
        yield from train_paths(survey, start)
    if signal.kind == "shunting" or signal.shunts:
        yield from shunting_paths(survey, start)


def _plan(
    survey: TrackSurvey, name: str, start: str, path: TrackPath, approaches: dict[str, Approach]
) -> RoutePlan:
    last = path.way[-1]
    run_over = survey.lies(path.way)
    choices = _overlap_choices(survey, path, run_over)
    # A flank point must leave the route an overlap, so one that every overlap needs is fixed.
    shared = dict(set.intersection(*({*lies.items()} for _, lies in choices))) if choices else {}
    flanks = FlankSearch(survey, path.way, run_over | shared)
    legs = _legs(survey, start, path, flanks)
    fixed = {point: lie for leg in legs for point, lie in leg.flank.points.items()} | run_over
    overlaps = tuple(
        _overlap(survey, path, way, lies, fixed) for way, lies in choices if _agree(lies, fixed)
    )
    line = survey.line_of.get(survey.section(last))
    beyond = _stretch_beyond(survey, path)
    return RoutePlan(
        name=name,
        kind=_kind(survey, start, path),
        start=start,
        destination=path.destination,
        legs=legs,
        length_m=survey.length_m(path.way),
        overlaps=overlaps,
        overlap_release_s=_overlap_release_s(survey.layout, path.end_signal),
        stopping_s=_stopping_s(survey.layout, legs),
        head_on=Protection() if choices or line else head_on(survey, last.left, 0),
        end=last.left,
        end_signal=path.end_signal,
        guard_signal=beyond.signal,
        # A distant signal takes over the duty of announcing its main signal.
        next_signal=None if _is_announced(survey, beyond) else beyond.signal,
        ends_at_stop=path.boundary is not None and path.boundary.kind == "buffer",
        beyond_m=beyond.length_m,
        approach=approaches[start].sections,
        leads_to=tuple(signal for signal, each in approaches.items() if last.left in each.ends),
        line=line,
        toward=_toward(survey, line, path.way) if line else None,
        ahead=beyond.sections,
        destination_names=_destination_names(survey, path, line),
        way_names=way_names(survey, path),
        flank_diamonds=tuple(dict.fromkeys(flanks.diamonds)),
        passes=tuple(
            filter(None, (survey.signal_at(p.left, ROUTE_SIGNALS) for p in path.way[:-1]))
        ),
        unprotected=tuple(dict.fromkeys(flanks.unprotected)),
    )


def _overlap_release_s(layout: Layout, signal: str | None) -> float:
    own_s = layout.signals[signal].overlap_release_s if signal else None
    return own_s or layout.settings.overlap_release_s


def _stopping_s(layout: Layout, legs: tuple[RouteLeg, ...]) -> float:
    """The time that a train needs from first entering its destination until it stands (S12)."""
    first = [leg.section for leg in legs].index(legs[-1].section)
    length_m = sum(leg.length_m for leg in legs[first:])
    return length_m * 3.6 / layout.settings.stopping_speed_kmh + _COMING_TO_REST_S


def _kind(survey: TrackSurvey, start: str, path: TrackPath) -> RouteKind:
    signal_kind = survey.layout.signals[start].kind
    if path.shunt:
        return "shunt"
    stops = path.end_signal is not None or (path.boundary and path.boundary.kind == "buffer")
    return "entry" if signal_kind == "entry" or (signal_kind == "main" and stops) else "exit"


def _legs(
    survey: TrackSurvey, start: str, path: TrackPath, flanks: FlankSearch
) -> tuple[RouteLeg, ...]:
    own = survey.sections(path.way)
    legs: list[RouteLeg] = []
    behind = survey.layout.signals[start].at
    for section, group in groupby(path.way, survey.section):
        way = tuple(group)
        legs.append(
            RouteLeg(
                section=section,
                points=survey.lies(way),
                flank=_with_coupled(survey, flanks.protect(way), way),
                fouled=tuple(s for s in survey.fouled(way) if s not in own),
                fouled_own=tuple(s for s in survey.fouled(way) if s in own),
                crossings=_crossings(survey, section),
                diverges=any(passage.diverges for passage in way),
                length_m=survey.length_m(way),
                speed_kmh=survey.speed_kmh(way),
                block_signal=survey.signal_at(behind, STOPPING_SIGNALS) if legs else None,
            )
        )
        behind = way[-1].left
    return tuple(legs)


def _with_coupled(survey: TrackSurvey, flank: Protection, way: Way) -> Protection:
    """A leg's protection, with the points that are coupled to those that it runs over."""
    coupled_with = survey.layout.coupled_with
    lies = {o: lie for name, lie in survey.lies(way).items() for o in coupled_with.get(name, ())}
    if not lies:
        return flank
    points = survey.with_couplings(lies) or {}
    # Nothing can stand in for a point that the route moves anyway.
    substitutes = {name: each for name, each in flank.substitutes.items() if name not in points}
    beside = {name: lie for name, lie in points.items() if name not in survey.lies(way)}
    return replace(flank, points=flank.points | beside, substitutes=substitutes)


def _crossings(survey: TrackSurvey, section: str) -> tuple[str, ...]:
    """The crossings in a section that a route works.

    On the line, trains work the automatic ones themselves.
    """
    return tuple(
        name
        for name, crossing in sorted(survey.layout.crossings.items())
        if section in crossing.road_sections
        and not (crossing.is_automatic and section in survey.line_of)
    )


def _overlap_choices(
    survey: TrackSurvey, path: TrackPath, run_over: Lies
) -> list[tuple[Way, Lies]]:
    """Each way that can be the path's overlap, with the positions that it needs."""
    if path.shunt or path.end_signal is None:
        return []
    ways = overlap_ways(survey, path.end_signal)
    choices = ((way, survey.with_couplings(survey.lies(way))) for way in ways)
    return [(way, lies) for way, lies in choices if lies is not None and _agree(lies, run_over)]


def _overlap(survey: TrackSurvey, path: TrackPath, way: Way, lies: Lies, fixed: Lies) -> Overlap:
    own, sections = survey.sections(path.way), survey.sections(way)
    flanks = FlankSearch(survey, path.way + way, fixed | lies)
    flank = flanks.protect(way)
    return Overlap(
        sections=tuple(s for s in sections if s != own[-1]),
        points=lies,
        fouled=tuple(s for s in survey.fouled(way) if s not in own + sections),
        flank=flank,
        flank_diamonds=tuple(dict.fromkeys(flanks.diamonds)),
        head_on=_head_on_beyond(survey, path.way + way, survey.layout.settings.protection_reach_m),
        crossings=tuple(dict.fromkeys(x for s in sections for x in _crossings(survey, s))),
        length_m=survey.length_m(way),
    )


def _head_on_beyond(survey: TrackSurvey, way: Way, reach_m: float) -> Protection:
    """The head-on protection of an overlap.

    Behind a further signal of the same direction, a train may stand without harm.
    """
    left = way[-1].left
    found = head_on(survey, left, 0 if survey.signal_at(left, HOLDABLE_SIGNALS) else reach_m)
    own = survey.sections(way)
    return Protection({}, found.signals, tuple(s for s in found.sections if s not in own))


def _agree(some: Lies, others: Lies) -> bool:
    return all(others.get(name, position) == position for name, position in some.items())


def _stretch_beyond(survey: TrackSurvey, path: TrackPath) -> TrackStretch:
    """The track from the route's end to the signal that the train meets next."""
    left = path.way[-1].left
    if signal := survey.signal_at(left, STOPPING_SIGNALS):
        on_line = survey.section(path.way[-1]) in survey.line_of
        distant_m = (survey.distant_m(left) or 0.0) if on_line else 0.0
        return TrackStretch((), signal, None, 0.0, survey.speed_kmh(path.way[-1:]), distant_m)
    if survey.section(path.way[-1]) in survey.line_of:
        return survey.stretch(left)
    return TrackStretch((), None, path.boundary)


def _is_announced(survey: TrackSurvey, stretch: TrackStretch) -> bool:
    """Whether a distant signal warns of the stretch's signal a braking distance ahead (S27)."""
    if stretch.signal is None:
        return False
    warning_m = stretch.distant_m - survey.layout.signals[stretch.signal].setback_m
    return warning_m >= braking_m(survey.layout, stretch.speed_kmh)


def _toward(survey: TrackSurvey, line_name: str, way: Way) -> str:
    line = survey.layout.lines[line_name]
    if len(line.sections) > 1:
        return line.between[survey.section(way[-1]) == line.sections[0]]
    beyond = survey.track.section_beyond(way[-1].left)
    return line.between[beyond in survey.layout.stations[line.between[1]].sections]


def _destination_names(survey: TrackSurvey, path: TrackPath, line: str | None) -> tuple[str, ...]:
    """The words that name a route's destination.

    A shunting route also goes by its last section, and by the signals at that one's ends.
    """
    names = [path.destination, line]
    if path.boundary is not None:
        names.append(survey.section(path.way[-1]))
    if path.shunt:
        section = survey.section(path.way[-1])
        names.append(section)
        if path.end_signal is None:
            entered = next(p.entered for p in path.way if survey.section(p) == section)
            ends = (entered, survey.track.beyond(path.way[-1].left))
            names += (survey.signal_at(e, HOLDABLE_SIGNALS) for e in ends if isinstance(e, End))
    return tuple(dict.fromkeys(filter(None, names)))
