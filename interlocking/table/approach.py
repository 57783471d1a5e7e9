"""How far ahead a driver learns of a signal: its approach (S15), and braking distance (S27)."""

import math
from typing import NamedTuple

from interlocking.layout.model import ROUTE_SIGNALS, Layout
from interlocking.layout.pieces import Boundary, End
from interlocking.table.survey import TrackSurvey

_KMH = 1 / 3.6


def braking_m(layout: Layout, speed_kmh: float) -> float:
    """The longest distance that any of a site's trains needs to stop from a speed."""
    trains = [(speed_kmh, layout.settings.braking_ms2)]
    trains += ((min(speed_kmh, s.speed_kmh), s.braking_ms2) for s in layout.stock.values())
    return max((top_kmh * _KMH) ** 2 / (2 * rate) for top_kmh, rate in trains)


class Approach(NamedTuple):
    """The track on which a train may already rely on a signal's aspect."""

    sections: tuple[str, ...]  # nearest first
    ends: frozenset[End]  # by which trains leave its pieces, on their way to the signal
    # For each section, how long a train there that has missed the warning may take to come.
    unwarned_s: dict[str, float]


class _Branch(NamedTuple):
    """One way back from a signal. Distances count from the signal's joint."""

    left: End
    distance_m: float
    reach_m: float  # where the approach begins, by the signals met so far
    warned: bool = False  # one of them stands a braking distance out
    warning_m: float = 0.0  # where the last warning is given that is still in time
    passed_block: bool = False
    way: tuple[tuple[End, float], ...] = ()


def approach(survey: TrackSurvey, name: str) -> Approach:
    """A signal's approach: from where its first warning can be seen.

    It stops at the main signals before it. The routes from those count while they are locked.
    """
    signal = survey.layout.signals[name]
    found = {signal.at: 0.0}
    pending = [] if signal.kind == "shunting" else [_start(survey, name)]
    unwarned_s: dict[str, float] = {}
    nearest_m: dict[End, float] = {}
    while pending:
        branch = _with_signals(survey, pending.pop(), name)
        if nearest_m.get(branch.left, branch.distance_m + 1) > branch.distance_m:
            nearest_m[branch.left] = branch.distance_m
            branch, further = _step_back(survey, branch)
            pending += further
        found |= {left: at_m for left, at_m in branch.way if at_m < branch.reach_m}
        for left, at_m in branch.way:
            run_m = min(at_m + survey.layout.pieces[left.piece].length_m, branch.warning_m)
            section, run_s = survey.track.section_at(left), run_m / _sighted_speed_ms(survey.layout)
            unwarned_s[section] = max(run_s, unwarned_s.get(section, 0.0))
    walked = map(survey.track.section_at, sorted(found, key=lambda left: (found[left], left)))
    sections = tuple(dict.fromkeys((*survey.track_before(name), *walked)))
    return Approach(sections, frozenset(found), {s: unwarned_s.get(s, 0.0) for s in sections})


def _sighted_speed_ms(layout: Layout) -> float:
    """The lowest speed from which a driver cannot stop on seeing the signal."""
    line_ms = layout.settings.line_speed_kmh * _KMH
    share = _sighting_m(layout) / braking_m(layout, layout.settings.line_speed_kmh)
    return line_ms * math.sqrt(min(share, 1.0))


def _sighting_m(layout: Layout) -> float:
    return layout.settings.sighting_s * layout.settings.line_speed_kmh * _KMH


def _start(survey: TrackSurvey, name: str) -> _Branch:
    signal = survey.layout.signals[name]
    return _Branch(signal.at, 0.0, signal.setback_m + _sighting_m(survey.layout))


def _with_signals(survey: TrackSurvey, branch: _Branch, own: str) -> _Branch:
    """The branch after the signals at its end whose aspects follow the approached one's."""
    layout = survey.layout
    needed_m = layout.signals[own].setback_m + braking_m(layout, layout.settings.line_speed_kmh)
    for name in reversed(survey.track.signals_at.get(branch.left, ())):
        signal = layout.signals[name]
        if signal.kind in ("distant", "block") and not (branch.warned and branch.passed_block):
            at_m = branch.distance_m + signal.setback_m
            branch = branch._replace(
                reach_m=max(branch.reach_m, at_m + _sighting_m(layout)),
                warned=branch.warned or at_m >= needed_m,
                warning_m=branch.warning_m if branch.warned else at_m,
                passed_block=branch.passed_block or signal.kind == "block",
            )
    return branch


def _step_back(survey: TrackSurvey, branch: _Branch) -> tuple[_Branch, list[_Branch]]:
    """The branch with one more piece, if it goes on, and the branches behind that piece."""
    track, left = survey.track, branch.left
    ways_back = track.passages(left)
    at_main_signal = branch.way and survey.signal_at(left, ROUTE_SIGNALS)
    if at_main_signal or (ways_back[0].needs and _only_by_routes(survey, left)):
        # With no warning in between, a driver goes by that main signal all the way.
        if branch.warned:
            return branch, []
        reach_m = max(branch.reach_m, branch.distance_m)
        return branch._replace(reach_m=reach_m, warning_m=branch.distance_m), []
    if branch.warned and branch.passed_block and branch.distance_m >= branch.reach_m:
        return branch, []
    branch = branch._replace(way=(*branch.way, (left, branch.distance_m)))
    distance_m = branch.distance_m + survey.length_m(ways_back[:1])
    behind = (track.beyond(passage.left) for passage in ways_back)
    return branch, [
        branch._replace(left=end, distance_m=distance_m) for end in behind if isinstance(end, End)
    ]


def _only_by_routes(survey: TrackSurvey, left: End) -> bool:
    """Whether every train that leaves by this end has passed a main signal on the site."""
    pending, seen = [left], {left}
    while pending:
        for passage in survey.track.passages(pending.pop()):
            behind = survey.track.beyond(passage.left)
            if isinstance(behind, Boundary):
                if behind.kind == "open":
                    return False
            elif behind not in seen and not survey.signal_at(behind, ROUTE_SIGNALS):
                seen.add(behind)
                pending.append(behind)
    return True
