"""Searches every track that joins a way for whatever keeps vehicles off it (S7)."""

from dataclasses import dataclass, field
from typing import NamedTuple

from interlocking.checking.monitor.picture import TrackedPicture
from interlocking.checking.monitor.walk import MAIN_SIGNALS, TrackWalker
from interlocking.checking.monitor.ways import position_toward, ways_from
from interlocking.layout.model import Layout
from interlocking.layout.pieces import Boundary, End, Passage

_STOPPING = (*MAIN_SIGNALS, "shunting")


@dataclass
class Flank:
    """What was found beside one point, diamond or slip of a way.

    Any protection will do, since two engineers may rightly choose differently.
    """

    guards: set[str] = field(default_factory=set)  # points and derailers that protect
    passed: set[str] = field(default_factory=set)  # points that could protect, and do not
    between: set[str] = field(default_factory=set)  # sections with nothing to hold a vehicle
    crossed: set[str] = field(default_factory=set)  # diamonds, where another route has the way
    gaps: dict[str, str] = field(default_factory=dict)  # element -> how it fails to protect


class _Branch(NamedTuple):
    left: End
    sections: frozenset[str] = frozenset()
    length_m: float = 0.0
    dark_signal: str | None = None  # the first that the search has passed


class FlankCheck:
    """The search for flank protection beside one way.

    Without `needs_locks`, whatever lies right protects, and whatever does not is passed over.
    """

    def __init__(
        self,
        layout: Layout,
        view: TrackedPicture,
        passages: list[Passage],
        needs_locks: bool = True,
    ) -> None:
        self._needs_locks = needs_locks
        self._layout = layout
        self._track = layout.track
        self._view = view
        self._walker = TrackWalker(layout, view)
        self._own = {passage.piece for passage in passages}

    def beside(self, passage: Passage) -> Flank:
        flank = Flank()
        piece = self._layout.pieces[passage.piece]
        for port in sorted(piece.ends.keys() - {passage.entry, passage.exit}):
            leg = End(passage.piece, port)
            self._search(flank, leg)
            flank.between -= flank.crossed
            if port in piece.fouling and (fouling := self._past_joint(leg)):
                flank.between.add(fouling)
        return flank

    def _past_joint(self, left: End) -> str | None:
        return self._track.section_beyond(left) if self._track.is_joint(left) else None

    def _search(self, flank: Flank, leg: End) -> None:
        branches = [_Branch(leg)]
        nearest_m: dict[End, float] = {}
        while branches:
            left, sections, length_m, dark = branches.pop()
            if nearest_m.get(left, length_m + 1) <= length_m:
                continue
            nearest_m[left] = length_m
            entered = self._track.beyond(left)
            if self._derailer_guards(flank, left):
                flank.between |= sections - {self._track.section_at(left)}
                continue
            if not self._needs_locks and left in self._track.derailers_at:  # it is off
                flank.between |= sections
            if isinstance(entered, Boundary):
                # A dead end with no signal at all sends no movements, so it needs none.
                flank.between |= sections if dark or entered.kind == "open" else set()
                flank.gaps |= {dark: "is dark"} if dark and entered.kind == "open" else {}
                continue
            piece = self._layout.pieces[entered.piece]
            signal = self._walker.signal_at(entered, _STOPPING)
            lit = signal is not None and self._view[signal].state != "dark"
            if lit or entered.piece in self._own or self._point_guards(flank, entered):
                flank.between |= sections - {piece.section}
            elif length_m > self._layout.settings.protection_reach_m:
                flank.between |= sections
                flank.gaps |= {last: "is dark"} if (last := dark or signal) else {}
            else:
                if piece.kind == "diamond" and not self._view.unlocked(piece.section):
                    flank.crossed.add(piece.section)
                onward = (sections | {piece.section}, length_m + piece.length_m, dark or signal)
                branches += [_Branch(way.left, *onward) for way in ways_from(self._layout, entered)]

    def _derailer_guards(self, flank: Flank, left: End) -> bool:
        name = self._track.derailers_at.get(left)
        if name is None or self._layout.hand_worked.get(name) == "hand":
            return False
        seen = self._view[name]
        if not self._needs_locks:
            return seen.state != "off"
        if seen.state == "off" and seen.locked:  # a route needs it so, and looks further (S4)
            return False
        if seen.state not in ("on", None):
            flank.gaps[name] = f"is {seen.state}"
        elif seen.locked is False:
            flank.gaps[name] = "is not locked"
        flank.guards.add(name)
        return True

    def _point_guards(self, flank: Flank, entered: End) -> bool:
        lie = position_toward(self._layout, entered)
        if lie is None:
            return False
        name, toward_us = lie
        seen = self._view[name]
        leads_away = seen.state in ("normal", "reverse") and seen.state != toward_us
        guards = seen.state is None or (
            leads_away and (seen.locked is not False or not self._needs_locks)
        )
        (flank.guards if guards else flank.passed).add(name)
        return guards
