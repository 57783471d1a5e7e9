"""The routes that cannot stand together with any choice of overlap (S5)."""

from collections import defaultdict

from interlocking.table.needs import Needs, may_share, needs_of, roles_clash
from interlocking.table.plan import InterlockingTable, RoutePlan, Waived


def conflicts(table: InterlockingTable) -> dict[str, list[str]]:
    choices = {name: _choices(plan) for name, plan in table.routes.items()}
    touched = {name: _touched(table.routes[name], needs) for name, needs in choices.items()}
    users = defaultdict(set)
    for name, elements in touched.items():
        for element in elements:
            users[element].add(name)

    def conflict(one: str, other: str) -> bool:
        return barred(one, other) and barred(other, one)

    def barred(standing: str, asked: str) -> bool:
        plans = table.routes[standing], table.routes[asked]
        return all(
            _clash(*plans, first, second)
            for first in choices[standing]
            for second in _beside(plans[1], first) or choices[asked]
        )

    return {
        name: sorted(
            other
            for other in set().union(*(users[element] for element in elements))
            if other != name and conflict(name, other)
        )
        for name, elements in touched.items()
    }


def _choices(plan: RoutePlan, waived: Waived = ()) -> list[Needs]:
    return [needs_of(plan, plan.legs, overlap, waived) for overlap in plan.overlaps or (None,)]


def _beside(plan: RoutePlan, standing: Needs) -> list[Needs]:
    """A route's choices if it must use substitutes beside one that stands; otherwise none."""
    waived = plan.waived_for(lambda name, lie: standing.points.get(name, lie) != lie)
    return _choices(plan, waived) if waived else []


def _touched(plan: RoutePlan, choices: list[Needs]) -> set[str]:
    names = {name for needs in choices for name in (*needs.points, *needs.sections, *needs.signals)}
    return names | {plan.start, plan.line or plan.start}


def _clash(one: RoutePlan, other: RoutePlan, first: Needs, second: Needs) -> bool:
    return (
        one.start in (other.start, *second.signals)
        or other.start in first.signals
        or (one.line is not None and one.line == other.line and one.toward != other.toward)
        or any(second.points.get(name, lie) != lie for name, lie in first.points.items())
        or any(
            roles_clash(role, second.sections[name])
            and not may_share(role, one, other.start)
            and not may_share(second.sections[name], other, one.start)
            for name, role in first.sections.items()
            if name in second.sections
        )
    )
