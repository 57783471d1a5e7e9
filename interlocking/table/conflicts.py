"""The routes that cannot stand together with any choice of overlap (S5).

A large station has a million pairs of routes, so each route is compared with all others at once:
a whole number has a bit for every route with every overlap.
"""

from collections import defaultdict
from functools import reduce
from itertools import accumulate, compress, count
from operator import and_, gt
from typing import get_args

from interlocking.layout.pieces import OPPOSITE
from interlocking.table.needs import OVERLAP_ROLES, Needs, Role, needs_of, roles_clash
from interlocking.table.plan import InterlockingTable, RoutePlan, Waived

_CLASHING = {
    role: [other for other in get_args(Role) if roles_clash(role, other)] for role in get_args(Role)
}


class _Choices:
    """The needs of many routes, indexed by what they hold. Bit n stands for the nth of them."""

    def __init__(self, choices: list[tuple[RoutePlan, Needs]]) -> None:
        self._having: dict[tuple[str | None, ...], int] = defaultdict(int)
        for index, (plan, needs) in enumerate(choices):
            bit = 1 << index
            for key in (
                *(("point", *lie) for lie in needs.points.items()),
                *(("section", *held) for held in needs.sections.items()),
                *(("signal", name) for name in needs.signals),
                ("start", plan.start),
                ("end", plan.end_signal),
                ("line", plan.line),
                ("toward", plan.line, plan.toward),
            ):
                self._having[key] |= bit

    def clashing_with_all(self, plan: RoutePlan, choices: list[Needs]) -> int:
        """The bits of those that clash with every one of a route's choices."""
        return reduce(and_, (self._clashing_with(plan, needs) for needs in choices))

    def _clashing_with(self, plan: RoutePlan, needs: Needs) -> int:
        having = self._having
        found = having["start", plan.start] | having["signal", plan.start]
        for name in needs.signals:
            found |= having["start", name]
        if plan.line is not None:
            found |= having["line", plan.line] & ~having["toward", plan.line, plan.toward]
        for name, position in needs.points.items():
            found |= having["point", name, OPPOSITE[position]]
        # The route onward from a signal may share the overlap there.
        not_onward, not_before = ~having["start", plan.end_signal], ~having["end", plan.start]
        for name, role in needs.sections.items():
            for other in _CLASHING[role]:
                if holders := having["section", name, other]:
                    holders &= not_onward if role in OVERLAP_ROLES else -1
                    found |= holders & not_before if other in OVERLAP_ROLES else holders
        return found


def conflicts(table: InterlockingTable) -> dict[str, list[str]]:
    plans = [table.routes[name] for name in sorted(table.routes)]
    usual = [_choices(plan) for plan in plans]
    barred = _always_clashing(plans, usual)
    # A twin point in the way is no conflict if its substitute can be had, so those are tried.
    firm = [
        [_without_twins(p, needs) for needs in each] for p, each in zip(plans, usual, strict=True)
    ]
    if firm != usual:
        _allow_for_substitutes(plans, usual, barred, _always_clashing(plans, firm))
    names = [plan.name for plan in plans]
    for index, row in enumerate(barred):
        row[index] = False
    found = {name: list(compress(names, row)) for name, row in zip(names, barred, strict=True)}
    return {name: found[name] for name in table.routes}


def _allow_for_substitutes(
    plans: list[RoutePlan],
    usual: list[list[Needs]],
    barred: list[list[bool]],
    certain: list[list[bool]],
) -> None:
    """Takes out of `barred` the pairs of which one can be set beside the other by substitutes."""
    index = _Choices([(p, needs) for p, each in zip(plans, usual, strict=True) for needs in each])
    first_bits = [0, *accumulate(map(len, usual))]
    for asked, plan in enumerate(plans):
        twins = plan.waived_for(lambda *_: True)
        clashing: dict[Waived, int] = {}  # with all of its choices, when these points are waived
        for standing in compress(count(), map(gt, barred[asked], certain[asked])):
            for bit, needs in enumerate(usual[standing], first_bits[standing]):
                waived = tuple([lie for lie in twins if needs.points.get(lie[0], lie[1]) != lie[1]])
                if waived not in clashing:
                    clashing[waived] = index.clashing_with_all(plan, _choices(plan, waived))
                if not clashing[waived] >> bit & 1:
                    barred[asked][standing] = barred[standing][asked] = False


def _choices(plan: RoutePlan, waived: Waived = ()) -> list[Needs]:
    return [needs_of(plan, plan.legs, overlap, waived) for overlap in plan.overlaps or (None,)]


def _without_twins(plan: RoutePlan, needs: Needs) -> Needs:
    twins = {name for flank in plan.flanks for name in flank.substitutes}
    points = {name: position for name, position in needs.points.items() if name not in twins}
    return Needs(points, needs.sections, needs.signals)


def _always_clashing(plans: list[RoutePlan], choices: list[list[Needs]]) -> list[list[bool]]:
    """For each pair of routes, whether every choice of one clashes with every one of the other."""
    index = _Choices([(p, needs) for p, each in zip(plans, choices, strict=True) for needs in each])
    ends = list(accumulate(map(len, choices)))
    spans = list(zip([0, *ends], ends, strict=False))
    rows = []
    for plan, each in zip(plans, choices, strict=True):
        digits = f"{index.clashing_with_all(plan, each):0{ends[-1]}b}"[::-1]
        rows.append(["0" not in digits[first:end] for first, end in spans])
    return rows
