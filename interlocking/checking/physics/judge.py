"""Finds collisions, derailments and points that move before a train."""

from collections.abc import Iterator, Sequence
from itertools import chain
from math import inf
from typing import NamedTuple

import msgspec
from msgspec import Struct, field

from interlocking.checking.physics.accidents import Accident, Limit
from interlocking.checking.physics.roads import RoadRecords, RoadWatch
from interlocking.checking.physics.vehicles import Vehicle, VehicleRecords, VehicleWatch, called
from interlocking.layout.pieces import End
from interlocking.simulator.trains import driver
from interlocking.simulator.trains.motion import EMERGENCY_BRAKING
from interlocking.simulator.trains.railway import Railway
from interlocking.simulator.trains.state import Incident, PathLeg, Train

_ALONE = {"collided": "hit its own side", "derailed": "derailed", "ran_through": "ran through"}


class _JudgeState(Struct):
    vehicles: VehicleRecords = field(default_factory=VehicleRecords)
    roads: RoadRecords = field(default_factory=RoadRecords)
    moving: list[str] = []  # the points and derailers that are between their ends
    forced: str | None = None  # by the step just taken


class CommittedWay(NamedTuple):
    """The sections and machines that a vehicle is on, or can no longer be kept from."""

    sections: list[str]
    machines: list[str]
    # Those of the machines that it reaches only by overrunning a signal and its overlap.
    past_overlap: list[str]


class Judge:
    """Judges a simulated railway by what physically happens on it.

    Call `look` at the end of every instant in which the field did anything.
    """

    def __init__(self, railway: Railway) -> None:
        self._railway, self._true_field = railway, railway.true_field
        self._points = railway.field.points
        self._state = _JudgeState()
        self._vehicles = VehicleWatch(railway, self._state.vehicles)
        self._roads = RoadWatch(railway, self._state.roads)
        self._last_incident: Incident | None = None

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self._state)

    def restore(self, snapshot: bytes) -> None:
        """Goes back to a snapshot, once the field has."""
        self._state = state = msgspec.msgpack.decode(snapshot, type=_JudgeState)
        self._vehicles.records, self._roads.records = state.vehicles, state.roads
        self._last_incident = next(reversed(self._railway.state.incidents), None)

    def step_taken(self, verb: str, args: Sequence[str]) -> None:
        """Notes a field step or an accepted command, before `look` sees its effects."""
        self._vehicles.step_taken(verb, args)
        self._state.forced = args[0] if verb == "force-throw" else None

    def look(self) -> list[Accident]:
        """The accidents since the last look."""
        state = self._state
        moving = [name for name, machine in self._points.items() if machine.state.lies is None]
        started = [name for name in moving if name not in state.moving]
        state.moving = moving
        self._vehicles.look()
        found = [*self._incidents(started), *self._roads.look(state.vehicles.vehicles)]
        if started:
            found += self._moved_before_trains(started)
        state.forced = None
        self._vehicles.forget_those_gone()
        return found

    def _incidents(self, started: list[str]) -> Iterator[Accident]:
        incidents, new = self._railway.state.incidents, []
        for incident in reversed(incidents):
            if incident is self._last_incident:
                break
            new.append(incident)
        for incident in reversed(new):
            self._last_incident = incident
            numbers = [incident.train, *filter(None, [incident.other])]
            trains = self._railway.state.trains
            if incident.kind == "passed_at_stop" or not all(n in trains for n in numbers):
                continue
            first, *others = (trains[number] for number in numbers)
            if others:
                limit = self._collision_limit(first, others[0])
                what = f"{'met' if incident.kind == 'met' else 'hit'} {called(others[0]).lower()}"
            elif incident.place in started:
                limit, what = self._limit_under(first, incident.place), "derailed"
            else:
                limit, what = self._own_limit(first), _ALONE[incident.kind]
                if not first.has_driver:
                    continue  # a derailer or a buffer stop has done its work
            for number in numbers if limit else ():
                self._vehicles[number].excuse = self._vehicles[number].excuse or limit
            text = f"{called(first)} {what} at {incident.place}"
            yield Accident(incident.kind, incident.at_ms, text, limit)

    def _own_limit(self, train: Train) -> Limit | None:
        vehicle = self._vehicles[train.number]
        if vehicle.overlap_end_m is not None and self._at_buffer_stop(train):
            return "long_overrun"
        # A driver with no authority keeps off points, unless he has seen a signal lead over them.
        if train.has_driver and train.authority == "none" and self._true_field.layout.signals:
            return vehicle.excuse
        return vehicle.excuse or vehicle.astray

    def _at_buffer_stop(self, train: Train) -> bool:
        return train.wrecked and not isinstance(self._true_field.beyond(train.legs[-1]), End)

    def _limit_under(self, train: Train, machine: str) -> Limit | None:
        vehicle = self._vehicles[train.number]
        if machine == self._state.forced and (train.has_stood or vehicle.astray):
            return "signallers_word"
        return vehicle.excuse

    def _collision_limit(self, one: Train, other: Train) -> Limit | None:
        for intruder, train in ((one, other), (other, one)):
            strayed, vehicle = self._vehicles[intruder.number], self._vehicles[train.number]
            if strayed.excuse:
                return strayed.excuse
            if self._passed_its_guard(strayed, train):
                return vehicle.excuse
        for intruder, train in ((one, other), (other, one)):
            strayed, vehicle = self._vehicles[intruder.number], self._vehicles[train.number]
            # A vehicle that was there before a train's last signal should have kept that at Stop.
            for at_ms, limit in strayed.intrusions.values():
                if at_ms >= vehicle.authority_ms:
                    return limit
            is_on_sight = not vehicle.signalled or vehicle.astray is not None
            if strayed.astray and is_on_sight and train.slides_to_m is None:
                return strayed.astray
        return None

    def _passed_its_guard(self, wagon: Vehicle, train: Train) -> bool:
        """Whether a wagon came over a derailer or point that should have shielded this train."""
        vehicle = self._vehicles[train.number]
        if wagon.guard is None or vehicle.astray:
            return False
        overran = vehicle.passed is not None and not vehicle.passed.allowed and not train.overrun_m
        signals = [vehicle.passed.name] if vehicle.passed and overran else vehicle.route_starts
        is_running = overran or (vehicle.signalled and not train.has_stood)
        if set(signals).isdisjoint(wagon.guarded) or not is_running:
            return False
        if wagon.guard in self._true_field.track.derailers_at:
            return True
        return all(leg.piece != wagon.guard.piece for leg in chain(train.legs, self._ahead(train)))

    def _moved_before_trains(self, started: list[str]) -> Iterator[Accident]:
        for train in self._railway.state.trains.values():
            if train.stretch.standing or not train.has_driver:
                continue
            way = self.committed_way(train)
            if moved := next((name for name in way.machines if name in started), None):
                limit = "long_overrun" if moved in way.past_overlap else self._own_limit(train)
                text = f"{moved} moved in front of {called(train).lower()}"
                yield Accident("point_moved", self._railway.now_ms, text, limit)

    def committed_way(self, train: Train) -> CommittedWay:
        """What lies under a vehicle, and ahead as far as its driver will go on what he has seen.

        That is up to the next signal if the last one allowed him, and at least as far as an
        emergency stop takes from the first place where he could learn better.
        """
        true_field, railway = self._true_field, self._railway
        head_m = railway.head_m(train)
        braking_m = railway.speed_ms(train) ** 2 / (2 * EMERGENCY_BRAKING * train.stock.braking_ms2)
        reach_m = max(head_m + braking_m, train.slides_to_m or head_m)
        has_seen_aspect = train.authority not in ("none", "verbal") or train.expects is not None
        to_signal = has_seen_aspect and not train.stretch.standing and train.slides_to_m is None
        way, overlap_end_m = CommittedWay([], [], []), inf
        for leg in chain(train.legs, self._ahead(train)):
            if leg.start_m >= reach_m and leg.start_m >= head_m and not to_signal:
                break
            run, entered = true_field.run(leg), End(leg.piece, leg.entry)
            way.sections.append(run.section)
            machines = [machine for machine, _ in run.needs]
            machines += filter(None, [true_field.track.derailers_at.get(entered)])
            way.machines.extend(machines)
            way.past_overlap.extend(machines if leg.start_m >= overlap_end_m else ())
            for feature in run.features if to_signal else ():
                at_m = leg.start_m + feature.offset_m
                is_passed = train.passed is not None and at_m <= train.passed.at_m + 1e-3
                if feature.kind != "signal" or is_passed:
                    continue
                if to_signal and driver.applies(true_field, feature.name, train.authority):
                    to_signal, reach_m = False, max(reach_m, at_m + train.overrun_m)
                    if train.expects == "proceed":
                        sighted_m = at_m - driver.sighting_m(true_field, train.stock)
                        reach_m = max(reach_m, sighted_m + braking_m)
                    elif train.overrun_m:
                        overlap_m = self._vehicles.overlap_m(train, train.passed, feature.name)
                        overlap_end_m = at_m + overlap_m
        return way

    def _ahead(self, train: Train) -> Iterator[PathLeg]:
        """The track ahead as the points lie, up to and with the first that is against."""
        true_field, leg, seen = self._true_field, train.legs[-1], set()
        while leg.exit and isinstance(entered := true_field.beyond(leg), End):
            passage = true_field.passage(entered)
            if entered in seen or self._is_station_limit(train, entered):
                return
            seen.add(entered)
            leg = true_field.leg(passage or true_field.track.passages(entered)[0], leg.end_m)
            yield leg
            if passage is None:
                return

    def _is_station_limit(self, train: Train, entered: End) -> bool:
        names = self._true_field.track.signals_at.get(entered, ())
        signals = self._true_field.layout.signals
        return train.authority == "shunt" and any(signals[name].kind == "entry" for name in names)
