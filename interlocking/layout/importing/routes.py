"""Compares the routes that a file lists with those derived from its track."""

from typing import NamedTuple


class ListedRoute(NamedTuple):
    """A file's own route, in the layout's names."""

    name: str
    start: str | None  # None if it starts at no signal
    # The signals or last sections that its end may mean. With none it ends where the track does.
    ends: frozenset[str]
    points: dict[str, str]  # a file may give only some


class DerivedRoute(NamedTuple):
    name: str
    start: str
    end_signal: str | None
    last_section: str
    points: dict[str, str]


def compare(listed: list[ListedRoute], derived: list[DerivedRoute]) -> list[str]:
    """A summary, and then a line for each difference."""
    differences, matched = [], set[str]()
    unsignalled = [route.name for route in listed if route.start is None]
    agreeing = 0
    for route in listed:
        if route.start is None:
            continue
        between = [each for each in derived if each.start == route.start and _ends(route, each)]
        alike = [each for each in between if route.points.items() <= each.points.items()]
        if alike:
            agreeing += 1
            matched.add(min(alike, key=lambda each: each.name in matched).name)
        elif between:
            other = between[0]
            lies = ", ".join(
                f"{point} {lie} in the file, {other.points.get(point, 'not passed')} here"
                for point, lie in route.points.items()
                if other.points.get(point) != lie
            )
            differences.append(f"{route.name} differs from {other.name}: {lies}")
        else:
            differences.append(f"{route.name} is in the file, but is not derived")
    if extra := [each.name for each in derived if each.name not in matched]:
        differences.append(f"derived, but not in the file: {', '.join(extra)}")
    if unsignalled:
        differences.append(f"not compared, as they start at no signal: {', '.join(unsignalled)}")
    compared = len(listed) - len(unsignalled)
    return [f"{agreeing} of the file's {compared} routes from signals agree", *differences]


def _ends(route: ListedRoute, derived: DerivedRoute) -> bool:
    if not route.ends:
        return derived.end_signal is None
    return (derived.end_signal or derived.last_section) in route.ends
