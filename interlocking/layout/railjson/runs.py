"""Runs: unbroken plain track, as it is once links are closed and buffer stops have cut it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from interlocking.layout.pieces import Boundary, End
from interlocking.layout.railjson.schema import Infrastructure, RailJsonSignal, TrackEnd, TrackMark
from interlocking.layout.railjson.switches import shapes

OPEN = Boundary("open")


class PlacedTrack(NamedTuple):
    """A track section within a run."""

    track: str
    from_m: float
    to_m: float
    forward: bool

    def place_m(self, position_m: float) -> float:
        along_m = self.from_m + position_m if self.forward else self.to_m - position_m
        return round(min(max(along_m, self.from_m), self.to_m), 3)


class PlacedMark(NamedTuple):
    at_m: float
    forward: bool
    signal: RailJsonSignal


@dataclass(frozen=True)
class TrackRun:
    """A length of unbroken plain track.

    Its ends are ports of switches or boundaries; those of a ring are None.
    """

    tracks: list[PlacedTrack]
    from_m: float
    to_m: float
    first: End | Boundary | None
    last: End | Boundary | None
    detectors_m: list[float]
    signals: list[PlacedMark]


def find_runs(infrastructure: Infrastructure) -> list[TrackRun]:
    marks: dict[str, dict[str, list[TrackMark]]] = defaultdict(lambda: defaultdict(list))
    for key in ("detectors", "buffer_stops", "signals"):
        for mark in getattr(infrastructure, key):
            marks[key][mark.track].append(mark)

    def placed(key: str, tracks: list[PlacedTrack]) -> list[tuple[float, PlacedTrack, TrackMark]]:
        return [(t.place_m(m.position), t, m) for t in tracks for m in marks[key][t.track]]

    runs: list[TrackRun] = []
    for tracks, first, last in _chains(infrastructure):
        detectors_m = sorted({at_m for at_m, _, _ in placed("detectors", tracks)})
        signals = [
            PlacedMark(at_m, laid.forward == (mark.direction == "START_TO_STOP"), mark)
            for at_m, laid, mark in placed("signals", tracks)
            if isinstance(mark, RailJsonSignal)
        ]
        buffers = sorted((at_m, mark.id) for at_m, _, mark in placed("buffer_stops", tracks))
        whole = TrackRun(tracks, 0.0, tracks[-1].to_m, first, last, detectors_m, signals)
        runs += _cut(whole, buffers) if buffers else [_from_a_detector(whole)]
    return runs


def _chains(
    infrastructure: Infrastructure,
) -> Iterator[tuple[list[PlacedTrack], End | Boundary | None, End | Boundary | None]]:
    """Track sections strung together over links, and what lies at the two ends."""
    known = shapes(infrastructure)
    links: dict[TrackEnd, TrackEnd] = {}
    ports: dict[TrackEnd, End] = {}
    for switch in infrastructure.switches:
        shape = known[switch.switch_type]
        if shape.kind == "plain":
            one, other = switch.ports.values()
            links |= {one: other, other: one}
        else:
            ports |= {end: End(switch.id, shape.ports[port]) for port, end in switch.ports.items()}

    unused_m = {track.id: track.length for track in infrastructure.track_sections}
    ends = [TrackEnd(track, side) for side in ("BEGIN", "END") for track in unused_m]
    # Linked ends come last: those still unused by then lie on rings.
    for start in sorted(ends, key=lambda end: end in links):
        tracks: list[PlacedTrack] = []
        entered: TrackEnd | None = start
        while entered is not None and entered.track in unused_m:
            forward, from_m = entered.endpoint == "BEGIN", tracks[-1].to_m if tracks else 0.0
            to_m = round(from_m + unused_m.pop(entered.track), 3)
            tracks.append(PlacedTrack(entered.track, from_m, to_m, forward))
            left = TrackEnd(entered.track, "END" if forward else "BEGIN")
            entered = links.get(left)
        if tracks and start in links:
            yield tracks, None, None
        elif tracks:
            yield tracks, ports.get(start, OPEN), ports.get(left, OPEN)


def _from_a_detector(run: TrackRun) -> TrackRun:
    """The run, with a ring measured once round from a detector; any other is left as it is."""
    return _turned(run, run.detectors_m[0]) if run.first is None and run.detectors_m else run


def _turned(ring: TrackRun, start_m: float) -> TrackRun:
    round_m = ring.to_m
    again = [t._replace(from_m=t.from_m + round_m, to_m=t.to_m + round_m) for t in ring.tracks]

    def turn(at_m: float, wraps: bool) -> float:
        return at_m + round_m if at_m < start_m or (wraps and at_m == start_m) else at_m

    return replace(
        ring,
        tracks=ring.tracks + again,
        from_m=start_m,
        to_m=start_m + round_m,
        detectors_m=sorted({turn(at_m, False) for at_m in ring.detectors_m} | {start_m + round_m}),
        signals=[s._replace(at_m=turn(s.at_m, s.forward)) for s in ring.signals],
    )


def _cut(run: TrackRun, buffers: list[tuple[float, str]]) -> Iterator[TrackRun]:
    stops: list[tuple[float, End | Boundary | None]]
    stops = [(at_m, Boundary("buffer", name)) for at_m, name in buffers]
    if run.first is None:
        stops.append((stops[0][0] + run.to_m, stops[0][1]))
        run = _turned(run, stops[0][0])
    else:
        stops = [(run.from_m, run.first), *stops, (run.to_m, run.last)]
    for (from_m, first), (to_m, last) in pairwise(stops):
        detectors_m = [
            at_m
            for at_m in run.detectors_m
            if from_m < at_m < to_m
            or (at_m == from_m and isinstance(first, End))
            or (at_m == to_m and isinstance(last, End))
        ]
        signals = [signal for signal in run.signals if from_m <= signal.at_m <= to_m]
        if isinstance(first, End) or isinstance(last, End):
            in_use = True
        elif OPEN in (first, last):  # the bit of rail behind a buffer stop is no track
            in_use = bool(detectors_m) or (to_m - from_m) * 2 > run.to_m
        else:
            in_use = to_m > from_m
        if in_use:
            yield TrackRun(run.tracks, from_m, to_m, first, last, detectors_m, signals)
