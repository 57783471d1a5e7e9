"""Gives each run a level, so that branches cross as few other tracks as can be managed."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import accumulate
from typing import NamedTuple

TRACK_SPACING = 2
_CLEARANCE = 0.75
_PASSES = 3


class LevelLink(NamedTuple):
    """Something that joins two runs at x, and should have no third run in its way."""

    run: int
    other: int
    x: float


class OrderingCost(NamedTuple):
    """The cost of drawing `middle` between the other two. A negative cost asks for it."""

    one: int
    middle: int
    another: int
    cost: int


def assign_levels(
    spans: Sequence[tuple[float, float]],
    links: Sequence[LevelLink],
    preferences: Sequence[OrderingCost],
    thin: Collection[int],
) -> dict[int, float]:
    """The y of each run.

    `spans` are the runs' extents in x. A `thin` run fits between two neighbouring tracks.
    """
    partners: dict[int, list[int]] = defaultdict(list)
    rules = list(preferences)
    for run, other, x in links:
        partners[run].append(other)
        partners[other].append(run)
        rules += [
            OrderingCost(run, third, other, 1)
            for third, (west, east) in enumerate(spans)
            if west < x < east and third not in (run, other)
        ]
    longest_first = sorted(range(len(spans)), key=lambda run: spans[run][0] - spans[run][1])
    order = _order(_by_reach(longest_first, partners), rules, partners)

    def clash(run: int, other: int) -> bool:
        apart = max(spans[run][0] - spans[other][1], spans[other][0] - spans[run][1])
        return apart < _CLEARANCE or other in partners[run]

    def spacing(run: int, other: int) -> float:
        return TRACK_SPACING / 2 if run in thin or other in thin else TRACK_SPACING

    # Working outward from the longest run keeps every other as close to it as it can be.
    main = order.index(longest_first[0])
    y: dict[int, float] = {}
    for run in order[main:]:
        y[run] = max((y[o] + spacing(run, o) for o in y if clash(run, o)), default=0)
    for run in reversed(order[:main]):
        y[run] = min((y[o] - spacing(run, o) for o in y if clash(run, o)), default=0)
    return y


def _by_reach(longest_first: list[int], partners: dict[int, list[int]]) -> list[int]:
    """The runs in an order in which each, if it can, follows one that it is linked to."""
    reached: list[int] = []
    for first in longest_first:
        if first not in reached:
            family = [first]
            for run in family:
                family += [other for other in dict.fromkeys(partners[run]) if other not in family]
            reached += family
    return reached


def _order(runs: list[int], rules: list[OrderingCost], partners: dict[int, list[int]]) -> list[int]:
    """The runs from top to bottom.

    Each is put in its best place, then taken out and put in again.
    """
    rules_of: dict[int, list[OrderingCost]] = defaultdict(list)
    for rule in rules:
        for run in rule[:3]:
            rules_of[run].append(rule)
    order: list[int] = []
    for run in runs * (1 + _PASSES):
        was = order.index(run) if run in order else None
        if was is not None:
            order.remove(run)
        rank = {other: index for index, other in enumerate(order)}
        costs = _costs(run, rules_of[run], rank)
        if was is None:
            was = next((rank[other] + 1 for other in partners[run] if other in rank), len(order))
        order.insert(min((cost, abs(i - was), i) for i, cost in enumerate(costs))[2], run)
    return order


def _costs(run: int, rules: list[OrderingCost], rank: dict[int, int]) -> list[int]:
    """What it costs to insert the run at each index."""
    last = len(rank)
    steps = [0] * (last + 2)
    for one, middle, another, cost in rules:
        if any(other != run and other not in rank for other in (one, middle, another)):
            continue
        if run == middle:
            low, high = sorted((rank[one], rank[another]))
            first, final = low + 1, high
        elif rank[another if run == one else one] < rank[middle]:
            first, final = rank[middle] + 1, last
        else:
            first, final = 0, rank[middle]
        steps[first] += cost
        steps[final + 1] -= cost
    return list(accumulate(steps))[: last + 1]
