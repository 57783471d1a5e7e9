"""Places the nodes from west to east, each as close to its neighbours as the track allows."""

from collections import defaultdict
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from interlocking.drawing.placement.skeleton import Chain, Skeleton


class _Gap(NamedTuple):
    west: str
    east: str
    least: float
    # How much it minds being stretched.
    stiffness: int


def place_nodes(skeleton: Skeleton, lengths: Mapping[Chain, float]) -> dict[str, float]:
    """The x of each node.

    `lengths` are the least distances between the nodes at each chain's two ends.
    """
    alone = {node: node for node in skeleton.nodes}
    under_roads = {piece: road[0] for road in skeleton.roads for piece in road}
    try:
        return _solve(alone | under_roads, lengths)
    except CycleError:
        # Two roads meet the tracks in different orders, so they cannot both be drawn straight.
        return _solve(alone, lengths)


def _solve(column_of: dict[str, str], lengths: Mapping[Chain, float]) -> dict[str, float]:
    before: dict[str, list[_Gap]] = {column: [] for column in column_of.values()}
    after: dict[str, list[_Gap]] = defaultdict(list)
    for chain, least in lengths.items():
        if chain.west and chain.east:
            stiffness = 8 if chain.run is None else 3 if least < 5 else 1
            gap = _Gap(column_of[chain.west.piece], column_of[chain.east.piece], least, stiffness)
            before[gap.east].append(gap)
            after[gap.west].append(gap)
    graph = {column: [gap.west for gap in gaps] for column, gaps in before.items()}
    order = list(TopologicalSorter(graph).static_order())

    x: dict[str, float] = {}
    upstream: dict[str, set[str]] = {}
    for column in order:
        x[column] = max((x[gap.west] + gap.least for gap in before[column]), default=0)
        upstream[column] = {column}.union(*(upstream[gap.west] for gap in before[column]))

    def slack(columns: set[str]) -> float:
        leaving = (gap for column in columns for gap in after[column] if gap.east not in columns)
        return min((x[gap.east] - x[gap.west] - gap.least for gap in leaving), default=0)

    # Nothing holds a branch line or a fan of sidings in the west, so it closes up as a whole.
    for column in reversed(order):
        shift = slack(upstream[column])
        x.update({moved: x[moved] + shift for moved in sorted(upstream[column])})
        if sum(g.stiffness for g in after[column]) >= sum(g.stiffness for g in before[column]):
            x[column] += slack({column})
    return {node: x[column] for node, column in column_of.items()}
