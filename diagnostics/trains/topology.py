"""Which sections adjoin, by which ways, and past which signals."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from history.corrections import LoadedLayout
from history.layouts import layout_of
from interlocking.layout.model import ROUTE_SIGNALS, Layout
from interlocking.layout.pieces import OPPOSITE, End, Passage

MAIN_SIGNALS = (*ROUTE_SIGNALS, "block")
# What lies beyond a section's end, where that is no section. No element can have these names.
OUTSIDE, BUFFER = "\0outside", "\0buffer"


class Way(NamedTuple):
    """One way through a section, from one neighbour to another."""

    behind: str
    ahead: str
    # Each point on it, with the position in which that point bars it.
    barred_by: tuple[tuple[str, str], ...]
    length_m: float
    # The time that it takes at the speed limit.
    least_s: float
    # The main and shunting signals at its end.
    signals: tuple[str, ...]


class Topology:
    """A layout as a graph of sections."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        track = layout.track
        # By section, and then by the neighbour that they lead to.
        self.ways: dict[str, dict[str, list[Way]]] = {}
        for name in track.pieces_of:
            own = defaultdict(list)
            for end in track.ends_of(name):
                for passages in self._paths(end, ()):
                    way = self._way(passages)
                    own[way.ahead].append(way)
            self.ways[name] = dict(sorted(own.items()))
        self.neighbours = {
            name: tuple(each for each in own if each in self.ways)
            for name, own in self.ways.items()
        }
        self.section_of = {
            name: layout.pieces[piece].section for name, piece in track.machines.items()
        } | {name: track.section_at(each.at) for name, each in layout.derailers.items()}
        self.machines_in: dict[str, list[str]] = defaultdict(list)
        for name, section in sorted(self.section_of.items()):
            self.machines_in[section].append(name)
        # Each signal's section in rear, and the one beyond it.
        self.places = {
            name: (track.section_at(signal.at), self._beyond(signal.at))
            for name, signal in layout.signals.items()
        }
        self.roads_in: dict[str, list[tuple[str, tuple[str, ...]]]] = defaultdict(list)
        for name, crossing in sorted(layout.crossings.items()):
            for own_track in crossing.tracks.values():
                for section in own_track.road_sections:
                    self.roads_in[section].append((name, own_track.road_sections))
        self.stabling = {name for name in self.ways if self._is_stabling(name)}

    def sections_at(self, element: str) -> list[str]:
        """The sections in or between which an element lies."""
        if element in self.places:
            return [name for name in self.places[element] if name in self.ways]
        if element in self.layout.crossings:
            return list(self.layout.crossings[element].road_sections)
        if element in self.layout.lines:
            return list(self.layout.lines[element].sections)
        section = self.section_of.get(element, element)
        return [section] if section in self.ways else []

    def is_main(self, signal: str) -> bool:
        return self.layout.signals[signal].kind in MAIN_SIGNALS

    def _is_stabling(self, name: str) -> bool:
        """Whether vehicles stand or are left there: a station track, a siding or a dead end."""
        own, signals = self.ways[name], self.layout.signals
        kinds = {signals[each].kind for ways in own.values() for each in ways[0].signals}
        guarded = sum(
            any(signals[each].kind != "block" for each in ways[0].signals) for ways in own.values()
        )
        is_siding = self.layout.sections[name].use != "running" or BUFFER in own
        is_on_line = any(name in line.sections for line in self.layout.lines.values())
        return is_siding or "exit" in kinds or (guarded > 1 and not is_on_line)

    def _paths(self, entered: End, passed: tuple[Passage, ...]) -> Iterator[tuple[Passage, ...]]:
        track = self.layout.track
        for passage in track.passages(entered):
            onward = track.beyond(passage.left)
            if track.is_joint(passage.left):
                yield (*passed, passage)
            elif isinstance(onward, End) and all(each.piece != onward.piece for each in passed):
                yield from self._paths(onward, (*passed, passage))

    def _way(self, passages: tuple[Passage, ...]) -> Way:
        layout, settings = self.layout, self.layout.settings
        least_s = 0.0
        for passage in passages:
            piece = layout.pieces[passage.piece]
            limit_kmh = piece.speed_kmh or settings.line_speed_kmh
            if passage.diverges:
                limit_kmh = min(limit_kmh, settings.diverging_speed_kmh)
            least_s += piece.length_m * 3.6 / limit_kmh
        signals = layout.track.signals_at.get(passages[-1].left, ())
        return Way(
            behind=self._beyond(passages[0].entered),
            ahead=self._beyond(passages[-1].left),
            barred_by=tuple((name, OPPOSITE[lie]) for each in passages for name, lie in each.needs),
            length_m=sum(layout.pieces[each.piece].length_m for each in passages),
            least_s=least_s,
            signals=tuple(name for name in signals if layout.signals[name].kind != "distant"),
        )

    def _beyond(self, left: End) -> str:
        entered = self.layout.track.beyond(left)
        if isinstance(entered, End):
            return self.layout.track.section_at(entered)
        return OUTSIDE if entered.kind == "open" else BUFFER


@lru_cache(maxsize=64)
def topology_of(loaded: LoadedLayout) -> Topology | None:
    layout = layout_of(loaded)
    return Topology(layout) if layout else None
