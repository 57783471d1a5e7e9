"""Questions about the track that several parts of the derivation ask."""

from collections.abc import Container, Iterable, Iterator
from itertools import groupby, product
from typing import NamedTuple

from interlocking.layout.model import ROUTE_SIGNALS, Layout
from interlocking.layout.pieces import OPPOSITE, Boundary, End, Passage, lie_toward
from interlocking.table.plan import Lies

STOPPING_SIGNALS = (*ROUTE_SIGNALS, "block")
HOLDABLE_SIGNALS = (*ROUTE_SIGNALS, "shunting")
KEY_POSITIONS = ("normal", "on")


class TrackStretch(NamedTuple):
    """Track with no choice of way, up to the next signal that can stop a train."""

    sections: tuple[str, ...]
    signal: str | None
    boundary: Boundary | None  # with neither a signal nor a boundary, it ends at points
    length_m: float = 0.0
    speed_kmh: float = 0.0  # the highest that any of it allows
    distant_m: float = 0.0  # how far before its end the first distant signal stands


class TrackSurvey:
    """A layout's track, with the searches that deriving routes needs."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.track = layout.track
        self.line_of = {s: name for name, line in layout.lines.items() for s in line.sections}
        toward = {
            name: lie
            for name, derailer in sorted(layout.derailers.items())
            if (lie := self.first_trailing_point(derailer.at))
        }
        # S4: for each derailer, the point and position that lead toward it. A point with a
        # derailer on both legs cannot lead away from them, so it is tied to neither.
        self.couplings = {
            name: (point, position)
            for name, (point, position) in toward.items()
            if (point, OPPOSITE[position]) not in toward.values()
        }
        self._follows: dict[tuple[str, str], list[tuple[str, str]]] = {}
        for name, (point, position) in self.couplings.items():
            self._follows[name, "on"] = [(point, OPPOSITE[position])]
            self._follows.setdefault((point, position), []).append((name, "off"))
        for (name, others), position in product(layout.coupled_with.items(), ("normal", "reverse")):
            self._follows.setdefault((name, position), []).extend((o, position) for o in others)

    def signal_at(self, left: End, kinds: Container[str]) -> str | None:
        """The signal of one of these kinds that governs leaving by this end."""
        signals = self.layout.signals
        names = self.track.signals_at.get(left, ())
        return next((name for name in names if signals[name].kind in kinds), None)

    def section(self, passage: Passage) -> str:
        return self.layout.pieces[passage.piece].section

    def section_of_point(self, machine: str) -> str:
        return self.layout.pieces[self.track.machines[machine]].section

    def length_m(self, way: Iterable[Passage]) -> float:
        return sum(self.layout.pieces[passage.piece].length_m for passage in way)

    def speed_kmh(self, way: Iterable[Passage]) -> float:
        """The highest speed that any piece of a way allows."""
        usual = self.layout.settings.line_speed_kmh
        return max((self.layout.pieces[p.piece].speed_kmh or usual for p in way), default=usual)

    def overlap_m(self, signal: str) -> float:
        """The length of overlap that a signal needs beyond it (S6)."""
        return self.layout.signals[signal].overlap_m or self.layout.settings.overlap_m

    def distant_m(self, left: End) -> float | None:
        """How far before an end its first distant signal stands, if it has one."""
        name = self.signal_at(left, ("distant",))
        return None if name is None else self.layout.signals[name].setback_m

    def sections(self, way: Iterable[Passage]) -> tuple[str, ...]:
        return tuple(section for section, _ in groupby(way, self.section))

    def lie_toward(self, end: End) -> tuple[str, str] | None:
        return lie_toward(end.piece, self.layout.pieces[end.piece], end.port)

    def lies(self, way: Iterable[Passage]) -> Lies:
        """How points and derailers must lie for a movement to pass."""
        lies: Lies = {}
        for passage in way:
            lies.update(passage.needs)
            for end in (passage.entered, passage.left):
                if derailer := self.track.derailers_at.get(end):
                    lies[derailer] = "off"
        return lies

    def with_couplings(self, lies: Lies) -> Lies | None:
        """These positions and those that coupled points and S4 make follow, or None if they
        contradict."""
        implied = dict(lies)
        names = list(lies)
        for name in names:
            for other, position in self._follows.get((name, implied[name]), ()):
                if other not in implied:
                    implied[other] = position
                    names.append(other)
                elif implied[other] == OPPOSITE[position]:
                    return None
        return implied

    def can_lock(self, lies: Lies) -> bool:
        """Whether a route can have these positions, and those that follow from them.

        A hand-worked point has no lock, and a key locks its point only normal, or its derailer on.
        """
        implied = self.with_couplings(lies)
        return implied is not None and all(
            how == "key" and implied[name] in KEY_POSITIONS
            for name, how in self.layout.hand_worked.items()
            if name in implied
        )

    def fouled(self, way: Iterable[Passage]) -> tuple[str, ...]:
        """The sections in which a vehicle could stand too near to this way."""
        found = []
        for passage in way:
            for port in self.layout.pieces[passage.piece].fouling:
                if port not in (passage.entry, passage.exit):
                    found.append(self._next_section(End(passage.piece, port)))
        return tuple(dict.fromkeys(filter(None, found)))

    def onward(self, left: End) -> Iterator[Passage]:
        """The pieces that follow an end, for as long as there are no points."""
        seen = set()
        while isinstance(entered := self.track.beyond(left), End) and entered not in seen:
            seen.add(entered)
            passage = self.track.passages(entered)[0]
            if passage.needs:
                return
            yield passage
            left = passage.left

    def stretch(self, left: End, until: Container[str] = STOPPING_SIGNALS) -> TrackStretch:
        way, signal, distant_m = [], None, None
        for passage in self.onward(left):
            way.append(passage)
            left = passage.left
            if distant_m is None:
                distant_m = self.distant_m(left)
            else:
                distant_m += self.length_m([passage])
            if signal := self.signal_at(left, until):
                break
        beyond = self.track.beyond(left)
        boundary = beyond if isinstance(beyond, Boundary) and signal is None else None
        measures = self.length_m(way), self.speed_kmh(way), distant_m or 0.0
        return TrackStretch(self.sections(way), signal, boundary, *measures)

    def announced_by(self, distant: str) -> str | None:
        """The main signal of a distant signal."""
        at = self.layout.signals[distant].at
        return self.signal_at(at, STOPPING_SIGNALS) or self.stretch(at).signal

    def track_before(self, signal_name: str) -> tuple[str, ...]:
        """The plain track before a signal, for `approach_m` or to the one before it (S24)."""
        signal = self.layout.signals[signal_name]
        sections = [self.track.section_at(signal.at)]
        first = self.track.passages(signal.at)[0]
        if signal.kind == "shunting" or first.needs:
            return tuple(sections)
        way = [first]
        for passage in self.onward(first.left):
            far_enough = self.length_m(way) >= self.layout.settings.approach_m
            if far_enough or self.signal_at(passage.entered, STOPPING_SIGNALS):
                break
            way.append(passage)
        return self.sections(way)

    def _next_section(self, left: End) -> str | None:
        ends = (left, *(passage.left for passage in self.onward(left)))
        return next((self.track.section_beyond(e) for e in ends if self.track.is_joint(e)), None)

    def first_trailing_point(self, entered: End) -> tuple[str, str] | None:
        first = self.track.passages(entered)[0]
        if first.needs:
            return self.lie_toward(entered)
        *_, last = first, *self.onward(first.left)
        beyond = self.track.beyond(last.left)
        return self.lie_toward(beyond) if isinstance(beyond, End) else None
