"""What a signal permits, and everything that must hold for as long as it does (S8, S9)."""

from collections.abc import Iterator

from interlocking.checking.monitor.flank import Flank, FlankCheck
from interlocking.checking.monitor.hazards import Code, Hazard
from interlocking.checking.monitor.picture import EXPECTS, LIMITED, PROCEED, TrackedPicture
from interlocking.checking.monitor.walk import MAIN_SIGNALS, TrackWalker, WalkedPath
from interlocking.layout.model import ROUTE_SIGNALS, Layout
from interlocking.layout.pieces import End, Passage

_PERMISSIVENESS = ("stop", "limit", "clear")


class MovementAuthority:
    """The track that a signal's aspect gives to a movement, and the hazards on it."""

    def __init__(self, layout: Layout, view: TrackedPicture, signal: str) -> None:
        self._layout = layout
        self._view = view
        self._walker = walker = TrackWalker(layout, view)
        self.signal = signal
        self.aspect = view[signal].state or ""
        self.kind, at = layout.signals[signal].kind, layout.signals[signal].at
        if self.kind == "distant":
            main = walker.signal_at(at, MAIN_SIGNALS)
            self.way = WalkedPath(at, signal=main) if main else walker.to_signal(at)
        else:
            self.way = walker.shunting(at) if self.aspect == "shunt" else walker.to_signal(at)
        self.overlap = self._overlap()
        self.line_ahead = self._line_ahead()
        self.flanks = self._flanks()
        self.hazards = list(self._hazards())

    @property
    def moves_trains(self) -> bool:
        return self.aspect in PROCEED and self.kind != "distant"

    @property
    def _ends_at(self) -> str | None:
        return self._layout.signals[self.way.signal].kind if self.way.signal else None

    def _overlap(self) -> WalkedPath:
        """The overlap beyond the next signal (S6).

        The stretch between a signal and its joint counts toward it.
        """
        entering = self.moves_trains and self.kind in ("entry", "main")
        if not (entering and self.way.signal and self._ends_at in ROUTE_SIGNALS):
            return WalkedPath(self.way.left)
        end = self._layout.signals[self.way.signal]
        length_m = (end.overlap_m or self._layout.settings.overlap_m) - end.setback_m
        overlap = self._walker.whole_sections(self.way.left, length_m)
        # On a loop it may lead back onto the train's own way, which `layout check` points out.
        return (
            overlap
            if set(self.way.sections).isdisjoint(overlap.sections)
            else WalkedPath(self.way.left)
        )

    def _line_ahead(self) -> set[End]:
        """The ends by which an oncoming train would enter the blocks that follow."""
        if not self.moves_trains or self._ends_at != "block":
            return set()
        return {p.left for p in self._walker.to_signal(self.way.left, ROUTE_SIGNALS).passages}

    def _flanks(self) -> dict[Passage, Flank]:
        if self.aspect == "call_on" or self.kind == "distant":
            return {}
        pieces = self._layout.pieces
        search = FlankCheck(self._layout, self._view, self.way.passages + self.overlap.passages)
        return {p: search.beside(p) for p in self.way.passages if pieces[p.piece].kind != "plain"}

    def _hazard(self, code: Code, other: str, clause: str) -> Hazard:
        text = f"Signal {self.signal} shows {self.aspect} while {clause}"
        return Hazard(code, self.signal, other, text)

    def _hazards(self) -> Iterator[Hazard]:
        if self.aspect in PROCEED:
            yield from self._aspect()
        if self.kind == "distant":
            return
        if self.aspect == "call_on":
            yield from self._call_on()
            return
        # S2: a shunting movement may run onto an occupied track.
        ahead = self.way.sections[:-1] if self.aspect == "shunt" else self.way.sections
        for section in filter(self._view.occupied, ahead):
            yield self._hazard("occupied_ahead", section, f"section {section} ahead is occupied")
        for section in ahead:
            if self._view[section].lost:
                clause = f"a train was last seen in section {section} ahead"
                yield self._hazard("occupied_ahead", section, clause)
        for name, trouble in self._unsafe_machines(self.way):
            yield self._hazard("point_unsafe_ahead", name, f"{self._label(name)} ahead {trouble}")
        for name, _ in self.crossings():
            if (state := self._view[name].state) not in ("closed", None):
                yield self._hazard("crossing_open_ahead", name, f"crossing {name} ahead is {state}")
        yield from self._unsafe_overlap()
        yield from self._open_flanks()
        yield from self._vehicles_beside_overlap()

    def _unsafe_overlap(self) -> Iterator[Hazard]:
        for section in filter(self._view.occupied, self.overlap.sections):
            yield self._hazard("overlap_unsafe", section, f"its overlap {section} is occupied")
        for name, trouble in self._unsafe_machines(self.overlap):
            yield self._hazard(
                "overlap_unsafe", name, f"{self._label(name)} in its overlap {trouble}"
            )
        for name, _ in self.crossings(self.overlap):
            if (state := self._view[name].state) not in ("closed", None):
                clause = f"crossing {name} in its overlap is {state}"
                yield self._hazard("overlap_unsafe", name, clause)

    def _label(self, name: str) -> str:
        return f"{self._layout.elements[name]} {name}"

    def _unsafe_machines(self, way: WalkedPath) -> Iterator[tuple[str, str]]:
        for passage in way.passages:
            for name, lie in self._walker.machines(passage):
                if (state := self._view[name].state) not in (lie, None):
                    yield name, f"is {state}"
                elif self._view.unlocked(name):
                    yield name, "is not locked"
        if way.obstacle and (state := self._view[way.obstacle].state):
            against = state in ("normal", "reverse")
            yield way.obstacle, f"lies {state}, against the movement" if against else f"is {state}"

    def crossings(self, way: WalkedPath | None = None) -> Iterator[tuple[str, str]]:
        """Each crossing on a way that no train switches on by itself, with its section."""
        sections = (way or self.way).sections
        for name, crossing in sorted(self._layout.crossings.items()):
            if not crossing.is_automatic:
                yield from ((name, s) for s in crossing.road_sections if s in sections)

    def _vehicles_beside_overlap(self) -> Iterator[Hazard]:
        """Finds a vehicle with no route that can roll into the overlap (S7).

        Not every interlocking locks an overlap's flank, so only how things lie is judged.
        """
        layout, view, passages = self._layout, self._view, self.overlap.passages
        search = FlankCheck(layout, view, self.way.passages + passages, needs_locks=False)
        own = {*self.way.sections, *self.overlap.sections}
        for passage in passages:
            if layout.pieces[passage.piece].kind != "plain":
                for section in sorted(search.beside(passage).between - own):
                    if view.occupied(section) and not (
                        view[section].locked or view[section].faulty
                    ):
                        clause = f"nothing holds back a vehicle on {section}, beside its overlap"
                        yield self._hazard("flank_unprotected", section, clause)

    def _track_in_rear(self) -> list[str]:
        """Where a block signal's own train comes from, which round a loop lies beside its way."""
        entered = self._layout.track.beyond(self._layout.signals[self.signal].at)
        if self.kind != "block" or not self.flanks or not isinstance(entered, End):
            return []
        return self._walker.to_signal(entered, ROUTE_SIGNALS).sections

    def _open_flanks(self) -> Iterator[Hazard]:
        own = {*self.way.sections, *self.overlap.sections, *self._track_in_rear()}
        for flank in self.flanks.values():
            for section in filter(self._view.occupied, sorted(flank.between - own)):
                clause = f"nothing holds back a vehicle on {section}, beside its way"
                yield self._hazard("flank_unprotected", section, clause)
            for name, trouble in flank.gaps.items():
                clause = f"{self._label(name)}, which protects its flank, {trouble}"
                yield self._hazard("flank_unprotected", name, clause)

    def _call_on(self) -> Iterator[Hazard]:
        """The hazards of a call-on (S18).

        At 10 km/h the driver looks out for vehicles and for how the points lie.
        """
        names = [name for way in self.way.passages for name, _ in self._walker.machines(way)]
        for name in filter(None, (*names, self.way.obstacle)):
            if (moving := self._view[name].state == "moving") or self._view.unlocked(name):
                trouble = "is moving" if moving else "is not locked"
                yield self._hazard(
                    "point_unsafe_ahead", name, f"{self._label(name)} ahead {trouble}"
                )
        for name, _ in self.crossings():
            if self._view[name].state == "open":
                yield self._hazard("crossing_open_ahead", name, f"crossing {name} ahead is open")

    def _aspect(self) -> Iterator[Hazard]:
        way, promised = self.way, _PERMISSIVENESS.index(EXPECTS[self.aspect])
        diverging = next((passage.piece for passage in way.passages if passage.diverges), None)
        if diverging and self.moves_trains and self.aspect not in LIMITED:
            yield self._hazard(
                "aspect_too_permissive", diverging, f"its way diverges at {diverging}"
            )
        if self.kind in ROUTE_SIGNALS:
            yield from self._sidings()
            if any(self._walker.signal_at(passage.left, ("distant",)) for passage in way.passages):
                promised = 0  # the distant signal has taken over the announcing
        if way.signal is None:
            if promised and way.boundary and way.boundary.kind == "buffer":
                yield self._hazard("aspect_too_permissive", "", "its way ends at a buffer stop")
        elif shown := self._view[way.signal].state:
            kept = 0 if shown not in PROCEED else 1 if shown in LIMITED else 2
            between_route_signals = self.kind in ROUTE_SIGNALS and self._ends_at in ROUTE_SIGNALS
            if promised > kept or (shown == "dark" and between_route_signals):
                clause = f"the next signal, {way.signal}, is at {shown}"
                yield self._hazard("aspect_too_permissive", way.signal, clause)
            elif promised and shown == "caution" and (short_m := self._too_short_m(way.signal)):
                clause = f"{way.signal} warns of a Stop only {short_m:.0f} m ahead"
                yield self._hazard("aspect_too_permissive", way.signal, clause)

    def _sidings(self) -> Iterator[Hazard]:
        """Finds a train that is sent through a siding or a stub (S1)."""
        on_lines = [name for line in self._layout.lines.values() for name in line.sections]
        for name in self.way.sections[:-1]:
            if (use := self._layout.sections[name].use) != "running" and name not in on_lines:
                yield self._hazard("aspect_too_permissive", name, f"its way runs over {use} {name}")

    def _too_short_m(self, signal: str) -> float | None:
        """The distance from a signal to the Stop that it warns of, if it is too short (S27)."""
        layout, settings = self._layout, self._layout.settings
        way = self._walker.to_signal(layout.signals[signal].at)
        if way.signal is None or self._view[way.signal].state != "stop":
            return None
        if any(p.diverges or self._walker.signal_at(p.left, ("distant",)) for p in way.passages):
            return None
        speeds = (layout.pieces[p.piece].speed_kmh or settings.line_speed_kmh for p in way.passages)
        braking_m = (min(speeds) / 3.6) ** 2 / (2 * settings.braking_ms2)
        setbacks_m = layout.signals[signal].setback_m - layout.signals[way.signal].setback_m
        return way.length_m + setbacks_m if way.length_m + setbacks_m < braking_m - 1 else None
