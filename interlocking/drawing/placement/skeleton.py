"""The track reduced to nodes, the chains of plain track between them, and straight runs."""

from collections import Counter
from dataclasses import dataclass

from interlocking.drawing.geometry import UNIT_PX
from interlocking.drawing.placement.facing import Facing
from interlocking.drawing.sizes import name_width_px, signals_room_px
from interlocking.layout.model import Layout
from interlocking.layout.pieces import End

_LONG_M = 400
_WIDEST_CROSSOVER = 3


@dataclass(eq=False)
class Chain:
    """Plain pieces from west to east, between ends of nodes. There may be none of either."""

    west: End | None
    pieces: list[str]
    east: End | None
    # None for a crossover, which slants from one run to another and needs no level of its own.
    run: int | None = None

    @property
    def ends(self) -> list[End]:
        return [end for end in (self.west, self.east) if end]


class Skeleton:
    """A layout's nodes, chains and runs.

    Nodes are the junctions, and the pieces under a road, which have to line up.

    A run is a stretch that is drawn on one level. Widths are in drawing units.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.facing = Facing.best(layout)
        self.roads = [self._under_road(name) for name in sorted(layout.crossings)]
        junctions = {name for name, piece in layout.pieces.items() if piece.kind != "plain"}
        self.nodes = sorted(junctions.union(*self.roads))
        self.width = {name: self._width(name) for name in layout.pieces}
        for road in self.roads:
            self.width.update(dict.fromkeys(road, max((self.width[p] for p in road), default=0)))
        self.chains = self._chains()
        self.chain_at = {end: chain for chain in self.chains for end in chain.ends}
        self.branches = {end for name in sorted(junctions) for end in self._branches(name)}
        self._straighten_loops()
        self.run_of: dict[str, int] = {}
        self.run_count = 0
        self._number_runs()

    def signal_room(self, end: End) -> float:
        return signals_room_px(self.layout.track.signals_at.get(end, ())) / UNIT_PX

    def run_beyond(self, end: End) -> int:
        """The run that this end of a node leads to."""
        chain = self.chain_at[end]
        if chain.run is not None:
            return chain.run
        return self.run_of[next(other for other in chain.ends if other != end).piece]

    def ends_of(self, node: str) -> list[End]:
        return [End(node, port) for port in sorted(self.layout.pieces[node].ends)]

    def _under_road(self, crossing: str) -> list[str]:
        pieces, track = self.layout.pieces, self.layout.track
        under = []
        for _, over in sorted(self.layout.crossings[crossing].tracks.items()):
            names = [name for section in over.road_sections for name in track.pieces_of[section]]
            if over.island is None:
                names = [name for name in names if self._east_section(name) in over.road_sections]
                names = [name for name in names if self._east_section(name) != pieces[name].section]
            plain = [name for name in names if pieces[name].kind == "plain"]
            under += sorted(plain, key=lambda name: -pieces[name].length_m)[:1]
        return under

    def _east_section(self, piece: str) -> str | None:
        return self.layout.track.section_beyond(self.facing.ends(piece, east=True)[0])

    def _width(self, name: str) -> float:
        layout, piece = self.layout, self.layout.pieces[name]
        if piece.kind != "plain":
            return 0
        rooms = [self.signal_room(end) for end in self.ends_of(name)]
        together = [layout.pieces[other] for other in layout.track.pieces_of[piece.section]]
        named = all(p.kind == "plain" and p.length_m <= piece.length_m for p in together)
        least = 3.5 if piece.length_m >= _LONG_M else 2
        label = max(least, name_width_px(piece.section) / UNIT_PX + 0.6) if named else 0.5
        if any(name in road for road in self.roads):
            return 2 * max(*rooms, label - 0.8) + 1.5
        if any(end in layout.track.derailers_at for end in self.ends_of(name)):
            label += 1
        # Signals of the two directions stand on opposite sides, and the name beside the shorter.
        return max(max(rooms) + 0.5, min(rooms) + label)

    def _chains(self) -> list[Chain]:
        facing, nodes = self.facing, set(self.nodes)
        chains = []
        for name in sorted(self.layout.pieces):
            if name in nodes:
                chains += [self._chain_from(end) for end in facing.ends(name, east=True)]
            for end in facing.ends(name, east=False):
                if facing.beyond(end) is None:
                    chains.append(self._follow(Chain(None, [], None), end))
        return chains

    def _chain_from(self, west: End) -> Chain:
        return self._follow(Chain(west, [], None), self.facing.beyond(west))

    def _follow(self, chain: Chain, entered: End | None) -> Chain:
        while entered and entered.piece not in self.nodes:
            chain.pieces.append(entered.piece)
            entered = self.facing.beyond(self.facing.ends(entered.piece, east=True)[0])
        chain.east = entered
        return chain

    def is_bare(self, chain: Chain) -> bool:
        """Whether it joins two nodes and carries nothing that needs level track to stand beside."""
        ends = [*chain.ends, *(end for name in chain.pieces for end in self.ends_of(name))]
        signals = any(map(self.signal_room, ends))
        width = sum(self.width[name] for name in chain.pieces)
        return len(chain.ends) == 2 and not signals and width <= _WIDEST_CROSSOVER

    def _branches(self, name: str) -> list[End]:
        """The ends by which a junction leaves its level."""
        piece = self.layout.pieces[name]
        if piece.kind == "point":
            return [End(name, "normal" if piece.diverging == ("normal",) else "reverse")]
        ways = [[End(name, f"a{n}"), End(name, f"b{n}")] for n in (2, 1)]
        slanting = [way for way in ways if all(map(self._is_crossover, way))]
        if slanting:
            return [end for way in slanting for end in way]
        return min(ways, key=lambda way: min(len(self.chain_at[end].pieces) for end in way))

    def _is_crossover(self, end: End) -> bool:
        chain = self.chain_at[end]
        return self.is_bare(chain) and any(other.port == "reverse" for other in chain.ends)

    def _straighten_loops(self) -> None:
        """Makes both points of a loop branch to the same track.

        Otherwise a loop whose points are normal to different tracks would step down the page.
        """
        joined = Counter(tuple(end.piece for end in chain.ends) for chain in self.chains)
        for chain in self.chains:
            west, east = chain.west, chain.east
            if not (west and east and joined[west.piece, east.piece] == 2):
                continue
            if east.port in ("normal", "reverse"):
                (self.branches.add if west in self.branches else self.branches.discard)(east)

    def _number_runs(self) -> None:
        for node in self.nodes:
            if node not in self.run_of:
                self._spread_run(node)
        for chain in self.chains:
            runs = {self.run_of[end.piece] for end in chain.ends}
            if chain.run is None and not (len(runs) == 2 and self.is_bare(chain)):
                chain.run = self.run_count
                self.run_count += 1

    def _spread_run(self, first: str) -> None:
        waiting = [first]
        while waiting:
            node = waiting.pop()
            self.run_of[node] = self.run_count
            for end in set(self.ends_of(node)) - self.branches:
                chain = self.chain_at[end]
                chain.run = self.run_count
                straight = (other.piece for other in chain.ends if other not in self.branches)
                waiting += [piece for piece in straight if piece not in self.run_of]
        self.run_count += 1
