"""Sends trains across a site that has no timetable, and asks for their routes."""

import math
from typing import TYPE_CHECKING

from msgspec import Struct

from interlocking.layout.parts import RollingStock
from interlocking.logic.aspects import PROCEED
from interlocking.logic.verbs import Refusal
from interlocking.simulator.traffic.panel import DAY_MS, MINUTE_MS, ROUND_MS, RouteLamp, Staff
from interlocking.simulator.traffic.trips import TripPlan, can_share, origins, random_journey
from interlocking.simulator.trains.state import DrivingPlan, Stop
from interlocking.table.plan import RoutePlan

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

# Used where a layout names no stock: a multiple unit, a hauled train and a goods train.
_STOCK = (
    RollingStock(),
    RollingStock(speed_kmh=100.0),
    RollingStock(length_m=180.0, axles=20, acceleration_ms2=0.4),
    RollingStock(length_m=400.0, axles=28, speed_kmh=80.0, acceleration_ms2=0.2, braking_ms2=0.4),
)
_NUMBERS = range(4000, 5000)
_WARNED_AHEAD_MS = 30_000  # the signaller hears of a train before it appears
_LIVE_INTERVAL_MS = (50_000, 110_000)
_MEETING_CHANCE = 0.3
_STOPPING_CHANCE = 0.6
_DWELL_S = (30.0, 60.0)
_LONGEST_RETRY_MS = 8 * MINUTE_MS
_OVERLAP_MARGIN_MS = 2000


class Trip(Struct):
    journey: TripPlan
    plan: DrivingPlan
    appears_ms: int | None  # None once it has
    reached: int = 0  # the furthest of its journey's sections
    asking: str | None = None
    ask_ms: int = 0
    retry_ms: int = MINUTE_MS


class DispatcherState(Struct):
    trips: list[Trip] = []
    sent: int = 0


class Dispatcher(Staff[DispatcherState]):
    kind = "dispatcher"

    def __init__(self, field: "Field") -> None:
        super().__init__(field, "", DispatcherState())

    def begin(self) -> None:
        if not self.field.layout.timetable:
            self.start_timer("send", ROUND_MS if self.traffic.live else self._interval_ms())

    def _interval_ms(self) -> int:
        if self.traffic.live:
            return self.random_between(*_LIVE_INTERVAL_MS)
        if self.field.random() < _MEETING_CHANCE:
            return self.random_between(0, MINUTE_MS)
        mean_ms = DAY_MS / max(self.traffic.state.trains_per_day, 0.001) / (1 - _MEETING_CHANCE)
        return self.random_between(mean_ms / 2, mean_ms * 3 / 2)

    def on_timer(self, timer: str) -> None:
        if timer == "round":
            self.state.trips = [trip for trip in self.state.trips if self._serve_trip(trip)]
        elif self.traffic.running and (self.traffic.live or self.traffic.state.trains_per_day):
            sent = self._send()
            self.start_timer("send", self._interval_ms() if sent else 2 * ROUND_MS)
        if self.state.trips and not self.timer_runs("round"):
            self.start_timer("round", ROUND_MS)

    def _send(self) -> bool:
        layout, state = self.field.layout, self.state
        own = {trip.plan.number for trip in state.trips}
        starts = origins(layout, self.table)
        if not starts or self.railway.state.trains.keys() - own:
            return not starts
        journey = random_journey(layout, self.table, self.pick(starts), self.pick)
        sharing = [
            t.journey for t in state.trips if set(t.journey.sections) & set(journey.sections)
        ]
        if len(sharing) > 1 or not all(can_share(journey, other) for other in sharing):
            return False
        room_m = min(map(layout.track.section_length_m, journey.berths), default=math.inf)
        stocks = [layout.stock[name] for name in sorted(layout.stock)] or list(_STOCK)
        fitting = [stock for stock in stocks if stock.length_m < room_m - 10]
        if sharing and not fitting:
            return False
        plan = DrivingPlan(
            number=str(_NUMBERS[state.sent % len(_NUMBERS)]),
            stock=self.pick(fitting or stocks[:1]),
            section=journey.start,
            facing=journey.facing,
            stops=self._stops(journey),
        )
        state.sent += 1
        announced = bool(journey.routes) and journey.facing is None
        state.trips.append(Trip(journey, plan, self.now_ms + _WARNED_AHEAD_MS * announced))
        return True

    def _stops(self, journey: TripPlan) -> tuple[Stop, ...]:
        calling = self.field.random() < _STOPPING_CHANCE
        calls = [
            Stop(berth, float(self.random_between(*_DWELL_S)))
            for berth in journey.berths
            if calling
        ]
        last = Stop(journey.sections[-1], _DWELL_S[0], then="end")
        return tuple(calls if journey.leaves else [*calls, last])

    def _serve_trip(self, trip: Trip) -> bool:
        """Does what a trip needs now; false once it is over."""
        if trip.appears_ms is not None and self.now_ms >= trip.appears_ms:
            trip.appears_ms = None
            try:
                self.railway.add(trip.plan)
            except Refusal:
                return False
        if trip.appears_ms is None and not self.railway.has_train(trip.plan.number):
            return False
        self._replan_journey(trip)
        plan = self._next_route(trip)
        if plan is not None and plan.name != trip.asking:
            trip.asking, trip.ask_ms, trip.retry_ms = plan.name, 0, MINUTE_MS
        if plan is not None and self.now_ms >= trip.ask_ms and self._free(plan, trip):
            self._ask(plan)
            trip.ask_ms = self.now_ms + trip.retry_ms
            trip.retry_ms = min(2 * trip.retry_ms, _LONGEST_RETRY_MS)
        return True

    def _replan_journey(self, trip: Trip) -> None:
        """Gives a new journey to a train that stands at a signal off its own.

        Somebody at the panel may have sent the train another way.
        """
        layout, train = self.field.layout, self.railway.state.trains.get(trip.plan.number)
        if train is None or not train.stretch.standing or train.waits_for is None:
            return
        kind, signal = train.waits_for
        planned = (self.table.routes[name].start for name in trip.journey.routes)
        if kind == "signal" and self.table.starting_at.get(signal) and signal not in planned:
            at = layout.signals[signal].at
            origin = (layout.track.section_at(at), at)
            trip.journey, trip.reached = random_journey(layout, self.table, origin, self.pick), 0
            train.stops = list(self._stops(trip.journey))

    def _next_route(self, trip: Trip) -> RoutePlan | None:
        """The first route ahead whose signal is not clear, unless the train will stop before it."""
        journey, train = trip.journey, self.railway.state.trains.get(trip.plan.number)
        inside = train.inside if train else {}
        passed = (index for index, name in enumerate(journey.sections) if name in inside)
        trip.reached = reached = max([trip.reached, *passed])
        plans = [self.table.routes[name] for name in journey.routes]
        ahead = [plan for plan in plans if journey.sections.index(plan.sections[0]) > reached]
        stops = [stop.section for stop in (train.stops if train else trip.plan.stops)]
        plan = next(
            (p for p in ahead[:2] if self.field.signals[p.start].aspect not in PROCEED), None
        )
        if plan is None or (train is None and plan is not ahead[0]):
            return None
        if plan.approach[0] in stops and plan.approach[0] not in inside:
            return None
        return None if any(self._swings_overlap(before, plan) for before in plans) else plan

    def _swings_overlap(self, before: RoutePlan, plan: RoutePlan) -> bool:
        """Whether a route would move the overlap of the one before, and so must wait for the train
        (S5)."""
        if before.end_signal != plan.start or not self._holds_track(self.lamps[before.name]):
            return False
        if self.lamps[before.name].state.stage == "setting":
            return True
        needed = plan.points | {n: lie for leg in plan.legs for n, lie in leg.flank.points.items()}
        held = {
            name for overlap in before.overlaps for name in overlap.points | overlap.flank.points
        }
        return any(self.field.points[n].lies != lie for n, lie in needed.items() if n in held)

    def _free(self, plan: RoutePlan, trip: Trip) -> bool:
        """Whether the track of a route is free.

        A signaller does not ask for what the panel shows to be taken.
        """
        wanted = _sections_needed(plan)
        trains = self.railway.state.trains.values()
        if any(wanted & t.inside.keys() for t in trains if t.number != trip.plan.number):
            return False
        for name, lamp in self.lamps.items():
            if (
                name not in trip.journey.routes
                and self._holds_track(lamp)
                and wanted & _sections_needed(lamp.plan)
            ):
                return False
        return self.lamps[plan.name].state.stage not in ("setting", "releasing")

    def _holds_track(self, lamp: RouteLamp) -> bool:
        plan = lamp.plan
        overlap_ms = max(plan.overlap_release_s, plan.stopping_s) * 1000 if plan.overlaps else 0
        just_freed = lamp.state.since_ms > max(0, self.now_ms - overlap_ms - _OVERLAP_MARGIN_MS)
        return lamp.state.stage != "free" or just_freed

    def _ask(self, plan: RoutePlan) -> None:
        if plan.line is not None and self.lamps[plan.name].state.stage == "free":
            between = self.field.layout.lines[plan.line].between
            self.command("request-consent", plan.line, between[between[0] == plan.toward])
            self.command("give-consent", plan.line)
        self.command("set-route", *plan.command_args)


def _sections_needed(plan: RoutePlan) -> set[str]:
    return {*plan.sections, *(name for overlap in plan.overlaps[:1] for name in overlap.sections)}
