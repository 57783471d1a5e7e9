"""Follows each vehicle, to know who answers for what befalls it."""

from collections.abc import Sequence

from msgspec import Struct

from interlocking.checking.physics.accidents import Limit
from interlocking.layout.model import ROUTE_SIGNALS
from interlocking.layout.pieces import End
from interlocking.simulator.trains import wheels
from interlocking.simulator.trains.railway import Railway
from interlocking.simulator.trains.state import PassedSignal, Train

# The judge's own figures. They do not follow a layout's settings, so that a rash setting is found.
LOST_FOR_MS = 5000  # a track circuit that is clear for this long has been left
LOST_NEAR_ROAD_MS = 30_000
_REACHING_A_DRIVER_MS = 60_000  # after releasing a route by hand
_SLOWEST_OVERRUN_KMH = 40.0
_VOUCHING = ("reset-section", "confirm-arrival")


class Vehicle(Struct):
    """What the judge remembers of a train or wagon."""

    authority_ms: int  # when it appeared, or last passed a signal that allowed it
    astray: Limit | None  # why it now runs without the interlocking's protection
    started_in: list[str]  # the sections where it was set down or turned round
    excuse: Limit | None = None  # something that has misled the logic about it for good
    road_excuse: Limit | None = None
    passed: PassedSignal | None = None
    signalled: bool = False  # the last signal that allowed it showed a proceed aspect
    # The last signal that it passed with a route or call-on, after any whose route may run past it.
    route_starts: list[str] = []
    turned_ms: int | None = None
    released_ms: int | None = None  # when its route was released by hand
    overlap_end_m: float | None = None  # while its driver overruns a signal
    intrusions: dict[str, tuple[int, Limit]] = {}  # the sections that it entered astray, and when
    lost_ms: dict[str, int] = {}  # since when each section has not seen it
    piece: str = ""  # under its head
    # A wagon's last derailer or facing point, and the signals whose trains it had to guard.
    guard: End | None = None
    guarded: list[str] = []


class VehicleRecords(Struct):
    vehicles: dict[str, Vehicle] = {}
    falsely_occupied: list[str] = []
    phantom_train: bool = False


class VehicleWatch:
    """Keeps the records of all vehicles."""

    def __init__(self, railway: Railway, records: VehicleRecords) -> None:
        self._railway, self._true_field = railway, railway.true_field
        self._layout = layout = railway.field.layout
        self.records = records
        self._on_line = {s for line in layout.lines.values() for s in line.sections}
        tracks = [track for x in layout.crossings.values() for track in x.tracks.values()]
        self._islands = {track.island for track in tracks}
        self._near_road = {section for track in tracks for section in track.sections}

    def __getitem__(self, number: str) -> Vehicle:
        return self.records.vehicles[number]

    def step_taken(self, verb: str, args: Sequence[str]) -> None:
        """Notes a field step or an accepted command, before its effects are looked at."""
        records = self.records
        if verb == "occupy" or (verb == "wheel" and args[1] == "in"):
            beside = map(self._layout.track.section_beyond, self._layout.track.ends_of(args[0]))
            records.phantom_train |= any(s in records.falsely_occupied for s in beside)
            records.falsely_occupied.append(args[0])
        elif verb == "clear" or (verb == "wheel" and args[1] == "out"):
            records.falsely_occupied = [s for s in records.falsely_occupied if s != args[0]]
            records.phantom_train &= bool(records.falsely_occupied)
        elif verb == "remove-train":
            records.vehicles.pop(args[0], None)
        for vehicle in records.vehicles.values():
            if verb == "release-route" and args[0] in vehicle.route_starts:
                vehicle.released_ms = vehicle.released_ms or self._railway.now_ms
            elif verb in _VOUCHING and vehicle.lost_ms:
                vehicle.excuse = vehicle.excuse or "signallers_word"

    def look(self) -> None:
        trains, vehicles = self._railway.state.trains, self.records.vehicles
        for number, train in trains.items():
            if number not in vehicles:
                vehicles[number] = self._appeared(train)
            self._follow(train, vehicles[number])

    def forget_those_gone(self) -> None:
        trains, vehicles = self._railway.state.trains, self.records.vehicles
        if len(vehicles) != len(trains):
            self.records.vehicles = {n: v for n, v in vehicles.items() if n in trains}

    def _appeared(self, train: Train) -> Vehicle:
        set_down = bool(train.legs[0].entry)
        astray: Limit = "no_authority" if train.has_driver else "runaway"
        vehicle = Vehicle(self._railway.now_ms, astray, list(train.inside) if set_down else [])
        if not set_down and self._enters_unseen(train):
            vehicle.road_excuse = "no_authority"
        return vehicle

    def _enters_unseen(self, train: Train) -> bool:
        """Whether it comes into a track circuit that a train going the other way has occupied."""
        piece, port = train.legs[0].piece, train.legs[0].exit
        if self._layout.sections[self._layout.pieces[piece].section].detection == "axle_counter":
            return False
        return any(
            leg.piece == piece and (leg.exit == port or other.turned_ms is not None)
            for other in self._railway.state.trains.values()
            for leg in other.legs
            if other is not train
        )

    def _follow(self, train: Train, vehicle: Vehicle) -> None:
        now_ms = self._railway.now_ms
        if train.turned_ms != vehicle.turned_ms:
            vehicle.turned_ms, vehicle.started_in = train.turned_ms, list(train.inside)
            vehicle.astray, vehicle.route_starts = vehicle.astray or "no_authority", []
            vehicle.intrusions, vehicle.passed, vehicle.overlap_end_m = {}, None, None
        if train.passed is not None and train.passed != vehicle.passed:
            self._passed_signal(train, vehicle, train.passed)
        vehicle.astray = vehicle.astray or self._gone_astray(train, vehicle)
        if vehicle.intrusions or vehicle.astray:
            before = vehicle.intrusions
            vehicle.intrusions = {s: before[s] for s in train.inside if s in before}
            for section in train.inside if vehicle.astray else ():
                vehicle.intrusions.setdefault(section, (now_ms, vehicle.astray or "no_authority"))
        if not train.has_driver and train.legs[-1].piece != vehicle.piece:
            self._note_guard(train, vehicle)
        vehicle.piece = train.legs[-1].piece
        if self.records.phantom_train:
            vehicle.excuse = vehicle.excuse or "phantom_train"
            vehicle.road_excuse = vehicle.road_excuse or "phantom_train"
        self._note_losses(train, vehicle)

    def _passed_signal(self, train: Train, vehicle: Vehicle, passed: PassedSignal) -> None:
        signal, before = self._layout.signals[passed.name], vehicle.passed
        vehicle.passed, vehicle.guard = passed, None
        if passed.allowed:
            vehicle.authority_ms, vehicle.astray, vehicle.overlap_end_m = passed.at_ms, None, None
            vehicle.signalled = train.authority == "signalled"
            if signal.kind != "block":
                earlier = vehicle.route_starts if signal.passable else []
                vehicle.route_starts, vehicle.released_ms = [*earlier, passed.name], None
        elif train.has_driver and not train.overrun_m:
            # It could not stop in the distance that it was given, which is no fault of its own.
            vehicle.astray = None if vehicle.astray == "no_authority" else vehicle.astray
        elif train.has_driver and vehicle.overlap_end_m is None:
            if overlap_m := self.overlap_m(train, before, passed.name):
                vehicle.overlap_end_m = passed.at_m + overlap_m
            else:
                vehicle.astray = "long_overrun"

    def overlap_m(self, train: Train, before: PassedSignal | None, name: str) -> float:
        """How far past a signal the interlocking must protect a train that overruns it."""
        signal = self._layout.signals[name]
        has_overlap = (
            before is not None
            and self._layout.signals[before.name].kind in ROUTE_SIGNALS
            and signal.kind in ROUTE_SIGNALS
            and self._layout.track.section_at(signal.at) not in self._on_line
            and self[train.number].signalled
        )
        is_prompt = not train.has_stood and train.stock.speed_kmh >= _SLOWEST_OVERRUN_KMH
        length_m = signal.overlap_m or self._layout.settings.overlap_m
        return length_m if has_overlap and is_prompt else 0

    def _gone_astray(self, train: Train, vehicle: Vehicle) -> Limit | None:
        railway = self._railway
        if vehicle.overlap_end_m is not None and railway.head_m(train) > vehicle.overlap_end_m:
            return "long_overrun"
        if vehicle.released_ms is not None:
            is_told = railway.now_ms - vehicle.released_ms >= _REACHING_A_DRIVER_MS
            if is_told or train.has_stood:
                return "signallers_word"
        goes_on = train.has_stood and train.slides_to_m is None and not train.stretch.standing
        return "no_authority" if train.authority == "verbal" and goes_on else None

    def _note_guard(self, train: Train, wagon: Vehicle) -> None:
        leg, track = train.legs[-1], self._layout.track
        entered = End(leg.piece, leg.entry)
        if leg.entry and (entered in track.derailers_at or len(track.passages(entered)) > 1):
            cleared = [
                name
                for name, head in self._railway.field.signals.items()
                if head.aspect not in ("stop", "dark", "shunt", "call_on")
            ]
            given = (name for each in self.records.vehicles.values() for name in each.route_starts)
            wagon.guard, wagon.guarded = entered, [*cleared, *given]

    def _note_losses(self, train: Train, vehicle: Vehicle) -> None:
        now_ms = self._railway.now_ms
        for section, since_ms in vehicle.lost_ms.items():
            limit_ms = LOST_FOR_MS if section in self._islands else LOST_NEAR_ROAD_MS
            if section in self._near_road and now_ms - since_ms >= limit_ms:
                vehicle.road_excuse = "lost_vehicle"
            # A train that ran onto a line and is nowhere to be seen cannot have left it.
            ran_in = section not in vehicle.started_in or vehicle.turned_ms is not None
            is_unseen = len(vehicle.lost_ms) == len(train.inside)
            vanished = section in self._on_line and ran_in and is_unseen
            if now_ms - since_ms >= LOST_FOR_MS and not vanished:
                vehicle.excuse = vehicle.excuse or "lost_vehicle"
        lost_ms = {}
        for section in train.inside:
            detector = wheels.detector(self._true_field, section)
            if not detector.state.occupied:
                lost_ms[section] = vehicle.lost_ms.get(section, now_ms)
                if detector.circuit is None:  # it has counted out an axle that is still there
                    vehicle.excuse = vehicle.road_excuse = "lost_vehicle"
        vehicle.lost_ms = lost_ms


def called(train: Train) -> str:
    return f"{'Train' if train.has_driver else 'Wagon'} {train.number}"
