"""Builds the layout: runs are cut into pieces at their joints, and pieces gather into sections."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from interlocking.layout.model import Layout, Section, Signal
from interlocking.layout.pieces import Boundary, End, Piece, PieceKind
from interlocking.layout.problems import Problem
from interlocking.layout.railjson.runs import TrackRun
from interlocking.layout.railjson.schema import Infrastructure, TrackMark
from interlocking.layout.railjson.signals import PlacedSignal, place_signals
from interlocking.layout.railjson.switches import shapes

# RailJSON switches have no length, but a section that holds nothing else needs some.
_LEAST_SECTION_M = 1.0
_SPEEDS_KMH = (5.0, 400.0)


@dataclass
class _CutRun:
    """The part of a run between two joints."""

    run: TrackRun
    from_m: float
    to_m: float
    switches: list[End] = field(default_factory=list)  # the ports that it meets with no joint
    name: str = ""

    @property
    def track(self) -> str:
        def shared_m(from_m: float, to_m: float) -> float:
            return min(to_m, self.to_m) - max(from_m, self.from_m)

        return max(self.run.tracks, key=lambda laid: shared_m(laid.from_m, laid.to_m)).track


class Converted(NamedTuple):
    layout: Layout
    warnings: list[Problem]
    # The sections that each detector or buffer stop bounds.
    sections_at: dict[str, set[str]]
    # The main signal that protects a detector, along its track (True) or against it.
    signal_at: dict[tuple[str, bool], str]
    # The track on which most of each plain section lies.
    track_of: dict[str, str]


def convert(
    infrastructure: Infrastructure, name: str, runs: list[TrackRun], labels: dict[str, str]
) -> Converted:
    """The layout of a file that has passed `railjson.checks`.

    A track's sections are named after its label, if it has one.
    """
    warnings: list[Problem] = []
    signalled = [(run, place_signals(run, warnings)) for run in runs]
    cut = [(_stretches(run, placed), placed) for run, placed in signalled]
    every = [stretch for stretches, _ in cut for stretch in stretches]
    builder = _LayoutBuilder(infrastructure, every, labels)
    for stretches, placed in cut:
        builder.add_track(stretches)
        builder.add_signals(stretches, placed)
        builder.add_marks(stretches, placed)
    tracks = {stretch.name: stretch.track for stretch in every if not stretch.switches}
    return Converted(builder.layout(name), warnings, builder.sections_at, builder.signal_at, tracks)


def _stretches(run: TrackRun, placed: list[PlacedSignal]) -> list[_CutRun]:
    joints_m = {*run.detectors_m, *(s.joint_m for s in placed)}
    if run.first is None:
        joints_m -= {run.from_m, run.to_m}
    stops_m = [run.from_m, *sorted(joints_m), run.to_m]
    stretches = [_CutRun(run, from_m, to_m) for from_m, to_m in pairwise(stops_m)]
    for stretch, end in ((stretches[0], run.first), (stretches[-1], run.last)):
        if isinstance(end, End):
            stretch.switches.append(end)
    return stretches


class _LayoutBuilder:
    def __init__(
        self, infrastructure: Infrastructure, stretches: list[_CutRun], labels: dict[str, str]
    ) -> None:
        known = shapes(infrastructure)
        kinds = {switch.id: known[switch.switch_type].kind for switch in infrastructure.switches}
        self.kinds: dict[str, PieceKind] = {n: kind for n, kind in kinds.items() if kind != "plain"}
        self.taken = {*self.kinds, *(signal.id for signal in infrastructure.signals)}
        self.taken |= {buffer.id for buffer in infrastructure.buffer_stops}
        self.ends: dict[str, dict[str, End | Boundary]] = defaultdict(dict)
        self.signals: dict[str, Signal] = {}
        self.stretches = stretches
        self.section_of = self._switch_sections()
        self._name_stretches(labels)
        self.marks: dict[str, list[TrackMark]] = defaultdict(list)
        for mark in (*infrastructure.detectors, *infrastructure.buffer_stops):
            self.marks[mark.track].append(mark)
        self.sections_at: dict[str, set[str]] = {}
        self.signal_at: dict[tuple[str, bool], str] = {}
        self.limits: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
        for speed in infrastructure.speed_sections:
            if speed.speed_limit and not speed.on_routes:
                for part in speed.track_ranges:
                    self.limits[part.track].append((part.begin, part.end, speed.speed_limit * 3.6))

    def _unique(self, name: str) -> str:
        while name in self.taken:
            name += "'"
        self.taken.add(name)
        return name

    def _switch_sections(self) -> dict[str, str]:
        """Switches with no detector between them share a section, named after the first."""
        groups = {name: {name} for name in self.kinds}
        for stretch in self.stretches:
            merged = {name for end in stretch.switches for name in groups[end.piece]}
            groups |= dict.fromkeys(merged, merged)
        names = {
            first: self._unique(f"S.{first}") for first in sorted({*map(min, groups.values())})
        }
        return {name: names[min(group)] for name, group in groups.items()}

    def _name_stretches(self, labels: dict[str, str]) -> None:
        def label(stretch: _CutRun) -> str:
            return labels.get(stretch.track, stretch.track)

        totals = Counter(label(stretch) for stretch in self.stretches if not stretch.switches)
        numbers: Counter[str] = Counter()
        for stretch in self.stretches:
            if stretch.switches:
                end = stretch.switches[0]
                stretch.name = self._unique(f"{end.piece}.{end.port}")
                self.section_of[stretch.name] = self.section_of[end.piece]
            else:
                track = label(stretch)
                numbers[track] += 1
                suffix = f".{numbers[track]}" if totals[track] > 1 else ""
                stretch.name = self._unique(track + suffix)
                self.section_of[stretch.name] = stretch.name

    def _join(self, one: End, other: End | Boundary) -> None:
        self.ends[one.piece][one.port] = other
        if isinstance(other, End):
            self.ends[other.piece][other.port] = one

    def add_track(self, stretches: list[_CutRun]) -> None:
        run = stretches[0].run
        first, last = End(stretches[0].name, "a"), End(stretches[-1].name, "b")
        self._join(first, run.first or last)
        self._join(last, run.last or first)
        for one, other in pairwise(stretches):
            self._join(End(one.name, "b"), End(other.name, "a"))

    def add_signals(self, stretches: list[_CutRun], placed: list[PlacedSignal]) -> None:
        for signal in placed:
            if signal.forward:
                at = next(End(s.name, "b") for s in stretches if s.to_m == signal.joint_m)
            else:
                at = next(End(s.name, "a") for s in stretches[::-1] if s.from_m == signal.joint_m)
            self.signals[signal.name] = Signal(
                kind=signal.kind, at=at, setback_m=signal.setback_m, shunts=signal.shunts
            )

    def add_marks(self, stretches: list[_CutRun], placed: list[PlacedSignal]) -> None:
        for laid in stretches[0].run.tracks:
            for mark in self.marks[laid.track]:
                at_m = laid.place_m(mark.position)
                bounded = {self.section_of[s.name] for s in stretches if at_m in (s.from_m, s.to_m)}
                self.sections_at.setdefault(mark.id, set()).update(bounded)
                for signal in placed:
                    if signal.kind == "main" and signal.joint_m == at_m:
                        self.signal_at[mark.id, signal.forward == laid.forward] = signal.name

    def _speed_kmh(self, stretch: _CutRun) -> float | None:
        """The lowest limit anywhere on the stretch, in either direction."""
        found = []
        for laid in stretch.run.tracks:
            for begin_m, end_m, limit_kmh in self.limits[laid.track]:
                from_m, to_m = sorted((laid.place_m(begin_m), laid.place_m(end_m)))
                if from_m < stretch.to_m and to_m > stretch.from_m:
                    found.append(limit_kmh)
        slowest_kmh, fastest_kmh = _SPEEDS_KMH
        return round(min(max(min(found), slowest_kmh), fastest_kmh), 1) if found else None

    def layout(self, name: str) -> Layout:
        lengths_m: dict[str, float] = defaultdict(float)
        for stretch in self.stretches:
            lengths_m[self.section_of[stretch.name]] += stretch.to_m - stretch.from_m

        def piece(name: str, length_m: float, speed_kmh: float | None = None) -> Piece:
            section = self.section_of[name]
            if not lengths_m[section]:
                length_m = lengths_m[section] = _LEAST_SECTION_M
            return Piece(
                kind=self.kinds.get(name, "plain"),
                section=section,
                length_m=round(length_m, 3),
                ends=self.ends[name],
                speed_kmh=speed_kmh,
            )

        pieces = {switch: piece(switch, 0.0) for switch in self.kinds}
        for stretch in self.stretches:
            length_m = stretch.to_m - stretch.from_m
            pieces[stretch.name] = piece(stretch.name, length_m, self._speed_kmh(stretch))
        sections = {section: Section() for section in self.section_of.values()}
        return Layout(name=name, pieces=pieces, sections=sections, signals=self.signals)
