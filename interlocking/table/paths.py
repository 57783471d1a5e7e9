"""Finds and names every way from a signal to a destination (S1), and finds every overlap (S6)."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from interlocking.layout.model import ROUTE_SIGNALS
from interlocking.layout.pieces import Boundary, End, Passage
from interlocking.layout.problems import LayoutError, Problem
from interlocking.table.survey import HOLDABLE_SIGNALS, TrackSurvey

Way = tuple[Passage, ...]
_MAX_WAYS = 5000


class TrackPath(NamedTuple):
    way: Way
    shunt: bool
    destination: str
    end_signal: str | None = None
    boundary: Boundary | None = None


def train_paths(survey: TrackSurvey, start: str) -> Iterator[TrackPath]:
    """The paths of train routes from a signal.

    Train routes pass shunting signals, and neither end on nor run over a siding or a stub.
    """

    def ends(way: Way) -> bool:
        left = way[-1].left
        on_line = survey.section(way[-1]) in survey.line_of and survey.track.is_joint(left)
        return on_line or survey.signal_at(left, ROUTE_SIGNALS) is not None

    def is_running(passage: Passage) -> bool:
        section = survey.section(passage)
        return section in survey.line_of or survey.layout.sections[section].use == "running"

    def is_passable(way: Way) -> bool:
        signal = survey.signal_at(way[-1].left, ROUTE_SIGNALS)
        on_line = survey.section(way[-1]) in survey.line_of
        return signal is not None and survey.layout.signals[signal].passable and not on_line

    for way in _ways(survey, start, ends, usable=is_running, goes_on=is_passable):
        section = survey.section(way[-1])
        if section in survey.line_of:
            yield TrackPath(way, False, section)
        else:
            yield _path(survey, way, False, survey.signal_at(way[-1].left, ROUTE_SIGNALS))


def self_crossing(survey: TrackSurvey, path: TrackPath) -> str | None:
    """A diamond where the path's train could run into its own side, with no signal to hold it."""
    layout = survey.layout
    longest_m = max((layout.settings.longest_train_m, *(s.length_m for s in layout.stock.values())))
    first_pass: dict[str, int] = {}
    for index, passage in enumerate(path.way):
        first = first_pass.setdefault(passage.piece, index)
        if first < index and survey.length_m(path.way[first + 1 : index]) < longest_m:
            held = any(survey.signal_at(p.left, ("block",)) for p in path.way[first:index])
            if path.shunt or not held:
                return passage.piece
    return None


def shunting_paths(survey: TrackSurvey, start: str) -> Iterator[TrackPath]:
    """The paths of shunting routes from a signal.

    Shunting routes end at any signal that they face, before hand-worked points and in a section
    without detection, and stay inside the station.
    """

    def ends(way: Way) -> bool:
        left = way[-1].left
        is_undetected = not survey.layout.sections[survey.section(way[-1])].detected
        return (
            survey.signal_at(left, HOLDABLE_SIGNALS) is not None
            or _at_limit(survey, left)
            or _before_hand_worked(survey, left)
            or (is_undetected and survey.track.is_joint(left))
        )

    if not _at_limit(survey, survey.layout.signals[start].at):
        for way in _ways(survey, start, ends):
            yield _path(survey, way, True, survey.signal_at(way[-1].left, HOLDABLE_SIGNALS))


def overlap_ways(survey: TrackSurvey, signal: str) -> list[Way]:
    """The possible overlaps: whole sections beyond a signal.

    Those that are too short count only if all are.
    """
    wanted_m = survey.overlap_m(signal)

    def ends(way: Way) -> bool:
        left = way[-1].left
        long_enough = survey.length_m(way) >= wanted_m and survey.track.is_joint(left)
        return long_enough or _at_limit(survey, left)

    def is_detected(passage: Passage) -> bool:
        return survey.layout.sections[survey.section(passage)].detected

    found = _ways(survey, signal, ends, with_loops=True, usable=is_detected)
    ways = [way for way in found if "off" not in survey.lies(way).values()]
    return [way for way in ways if survey.length_m(way) >= wanted_m] or ways


def _before_hand_worked(survey: TrackSurvey, left: End) -> bool:
    entered = survey.track.beyond(left)
    if not survey.layout.hand_worked or not isinstance(entered, End):
        return False
    names = survey.lies(survey.track.passages(entered))
    return any(survey.layout.hand_worked.get(name) == "hand" for name in names)


def _at_limit(survey: TrackSurvey, left: End) -> bool:
    """Whether a movement would leave the station by this end."""
    entered = survey.track.beyond(left)
    return isinstance(entered, End) and (
        survey.signal_at(entered, ("entry",)) is not None
        or survey.track.section_at(entered) in survey.line_of
    )


def _path(survey: TrackSurvey, way: Way, shunt: bool, signal: str | None) -> TrackPath:
    if signal is not None:
        return TrackPath(way, shunt, signal, end_signal=signal)
    beyond = survey.track.beyond(way[-1].left)
    boundary = beyond if isinstance(beyond, Boundary) else None
    name = boundary.name if boundary else None
    return TrackPath(way, shunt, name or survey.section(way[-1]), boundary=boundary)


def _ways(
    survey: TrackSurvey,
    signal: str,
    ends: Callable[[Way], bool],
    with_loops: bool = False,
    usable: Callable[[Passage], bool] = lambda _: True,
    goes_on: Callable[[Way], bool] = lambda _: False,
) -> Iterator[Way]:
    """Each way from a signal until `ends` or the track does, using no track twice. One that
    would have to is dropped or, `with_loops`, ends there. Where it `goes_on`, it does both."""
    track = survey.track
    pending: list[tuple[Way, End]] = [((), survey.layout.signals[signal].at)]
    branches = 0
    restricted = survey.layout.hand_worked or survey.layout.coupled_points
    while pending:
        way, left = pending.pop()
        entered = track.beyond(left)
        has_ended = bool(way) and (isinstance(entered, Boundary) or ends(way))
        if has_ended:
            yield way
        if isinstance(entered, End) and (not has_ended or goes_on(way)):
            onward = [
                passage
                for passage in track.passages(entered)
                if usable(passage)
                and not _doubles_back(way, passage)
                and (not restricted or survey.can_lock(survey.lies((*way, passage))))
            ]
            if with_loops and way and not onward:
                yield way
            pending += [((*way, passage), passage.left) for passage in reversed(onward)]
            branches += max(len(onward) - 1, 0)
            if branches > _MAX_WAYS:
                message = f"more than {_MAX_WAYS} ways lead from it; divide them with signals"
                raise LayoutError([Problem(("signals", signal), message)])


def _doubles_back(way: Way, passage: Passage) -> bool:
    """Whether a passage would use track twice.

    Only a diamond can be passed twice, once by each of its tracks.
    """
    return any(
        earlier.piece == passage.piece
        and bool(passage.needs or {earlier.entry, earlier.exit} & {passage.entry, passage.exit})
        for earlier in way
    )


def named_paths(
    survey: TrackSurvey, start: str, paths: list[TrackPath]
) -> Iterator[tuple[str, TrackPath]]:
    """Each path with its route's name (S1).

    The basic route is the straightest, and among equals the shortest. A variant is named by an
    element on its way.
    """
    groups: dict[str, list[TrackPath]] = {}
    for path in sorted(paths, key=lambda path: _rank(survey, path)):
        groups.setdefault(path.destination, []).append(path)
    for destination, group in sorted(groups.items()):
        better: list[set[str]] = []
        for path in group:
            names = way_names(survey, path)
            via = "+".join(_distinguishing_names(names, better))
            yield f"{start}-{destination}" + (f"/{via}" if via else ""), path
            better.append(set(names))


def way_names(survey: TrackSurvey, path: TrackPath) -> tuple[str, ...]:
    """Every word that picks this path, the most natural first."""
    lies = survey.lies(path.way)
    names = [
        *(["shunt"] if path.shunt else []),
        *survey.sections(path.way),
        *lies,
        *(name for p in path.way for name in survey.track.signals_at.get(p.left, ())),
        *(passage.piece for passage in path.way),
        *(f"{name}:{position}" for name, position in lies.items()),
    ]
    return tuple(dict.fromkeys(names))


def _rank(survey: TrackSurvey, path: TrackPath) -> tuple[bool, int, int, float]:
    reversed_points = list(survey.lies(path.way).values()).count("reverse")
    turns = sum(passage.diverges for passage in path.way)
    return path.shunt, turns, reversed_points, survey.length_m(path.way)


def _distinguishing_names(names: tuple[str, ...], rivals: list[set[str]]) -> list[str]:
    """A few of `names` that no rival has all of."""
    chosen = []
    while rivals:
        left = {name: [rival for rival in rivals if name in rival] for name in names}
        best = min(names, key=lambda name: len(left[name]))
        if len(left[best]) == len(rivals):
            break
        chosen.append(best)
        rivals = left[best]
    return chosen
