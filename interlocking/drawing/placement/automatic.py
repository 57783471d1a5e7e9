"""Lays out a track that has no drawing positions: level runs, joined by branches at 45°."""

from collections.abc import Iterator
from itertools import accumulate, pairwise

from interlocking.drawing.geometry import UNIT_PX, PieceShape, Polyline, clip
from interlocking.drawing.placement.columns import place_nodes
from interlocking.drawing.placement.levels import LevelLink, OrderingCost, assign_levels
from interlocking.drawing.placement.skeleton import Chain, Skeleton
from interlocking.drawing.sizes import name_width_px
from interlocking.layout.model import Layout
from interlocking.layout.pieces import End

_ATTEMPTS = 12
_LEG = 1.0
# A diamond whose legs leave on the same side is worse than several tracks crossed.
_DIAMOND_COST = -5


def place(layout: Layout) -> PieceShape:
    placer = _Placer(Skeleton(layout))
    # A branch is as long as it is high, and its length bears on which runs can share a level.
    for _ in range(_ATTEMPTS):
        if placer.attempt():
            break
    ways = {end: [spot * UNIT_PX for spot in line] for end, line in placer.ways()}
    return PieceShape(ways, frozenset(placer.skeleton.facing.broken))


class _Placer:
    def __init__(self, skeleton: Skeleton) -> None:
        self.skeleton = skeleton
        self.rise = dict.fromkeys(skeleton.branches, 1.0)
        self.x: dict[str, float] = {}
        self.y: dict[int, float] = {}

    def attempt(self) -> bool:
        """Places everything, and says whether each branch had the room that it needs."""
        skeleton = self.skeleton
        self.x = place_nodes(skeleton, {chain: self._length(chain) for chain in skeleton.chains})
        scissors = [n for n in skeleton.nodes if skeleton.branches.issuperset(skeleton.ends_of(n))]
        for node in scissors:
            spans = [self._span(skeleton.chain_at[end]) for end in skeleton.ends_of(node)]
            xs = sorted(x for span in spans for x in span if x != self.x[node])
            self.x[node] = (xs[1] + xs[2]) / 2
        thin = {skeleton.run_of[node] for node in scissors}
        self.y = assign_levels(self._spans(), list(self._links()), list(self._preferences()), thin)
        needed = {
            end: abs(self._centre(end).imag - self.y[skeleton.run_beyond(end)]) for end in self.rise
        }
        short = {end: rise for end, rise in needed.items() if rise > self.rise[end]}
        self.rise |= short
        return not short

    def ways(self) -> Iterator[tuple[End, Polyline]]:
        skeleton = self.skeleton
        for chain in skeleton.chains:
            line = self._line(chain)
            bounds = [line[0].real, *self._joints(chain), line[-1].real]
            parts = [next(iter(clip(line, *span)), []) for span in pairwise(bounds)]
            for name, part in zip(chain.pieces, parts[1:], strict=False):
                yield skeleton.facing.ends(name, east=True)[0], part
                yield skeleton.facing.ends(name, east=False)[0], part[::-1]
            if chain.west:
                yield chain.west, [*self._far_side(chain.west, -1), *parts[0]]
            if chain.east:
                yield chain.east, [*self._far_side(chain.east, 1), *parts[-1][::-1]]

    def _far_side(self, end: End, direction: int) -> Polyline:
        """The start of the way to an end, if its node has a width.

        A plain node's way starts at its other end.
        """
        width = self.skeleton.width[end.piece]
        return [self._centre(end) + direction * width / 2] if width else []

    def _centre(self, end: End) -> complex:
        return complex(self.x[end.piece], self.y[self.skeleton.run_of[end.piece]])

    def _lead(self, end: End | None) -> float:
        """The distance from the middle of a node to the first joint."""
        if end is None:
            return 0
        if width := self.skeleton.width[end.piece]:
            return width / 2
        layout = self.skeleton.layout
        if end in self.rise:
            leg = self.rise[end] + _LEG / 2
        else:
            leg = max(_LEG, name_width_px(end.piece) / UNIT_PX / 2 + 0.2)
            if end.port not in ("tip", "a1", "a2"):
                leg += name_width_px(layout.pieces[end.piece].section) / UNIT_PX + 0.3
        derailer = _LEG if end in layout.track.derailers_at else 0
        return leg + derailer + self.skeleton.signal_room(end)

    def _is_slant(self, chain: Chain) -> bool:
        """Whether a chain is drawn slanting: a crossover, or one point's branch running straight
        into the next."""
        rung = not chain.pieces and {end.port for end in chain.ends} == {"tip", "reverse"}
        branches = any(end in self.rise for end in chain.ends)
        return chain.run is None or (rung and branches and self.skeleton.is_bare(chain))

    def _length(self, chain: Chain) -> float:
        if self._is_slant(chain):
            return max(self.rise.get(end, 0) for end in chain.ends)
        widths = sum(self.skeleton.width[name] for name in chain.pieces)
        return self._lead(chain.west) + widths + self._lead(chain.east)

    def _span(self, chain: Chain) -> tuple[float, float]:
        least = self._length(chain)
        if chain.west is None:
            east = self.x[chain.east.piece] if chain.east else least
            return east - least, east
        west = self.x[chain.west.piece]
        return west, self.x[chain.east.piece] if chain.east else west + least

    def _spans(self) -> list[tuple[float, float]]:
        reach: list[list[float]] = [[] for _ in range(self.skeleton.run_count)]
        for node, run in self.skeleton.run_of.items():
            reach[run].append(self.x[node])
        for chain in self.skeleton.chains:
            if chain.run is not None:
                reach[chain.run] += self._span(chain)
        return [(min(xs), max(xs)) for xs in reach]

    def _links(self) -> Iterator[LevelLink]:
        skeleton = self.skeleton
        for end in sorted(skeleton.branches):
            yield LevelLink(skeleton.run_of[end.piece], skeleton.run_beyond(end), self.x[end.piece])
        for road in skeleton.roads:
            for upper, lower in pairwise(road):
                if skeleton.run_of[upper] != skeleton.run_of[lower]:
                    yield LevelLink(skeleton.run_of[upper], skeleton.run_of[lower], self.x[upper])

    def _preferences(self) -> Iterator[OrderingCost]:
        skeleton = self.skeleton
        for node in skeleton.nodes:
            for ports in (("a1", "b1"), ("a2", "b2"), ("a1", "a2")):
                ends = [End(node, port) for port in ports]
                if skeleton.branches.issuperset(ends):
                    one, another = map(skeleton.run_beyond, ends)
                    if one != another:
                        yield OrderingCost(one, skeleton.run_of[node], another, _DIAMOND_COST)

    def _line(self, chain: Chain) -> Polyline:
        west, east = self._span(chain)
        centres = [self._centre(end) for end in chain.ends]
        y = (sum(centres) / 2).imag if chain.run is None else self.y[chain.run]
        first = centres[0] if chain.west else complex(west, y)
        last = centres[-1] if chain.east else complex(east, y)
        turns = west + abs(first.imag - y), east - abs(last.imag - y)
        if turns[1] - turns[0] < (2 if chain.run is None else 0):
            return [first, last]
        return [first, complex(turns[0], y), complex(turns[1], y), last]

    def _joints(self, chain: Chain) -> list[float]:
        """Where each piece of the chain starts, and where the last one ends."""
        west, east = self._span(chain)
        if self._is_slant(chain):
            first, last = west + (east - west) / 3, east - (east - west) / 3
        else:
            first, last = west + self._lead(chain.west), east - self._lead(chain.east)
        if not chain.pieces:
            return [(first + last) / 2]
        reached = [0, *accumulate(self.skeleton.width[name] for name in chain.pieces)]
        return [first + (last - first) * part / reached[-1] for part in reached]
