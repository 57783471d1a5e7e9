"""Derives the routes of a layout."""

from itertools import groupby
from weakref import finalize

from interlocking.layout.model import ROUTE_SIGNALS, Layout
from interlocking.layout.pieces import End
from interlocking.table.paths import (
    TrackPath,
    Way,
    named_paths,
    overlap_ways,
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
    starting_at = {}
    for start, signal in sorted(survey.layout.signals.items()):
        paths: list[TrackPath] = []
        if signal.kind in ROUTE_SIGNALS:
            paths += train_paths(survey, start)
        if signal.kind == "shunting" or (signal.shunts and signal.kind in ROUTE_SIGNALS):
            paths += shunting_paths(survey, start)
        named = named_paths(survey, start, paths)
        plans = (_plan(survey, name, start, path) for name, path in named)
        lines = survey.layout.lines
        starting_at[start] = tuple(p for p in plans if not p.line or lines[p.line].allows(p.toward))
    twins = twin_points(plan for plans in starting_at.values() for plan in plans)
    starting_at = {
        start: tuple(with_substitutes_for(twins, plan) for plan in plans)
        for start, plans in starting_at.items()
    }
    routes = {plan.name: plan for plans in starting_at.values() for plan in plans}
    return InterlockingTable(routes, starting_at)


def _plan(survey: TrackSurvey, name: str, start: str, path: TrackPath) -> RoutePlan:
    last = path.way[-1]
    run_over = survey.lies(path.way)
    overlaps = _overlaps(survey, path, run_over)
    # A flank point must leave the route an overlap, so one that every overlap needs is fixed.
    shared = dict(set.intersection(*({*o.points.items()} for o in overlaps))) if overlaps else {}
    flanks = FlankSearch(survey, path.way, run_over | shared)
    legs = _legs(survey, start, path, flanks)
    flank_points = {point: lie for leg in legs for point, lie in leg.flank.points.items()}
    line = survey.line_of.get(survey.section(last))
    beyond = _stretch_beyond(survey, path)
    return RoutePlan(
        name=name,
        kind=_kind(survey, start, path),
        start=start,
        destination=path.destination,
        legs=legs,
        length_m=survey.length_m(path.way),
        overlaps=tuple(o for o in overlaps if _agree(o.points, flank_points)),
        head_on=Protection() if overlaps or line else head_on(survey, last.left, 0),
        end=last.left,
        end_signal=path.end_signal,
        guard_signal=beyond.signal,
        # A distant signal takes over the duty of announcing its main signal.
        next_signal=None if beyond.has_distant else beyond.signal,
        ends_at_stop=path.boundary is not None and path.boundary.kind == "buffer",
        approach=survey.approach(start),
        line=line,
        toward=_toward(survey, line, path.way) if line else None,
        ahead=beyond.sections,
        destination_names=_destination_names(survey, path, line),
        way_names=way_names(survey, path),
        flank_diamonds=tuple(dict.fromkeys(flanks.diamonds)),
        unprotected=tuple(dict.fromkeys(flanks.unprotected)),
    )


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
                flank=flanks.protect(way),
                flank_loops=tuple(flanks.loops),
                fouled=tuple(s for s in survey.fouled(way) if s not in own),
                crossings=_crossings(survey, section),
                diverges=any(passage.diverges for passage in way),
                block_signal=survey.signal_at(behind, ("block",)) if legs else None,
            )
        )
        behind = way[-1].left
    return tuple(legs)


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


def _overlaps(survey: TrackSurvey, path: TrackPath, run_over: Lies) -> list[Overlap]:
    if path.shunt or path.end_signal is None:
        return []
    own = survey.sections(path.way)
    reach_m = survey.layout.settings.protection_reach_m
    overlaps = []
    for way in overlap_ways(survey, path.end_signal):
        sections = survey.sections(way)
        points = survey.with_couplings(survey.lies(way))
        if points is not None and _agree(points, run_over):
            overlap = Overlap(
                sections=tuple(s for s in sections if s != own[-1]),
                points=points,
                fouled=tuple(s for s in survey.fouled(way) if s not in own + sections),
                head_on=_head_on_beyond(survey, path.way + way, reach_m),
                length_m=survey.length_m(way),
            )
            overlaps.append(overlap)
    return overlaps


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
        return TrackStretch(
            (), signal, None, on_line and bool(survey.signal_at(left, ("distant",)))
        )
    if survey.section(path.way[-1]) in survey.line_of:
        return survey.stretch(left)
    return TrackStretch((), None, path.boundary, False)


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
