"""S1: tells the basic route from its variants, and names each by an element on its way."""

from collections.abc import Iterator

from interlocking.table.paths import TrackPath
from interlocking.table.survey import TrackSurvey


def named_paths(
    survey: TrackSurvey, start: str, paths: list[TrackPath]
) -> Iterator[tuple[str, TrackPath]]:
    """The basic route is the straightest, and among equals the shortest."""
    groups: dict[str, list[TrackPath]] = {}
    for path in sorted(paths, key=lambda path: _rank(survey, path)):
        groups.setdefault(path.destination, []).append(path)
    for destination, group in sorted(groups.items()):
        better: list[set[str]] = []
        for path in group:
            names = way_names(survey, path)
            via = "+".join(_telling_apart(names, better))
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


def _telling_apart(names: tuple[str, ...], rivals: list[set[str]]) -> list[str]:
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
