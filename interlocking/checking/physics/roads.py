"""Judges the warning that road users have when a train comes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from msgspec import Struct

from interlocking.checking.physics.accidents import Accident, AccidentKind, Limit
from interlocking.checking.physics.vehicles import Vehicle, called
from interlocking.layout.crossing import Crossing, CrossingTrack
from interlocking.simulator.trains.railway import Railway
from interlocking.simulator.trains.state import Train

_CREEPING_MS = 10.5 / 3.6
_LEAST_WARNING_S = 15.0
# The slowest road user: a 25 m lorry at walking pace, 3 m from the barrier as the lights start.
_LORRY_M = 3.0 + 25.0
_LORRY_MS = 4 / 3.6
_CLEAR_OF_TRACK_M = 2.8
_BETWEEN_TRACKS_M = 4.0
_ROUNDING_S = 0.1


def clearing_s(crossing: Crossing) -> float:
    """How long the slowest road user needs to get off a crossing."""
    road, angle = crossing.road, math.radians(crossing.road.angle_deg)
    spread_m = road.track_spread_m
    if spread_m is None:
        spread_m = _BETWEEN_TRACKS_M * (len(crossing.tracks) - 1)
    square_m = road.barrier_to_track_m + spread_m + _CLEAR_OF_TRACK_M
    along_m = (square_m + road.half_width_m * abs(math.cos(angle))) / math.sin(angle)
    return (_LORRY_M + along_m) / _LORRY_MS


class _Road(NamedTuple):
    """One track over one road."""

    crossing: str
    spec: Crossing
    track: CrossingTrack
    sections: frozenset[str]


class RoadRecords(Struct):
    warning_since_ms: dict[str, int] = {}
    obstacle_since_ms: dict[str, int] = {}
    # By "crossing/train", for each train on a road: whether the lights show, and the barriers lie.
    on_road: dict[str, tuple[bool, bool]] = {}


class RoadWatch:
    """Watches the lights and barriers of every crossing, and each train that reaches a road."""

    def __init__(self, railway: Railway, records: RoadRecords) -> None:
        self._railway, self.records = railway, records
        field = railway.field
        crossings = sorted(field.layout.crossings.items())
        self._drives = {name: railway.true_field.drives(name) for name, _ in crossings}
        self._cabinets = {name: field.unit("cabinet", name) for name, _ in crossings}
        self._roads = [
            _Road(name, spec, track, frozenset(track.road_sections))
            for name, spec in crossings
            for track in spec.tracks.values()
        ]

    def look(self, vehicles: dict[str, Vehicle]) -> Iterator[Accident]:
        records = self.records
        for name, drives in self._drives.items():
            self._time(records.warning_since_ms, name, drives.state.warning)
            self._time(records.obstacle_since_ms, name, self._cabinets[name].state.obstacle)
        before, records.on_road = records.on_road, {}
        for number, train in self._railway.state.trains.items():
            for road in self._roads:
                if not road.sections <= train.inside.keys():
                    continue
                key, drives = f"{road.crossing}/{number}", self._drives[road.crossing]
                shut = records.on_road[key] = drives.state.warning, drives.closed
                if key not in before:
                    found = self._arrival(road, train)
                elif shut < before[key]:
                    found = "road_opened", "is on it when it opens"
                else:
                    continue
                if found is not None:
                    text = f"{called(train)} at crossing {road.crossing} {found[1]}"
                    limit = self._limit(road, train, vehicles[number], found[0])
                    yield Accident(found[0], self._railway.now_ms, text, limit)

    def _time(self, since_ms: dict[str, int], crossing: str, lasts: bool) -> None:
        if lasts:
            since_ms.setdefault(crossing, self._railway.now_ms)
        elif crossing in since_ms:
            del since_ms[crossing]

    def _is_shut(self, crossing: str) -> bool:
        """Whether the lights show, and every barrier that can be down is down."""
        drives = self._drives[crossing]
        state = drives.state
        if not state.warning or drives.closed:
            return state.warning
        hindered = crossing in self.records.obstacle_since_ms
        return hindered or any(boom.stuck or boom.failed for boom in state.booms.values())

    def _arrival(self, road: _Road, train: Train) -> tuple[AccidentKind, str] | None:
        now_ms, records = self._railway.now_ms, self.records
        was_told = train.creep_until_m is not None
        if was_told and self._railway.speed_ms(train) <= _CREEPING_MS:
            return None  # its driver stops for road users
        since_ms = records.warning_since_ms.get(road.crossing, now_ms)
        warned_s = (now_ms - since_ms) / 1000
        # Where a signal waits for the barriers, it is they that show the road to be clear.
        needed_s = _LEAST_WARNING_S
        if road.spec.is_automatic and road.track.sides:
            needed_s = max(needed_s, clearing_s(road.spec))
        if warned_s < needed_s - _ROUNDING_S:
            return (
                "short_warning",
                f"arrives after {warned_s:.1f} s of warning, not {needed_s:.1f} s",
            )
        if not self._is_shut(road.crossing):
            return "short_warning", "arrives before the barriers are down"
        # An obstacle that came later, or that nothing can detect, is the road user's doing.
        detected = road.spec.barriers.obstacle_detector != "none"
        if (
            detected
            and not was_told
            and records.obstacle_since_ms.get(road.crossing, now_ms) <= since_ms
        ):
            return "hit_obstacle", "runs unwarned into an obstacle"
        return None

    def _limit(self, road: _Road, train: Train, vehicle: Vehicle, kind: str) -> Limit | None:
        if vehicle.road_excuse or kind == "road_opened":
            return vehicle.road_excuse
        if not train.has_driver:
            return "runaway"
        if road.spec.worked_by_routes:
            on_road = not road.sections.isdisjoint(vehicle.started_in)
            return vehicle.excuse or vehicle.astray or ("start_near_road" if on_road else None)
        constant = road.spec.constant_warning
        if constant is not None and train.stock.acceleration_ms2 > constant.acceleration_ms2:
            return "too_brisk"
        unwatched = (
            section
            for side in road.track.sides
            if side.by_command or side.departure_only
            for section in side.sections
        )
        came_by = [self._railway.true_field.run(leg).section for leg in train.legs[:-1]]
        if not set(unwatched).isdisjoint(came_by or train.inside):
            return "signallers_word"
        started_near = not set(road.track.sections).isdisjoint(vehicle.started_in)
        return "start_near_road" if started_near else None
