"""What a train meets on each way through each piece of track."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from interlocking.design.formulas import KMH
from interlocking.layout import crossing_geometry
from interlocking.layout.crossing import CrossingTrack
from interlocking.layout.model import Layout
from interlocking.layout.pieces import End, Passage

FeatureKind = Literal["signal", "distant", "contact", "repeater", "control_signal", "road"]


class TrackFeature(NamedTuple):
    """Something that a train's head passes. `name` is a signal or a crossing."""

    offset_m: float
    kind: FeatureKind
    name: str
    part: str = ""  # a repeater's section, or the road's track
    length_m: float = 0.0  # of a road, or from a distant signal to its main signal


class Joint(NamedTuple):
    """Where axles enter or leave a section; "" is none. `key` is the same in both directions."""

    offset_m: float
    key: str
    leaving: str
    entering: str
    toward: tuple[str, ...] = ()  # crossings that an axle entering here approaches


class PieceRun(NamedTuple):
    """One passage, in one direction."""

    section: str
    length_m: float
    limit_ms: float
    needs: tuple[tuple[str, str], ...] = ()
    joints: tuple[Joint, ...] = ()
    features: tuple[TrackFeature, ...] = ()


class TrackFeatures:
    """The joints and features along each way through each piece.

    Beyond an open end lies the outside, which a missing entry or exit stands for.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._runs: dict[tuple[str, str, str], PieceRun] = {}
        self._features: dict[End, list[TrackFeature]] = defaultdict(list)  # by the end left
        self._overlaps: dict[End, float] = {}  # how far detection reaches past each such end
        self._toward: dict[End, list[str]] = defaultdict(list)  # by the end entered
        for name, signal in sorted(layout.signals.items()):
            if signal.kind == "distant":
                self._add_distant(name)
        for name, crossing in sorted(layout.crossings.items()):
            for track_name, track in sorted(crossing.tracks.items()):
                self._add_road(name, track_name, track)
                for side in range(len(track.sides)):
                    self._add_approach(name, track, side)

    def run(self, piece: str, entry: str, exit: str) -> PieceRun:
        key = (piece, entry, exit)
        if key not in self._runs:
            self._runs[key] = self._inside(*key) if entry and exit else self._outside(piece, entry)
        return self._runs[key]

    def _outside(self, piece: str, entry: str) -> PieceRun:
        section = self._layout.pieces[piece].section
        joints = (Joint(0.0, self._key(End(piece, entry)), section, ""),) if entry else ()
        return PieceRun("", 0.0, float("inf"), joints=joints)

    def _inside(self, name: str, entry: str, exit: str) -> PieceRun:
        layout, piece = self._layout, self._layout.pieces[name]
        passage = next(p for p in layout.track.passages(End(name, entry)) if p.exit == exit)
        limit_kmh = piece.speed_kmh or layout.settings.line_speed_kmh
        if passage.diverges:
            limit_kmh = min(limit_kmh, layout.settings.diverging_speed_kmh)
        features = (*self._features[passage.left], *self._signals(passage.left, piece.length_m))
        # A signal at the very edge of a road comes before the road.
        ordered = sorted(
            features, key=lambda feature: (feature.offset_m, feature.kind == "road", feature)
        )
        joints = tuple(self._joints(passage, piece.length_m))
        limit_ms = limit_kmh * KMH
        return PieceRun(
            piece.section, piece.length_m, limit_ms, passage.needs, joints, tuple(ordered)
        )

    def _signals(self, left: End, length_m: float) -> Iterator[TrackFeature]:
        for name in self._layout.track.signals_at.get(left, ()):
            signal = self._layout.signals[name]
            at_m = length_m - signal.setback_m
            if signal.kind != "distant":
                yield TrackFeature(max(0.0, at_m), "signal", name)
            if signal.kind == "entry":
                ahead_m = self._layout.settings.announcing_contact_m
                yield TrackFeature(max(0.0, at_m - ahead_m), "contact", name)

    def _add_distant(self, name: str) -> None:
        """Places a distant signal, which may stand some pieces before the end that names it.

        It stands no further back than points or the main signal before it.
        """
        layout, track = self._layout, self._layout.track
        left, setback_m = layout.signals[name].at, layout.signals[name].setback_m
        warning_m = self._to_main_signal_m(left)
        while setback_m > (length_m := layout.pieces[left.piece].length_m):
            back = track.passages(left)[0]
            before = track.beyond(back.left)
            if back.needs or not isinstance(before, End) or self._has_main_signal(before):
                setback_m = length_m
                break
            left, setback_m, warning_m = before, setback_m - length_m, warning_m + length_m
        feature = TrackFeature(length_m - setback_m, "distant", name, "", warning_m + setback_m)
        self._features[left].append(feature)

    def _to_main_signal_m(self, left: End) -> float:
        track, distance_m, seen = self._layout.track, 0.0, set()
        while not self._has_main_signal(left) and left not in seen:
            seen.add(left)
            if not isinstance(entered := track.beyond(left), End):
                break
            distance_m += self._layout.pieces[entered.piece].length_m
            left = track.passages(entered)[0].left
        return distance_m

    def _has_main_signal(self, left: End) -> bool:
        names = self._layout.track.signals_at.get(left, ())
        return any(self._layout.signals[n].kind not in ("distant", "shunting") for n in names)

    def _joints(self, passage: Passage, length_m: float) -> Iterator[Joint]:
        track, entered, left = self._layout.track, passage.entered, passage.left
        behind = track.section_beyond(entered) or ""
        if entered in self._overlaps:
            reach_m = min(self._overlaps[entered], length_m / 2)
            yield Joint(reach_m, f"over {entered.piece}", behind, "")
        elif track.is_joint(entered):
            toward = tuple(self._toward[entered])
            yield Joint(0.0, self._key(entered), behind, track.section_at(entered), toward)
        if left in self._overlaps:
            reach_m = min(self._overlaps[left], length_m / 2)
            yield Joint(
                length_m - reach_m, f"over {left.piece}", "", track.section_beyond(left) or ""
            )

    def _key(self, end: End) -> str:
        other = self._layout.track.beyond(end)
        first = min(end, other) if isinstance(other, End) else end
        return f"{first.piece}.{first.port}"

    def _add_road(self, crossing: str, name: str, track: CrossingTrack) -> None:
        layout = self._layout
        if track.island is not None:
            length_m = layout.track.section_length_m(track.island)
            for entered in layout.track.ends_of(track.island):
                for passage in layout.track.passages(entered):
                    self._features[passage.left].append(
                        TrackFeature(0.0, "road", crossing, name, length_m)
                    )
            return
        for side in (0, 1):
            for left in crossing_geometry.road_ends(layout, track, side):
                self._overlaps[left] = track.overlap_m / 2
                at_m = max(0.0, layout.pieces[left.piece].length_m - track.overlap_m / 2)
                self._features[left].append(
                    TrackFeature(at_m, "road", crossing, name, track.overlap_m)
                )

    def _add_approach(self, crossing: str, track: CrossingTrack, side: int) -> None:
        approach = track.sides[side]
        placed: list[tuple[float | None, FeatureKind]] = [
            (approach.repeater_point_m, "repeater"),
            (approach.control_signal_m, "control_signal"),
            (approach.repeater_signal_m, "control_signal"),
        ]
        for way in crossing_geometry.ways(self._layout, track, side):
            to_road_m = way.length_m
            for passage in way.passages:
                if crossing not in self._toward[passage.entered]:
                    self._toward[passage.entered].append(crossing)
                length_m = self._layout.pieces[passage.piece].length_m
                for distance_m, kind in placed:
                    if distance_m is not None and 0 <= to_road_m - distance_m < length_m:
                        feature = TrackFeature(
                            to_road_m - distance_m, kind, crossing, approach.sections[0]
                        )
                        if feature not in self._features[passage.left]:
                            self._features[passage.left].append(feature)
                to_road_m -= length_m
