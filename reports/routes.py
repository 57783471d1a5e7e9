"""Availability by route, from the interlocking table, and the movements that were impossible."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache, reduce
from operator import and_
from typing import NamedTuple

from history.corrections import Corrections
from history.layouts import layout_of
from interlocking.table.derive import derive_table
from interlocking.table.needs import needs_of
from interlocking.table.plan import Overlap, RoutePlan
from reports.arithmetic import US_PER_S, AvailabilityCalculation, AvailabilityInput
from reports.content import LostMovement, Movement, RouteLine
from reports.periods import Period, to_us
from reports.spans import NEVER, Spans

# Of two that were lost for equally long, the earlier one here says more to a reader.
_MOVEMENTS: tuple[Movement, ...] = ("into", "onto", "from", "route")
_MOST_CAUSES = 3


class _RouteTimes(NamedTuple):
    plan: RoutePlan
    # The elements that it needs, for each choice of overlap.
    choices: list[set[str]]
    down: Spans
    up_us: int


class RouteAvailability:
    """The routes of every layout that was in force during a period."""

    def __init__(
        self,
        history: AvailabilityInput,
        corrections: Corrections,
        period: Period,
        needing: Collection[str] | None = None,
    ) -> None:
        self._needing = None if needing is None else set(needing)
        self._down_us: Counter[str] = Counter()
        self._up_us: Counter[str] = Counter()
        self._causes: dict[tuple[Movement, str], Counter[str]] = defaultdict(Counter)
        self._lost_us: Counter[tuple[Movement, str]] = Counter()
        self._routes_of: dict[tuple[Movement, str], set[str]] = defaultdict(set)
        for start, end, loaded in corrections.layouts.periods:
            start, end = max(start, period.start), min(end, period.end)
            if start < end and (layout := layout_of(loaded)):
                times = _LayoutTimes(history, to_us(start), to_us(end), corrections.name_of)
                self._add(times, map(times.of_route, derive_table(layout).routes.values()))

    @property
    def lines(self) -> list[RouteLine]:
        return [
            RouteLine(name, down_us / US_PER_S, self._up_us[name] / US_PER_S)
            for name, down_us in sorted(self._down_us.items())
        ]

    @property
    def lost_movements(self) -> list[LostMovement]:
        """What trains could not do, longest first, without what follows from an earlier entry."""
        order = sorted(
            +self._lost_us, key=lambda key: (-self._lost_us[key], _MOVEMENTS.index(key[0]), key[1])
        )
        found = []
        told: dict[int, set[str]] = defaultdict(set)
        for key in order:
            lost_us, routes = self._lost_us[key], self._routes_of[key]
            if not routes <= told[lost_us]:
                told[lost_us] |= routes
                ranked = sorted((+self._causes[key]).items(), key=lambda each: (-each[1], each[0]))
                causes = [name for name, _ in ranked[:_MOST_CAUSES]]
                found.append(LostMovement(*key, lost_us / US_PER_S, causes))
        return found

    def _add(self, times: "_LayoutTimes", routes: Iterable[_RouteTimes]) -> None:
        groups = defaultdict(list)
        for route in routes:
            for key in _movements_of(route.plan):
                groups[key].append(route)
            if self._is_asked(route):
                self._down_us[route.plan.name] += route.down.length
                self._up_us[route.plan.name] += route.up_us
        for key, members in groups.items():
            # An outage of the whole site is told once, and not again for each movement.
            lost = reduce(and_, (each.down for each in members)) - times.site_faulty
            if lost and any(map(self._is_asked, members)):
                self._lost_us[key] += lost.length
                self._routes_of[key].update(each.plan.name for each in members)
                needed = {name for each in members for choice in each.choices for name in choice}
                self._causes[key].update({name: times.down(name).overlap(lost) for name in needed})

    def _is_asked(self, route: _RouteTimes) -> bool:
        asked = self._needing
        return asked is None or route.plan.name in asked or any(asked & c for c in route.choices)


class _LayoutTimes:
    """Routes' times for the part of a period in which one layout was in force."""

    def __init__(
        self, history: AvailabilityInput, start_us: int, end_us: int, name_of: Callable[[str], str]
    ) -> None:
        self._elements, self._name_of = history.elements, name_of
        self._calculation = AvailabilityCalculation(history, start_us, end_us)
        self.site_faulty = history.site.faulty
        self.down = cache(self._down)

    def of_route(self, plan: RoutePlan) -> _RouteTimes:
        overlaps: tuple[Overlap | None, ...] = plan.overlaps or (None,)
        choices = [
            {*map(self._name_of, _needed(plan, overlap))} & self._elements.keys()
            for overlap in overlaps
        ]
        down = reduce(and_, (_union(map(self.down, choice)) for choice in choices))
        return _RouteTimes(plan, choices, down, (_union(map(self._known, choices)) - down).length)

    def _down(self, name: str) -> Spans:
        element = self._elements[name]
        faulty = element.faulty | self.site_faulty
        return self._calculation.down(element, faulty) if faulty else NEVER

    def _known(self, names: set[str]) -> Spans:
        """When all of some elements were observed and none was under maintenance.

        One that no source has ever reported is passed over, as a fault log names only what failed.
        """
        elements = [self._elements[name] for name in names]
        sources = {each.sources for each in elements if each.sources}
        if not sources:
            return NEVER
        observed = reduce(and_, map(self._calculation.observed, sources))
        return observed - _union(each.windows for each in elements)


def _needed(plan: RoutePlan, overlap: Overlap | None) -> set[str]:
    """The elements without which a route cannot be set with one of its overlaps."""
    needs = needs_of(plan, plan.legs, overlap)
    sections = (name for name, role in needs.sections.items() if role != "watched")
    return {plan.start, *sections, *plan.ahead, *needs.points, *needs.signals, *needs.crossings}


def _movements_of(plan: RoutePlan) -> Iterator[tuple[Movement, str]]:
    """The train movements that a route serves."""
    if plan.kind == "shunt":
        return
    yield ("into", plan.sections[-1]) if plan.kind == "entry" else ("onto", plan.destination)
    yield "from", plan.start
    yield "route", plan.name


def _union(parts: Iterable[Spans]) -> Spans:
    return Spans(span for part in parts for span in part)
