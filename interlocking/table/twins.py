"""S7: twin protection points, which protect one route when normal and another when reverse.

Only these keep a substitute, so that the two routes can stand together.
"""

from collections.abc import Iterable

from msgspec.structs import replace

from interlocking.layout.pieces import OPPOSITE
from interlocking.table.plan import RouteLeg, RoutePlan


def twin_points(plans: Iterable[RoutePlan]) -> set[str]:
    lies = {lie for plan in plans for leg in plan.legs for lie in leg.flank.points.items()}
    return {name for name, position in lies if (name, OPPOSITE[position]) in lies}


def with_substitutes_for(twins: set[str], plan: RoutePlan) -> RoutePlan:
    """A substitute must also agree with everything else that the route may need."""
    lies = {lie for overlap in plan.overlaps for lie in overlap.points.items()}
    for leg in plan.legs:
        lies.update(leg.points.items())
        for part in (leg.flank, *leg.flank.substitutes.values()):
            lies.update(part.points.items())

    def pruned(leg: RouteLeg) -> RouteLeg:
        substitutes = {
            name: spare
            for name, spare in leg.flank.substitutes.items()
            if name in twins and not any((n, OPPOSITE[p]) in lies for n, p in spare.points.items())
        }
        return replace(leg, flank=replace(leg.flank, substitutes=substitutes))

    return replace(plan, legs=tuple(map(pruned, plan.legs)))
