"""Checks that a train finds a healthy crossing closed, and that it stays so until the train is over
(X2 to X4)."""

from collections import defaultdict
from typing import NamedTuple

from msgspec import Struct

from interlocking.checking.monitor.hazards import Hazard, SuspectedHazards
from interlocking.checking.monitor.picture import Picture, ReportedState
from interlocking.layout.crossing import Approach, Crossing, CrossingTrack
from interlocking.layout.model import Layout

_LOWERING_S = 12.0
_SECOND_TRAIN_S = 7.0
# A strike-in distance is rounded, and an axle counter takes a moment.
_SLACK_MS = 100


def designed_warning_ms(crossing: Crossing) -> int:
    """The least warning that a crossing must give (C3), worked out apart from `design`."""
    total_s = crossing.pre_ring_s + _LOWERING_S + crossing.reserve_s
    total_s += crossing.barriers.second_pair_delay_s if crossing.barriers.pairs == 2 else 0.0
    total_s += _SECOND_TRAIN_S if len(crossing.tracks) > 1 else 0.0
    total_s += crossing.road.junction_clearing_s
    return round(total_s * 1000)


def _strikes_in(side: Approach) -> bool:
    """Whether trains from this side switch the crossing on.

    From any other side a train is promised no warning: its driver is told to stop (X10).
    """
    return not (side.by_command or side.departure_only)


def _may_stay_open(crossing: Crossing, code: str) -> bool:
    """Whether a crossing is meant to stay open for a train under this disturbance (X13, X14).

    After a timed switch-off, a repeater point or a control signal must protect the road.
    """
    if code != "switched_off_by_timer":
        return code == "track_barred"
    sides = (side for track in crossing.tracks.values() for side in track.sides)
    return any(side.repeater_point_m or side.control_signal_m for side in sides)


class _Track(NamedTuple):
    """A track over a road. Each of its sides goes by the section next to the road."""

    crossing: str
    road_sections: tuple[str, ...]
    sides: dict[str, tuple[str, ...]]
    striking_in: frozenset[str]


def _track(crossing: str, track: CrossingTrack) -> _Track:
    sides = {side.sections[-1]: side.sections for side in track.sides}
    striking_in = frozenset(side.sections[-1] for side in track.sides if _strikes_in(side))
    return _Track(crossing, track.road_sections, sides, striking_in)


class WatchedCrossing(Struct):
    """What is remembered of one crossing."""

    warning_since_ms: int | None = None
    obstacle: bool = False
    # Sides that a train entered from the road, by their inner section. It could only reverse.
    departing: list[str] = []
    excuses: list[str] = []
    excused_until_ms: int | None = None


class CrossingCheck:
    """Checks each train's arrival at a road, and each opening of a crossing."""

    def __init__(
        self,
        layout: Layout,
        picture: Picture,
        suspected: SuspectedHazards,
        roads: dict[str, WatchedCrossing],
    ) -> None:
        self._crossings = layout.crossings
        self._picture = picture
        self._suspected = suspected
        self._roads = roads
        self._tracks_in: dict[str, list[_Track]] = defaultdict(list)
        for name, crossing in sorted(layout.crossings.items()):
            roads.setdefault(name, WatchedCrossing())
            for track in crossing.tracks.values():
                for section in track.sections:
                    self._tracks_in[section].append(_track(name, track))

    def crossing_changed(
        self, name: str, before: ReportedState, obstacle: bool, now_ms: int
    ) -> None:
        road, seen = self._roads[name], self._picture[name]
        road.obstacle = obstacle
        if before.state == "open":
            road.warning_since_ms = now_ms
        opens = before.state in ("warning", "lowering", "closed") and seen.state in (
            "raising",
            "open",
        )
        if opens and not road.excuses:
            for track in self._crossings[name].tracks.values():
                if self._train_on(track.road_sections, now_ms - self._suspected.tolerance_ms):
                    text = f"Crossing {name} opens with a train on the road"
                    hazard = Hazard("crossing_unprotected", name, track.road_sections[0], text)
                    self._suspected.note(hazard, *seen.reported)

    def _train_on(self, road_sections: tuple[str, ...], since_ms: int) -> bool:
        for section in road_sections:
            seen = self._picture[section]
            if seen.state != "occupied" or seen.since_ms > since_ms:
                return False
        return True

    def _occupied(self, section: str) -> bool:
        return self._picture[section].state == "occupied"

    def section_changed(self, section: str, occupied: bool, now_ms: int) -> None:
        for name, road_sections, sides, striking_in in self._tracks_in.get(section, ()):
            road = self._roads[name]
            if not occupied:
                for inner, sections in sides.items():
                    if inner in road.departing and not any(map(self._occupied, sections)):
                        road.departing = [s for s in road.departing if s != inner]
                if section in road_sections:
                    self._suspected.dismiss("crossing_unprotected", road_sections[0])
            elif self._train_on(road_sections, now_ms):
                came_by = striking_in - {section, *road.departing}
                if section in road_sections and any(map(self._occupied, came_by)):
                    self._check_arrival(name, section, now_ms)
                if section in sides:
                    road.departing.append(section)

    def _check_arrival(self, name: str, section: str, now_ms: int) -> None:
        crossing, road, state = self._crossings[name], self._roads[name], self._picture[name].state
        excused = road.excuses or now_ms <= (road.excused_until_ms or now_ms - 1)
        if excused or state is None or not crossing.is_automatic:
            return
        designed_ms = designed_warning_ms(crossing)
        warned_ms = designed_ms if road.warning_since_ms is None else now_ms - road.warning_since_ms
        if state == "open":
            how = "while it is open"
        elif warned_ms < designed_ms - _SLACK_MS - self._suspected.tolerance_ms:
            how = f"after {warned_ms / 1000:.1f} s of warning, not {designed_ms / 1000:g} s"
        elif state != "closed" and crossing.barriers.pairs and road.obstacle:
            how = "while an obstacle holds its barriers up, and no fault is reported"
        elif state != "closed" and crossing.barriers.pairs:
            how = "before its barriers are down"
        else:
            return
        hazard = Hazard("crossing_unprotected", name, "", f"A train reaches crossing {name} {how}")
        self._suspected.note(hazard, *self._picture[section].reported)

    def fault_changed(
        self, element: str, code: str, ref: str, severity: str | None, now_ms: int
    ) -> None:
        """Notes a fault that excuses a crossing from warning.

        `severity` is None for a clear. Drivers are warned of a faulty crossing (X6), and a failed
        section reads occupied with no train.
        """
        on_track = [track.crossing for track in self._tracks_in.get(element, ())]
        key = f"{element}\n{code}\n{ref}"
        for name in [element] if element in self._roads else on_track:
            road = self._roads[name]
            if severity == "fault" or (severity and _may_stay_open(self._crossings[name], code)):
                road.excuses = sorted({*road.excuses, key})
                self._suspected.dismiss("crossing_unprotected", name)
            elif key in road.excuses:
                road.excuses.remove(key)
                road.excused_until_ms = now_ms + designed_warning_ms(self._crossings[name])
