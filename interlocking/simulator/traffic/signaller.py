"""The signaller's part that no route setter takes: hand-worked crossings and emergencies."""

from typing import TYPE_CHECKING

from msgspec import Struct

from interlocking.logic.aspects import PROCEED
from interlocking.logic.crossing.signal_guard import guarded_roads
from interlocking.simulator.traffic.panel import (
    HOUR_MS,
    MINUTE_MS,
    ROUND_MS,
    LineLamp,
    RouteLamp,
    Staff,
)
from interlocking.simulator.trains.state import Train
from interlocking.table.survey import TrackSurvey

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

_DECISION_MS = 2 * MINUTE_MS  # before any emergency operation, and before trying one again
_FORGOTTEN_ROUTE_MS = 15 * MINUTE_MS
_DRIVER_CALLS_MS = 10 * MINUTE_MS
_REMOVE_TRAIN_AFTER_MS = 6 * HOUR_MS
_STOP_SIGNAL_CHANCE = 0.004  # each round in which a standing train has a clear signal


class SignallerState(Struct):
    closed_by_hand: list[str] = []
    since_ms: dict[str, int] = {}  # how long each thing that may need an operation has been so


class Signaller(Staff[SignallerState]):
    kind = "signaller"

    def __init__(self, field: "Field") -> None:
        super().__init__(field, "", SignallerState())
        self._before: dict[str, int] = {}  # the last round's `since_ms`, needed only within a round

    def connect(self) -> None:
        super().connect()
        layout = self.field.layout
        self._lines: list[LineLamp] = [
            self.field.unit("line-lamp", n) for n in sorted(layout.lines)
        ]
        self._manual = {
            name: [lamp for lamp in self.lamps.values() if name in lamp.crossings]
            for name, crossing in sorted(layout.crossings.items())
            if crossing.kind == "manual"
        }
        self.watch(*self.lamps.values(), *self._lines)

    def begin(self) -> None:
        self.schedule_update()

    def update(self) -> None:
        if self.traffic.state.pace is None:
            return
        for name, lamps in self._manual.items():
            wanted = any(lamp.state.stage != "free" for lamp in lamps)
            if wanted and name not in self.state.closed_by_hand:
                self.state.closed_by_hand.append(name)
                self.command("close-local", name)
        if not self.timer_runs("round") and self._has_work():
            self.start_timer("round", ROUND_MS)

    def _has_work(self) -> bool:
        return bool(
            self.railway.state.trains
            or self.state.closed_by_hand
            or any(lamp.state.stage != "free" for lamp in self.lamps.values())
            or any(line.state.needs_confirming for line in self._lines)
        )

    def on_timer(self, timer: str) -> None:
        if timer.startswith("clear/"):
            lamp = self.lamps[timer.removeprefix("clear/")]
            if lamp.state.stage == "locked" and self.field.layout.timetable:
                self.command("set-route", *lamp.plan.command_args)
            return
        self._before, self.state.since_ms = self.state.since_ms, {}
        occupied = self.sections_with_trains()
        for lamp in self.lamps.values():
            if lamp.state.stage in ("locked", "occupied"):
                self._look_at_route(lamp, occupied)
        for line in self._lines:
            sections = self.field.layout.lines[line.name].sections
            empty = line.state.needs_confirming and occupied.isdisjoint(sections)
            if empty and self._has_lasted(f"line {line.name}"):
                self.command("confirm-arrival", line.name)
        for train in list(self.railway.state.trains.values()):
            if train.stretch.standing:
                self._look_at_train(train)
        for name in list(self.state.closed_by_hand):
            self._open_by_hand(name, occupied)

    def _has_lasted(self, what: str, length_ms: int = _DECISION_MS) -> bool:
        """Whether something has been so for another `length_ms`.

        Call it in each round while it is so.
        """
        since_ms = self._before.get(what, self.now_ms)
        if self.now_ms - since_ms >= length_ms:
            return True
        self.state.since_ms[what] = since_ms
        return False

    def _look_at_route(self, lamp: RouteLamp, occupied: set[str]) -> None:
        """Releases a route that its train has left locked, or that no train wants any more."""
        plan = lamp.plan
        under_repair = any(self.traffic.repairs.busy(name) for name in plan.sections)
        if under_repair or not occupied.isdisjoint(plan.sections[:-1]):
            return
        if lamp.state.stage == "occupied":
            due = self._has_lasted(f"route {plan.name}")
        elif plan.sections[-1] in occupied and not occupied.isdisjoint(plan.approach):
            # A train came in by the open end while this one's signal had failed.
            due = self._has_lasted(f"route {plan.name}")
        else:
            idle = occupied.isdisjoint(plan.approach)
            due = idle and self._has_lasted(f"route {plan.name}", _FORGOTTEN_ROUTE_MS)
        if due:
            self.command("release-route", plan.start)

    def _look_at_train(self, train: Train) -> None:
        kind, name = train.waits_for or ("", "")
        if self._has_lasted(f"stands {train.number}", _REMOVE_TRAIN_AFTER_MS):
            self.railway.do_remove_train(train.number)
        elif train.held and train.authority == "verbal":
            if self._has_lasted(f"overran {train.number}"):
                self.railway.do_start_train(train.number)
        elif kind == "signal":
            self._look_at_signal(name)
            if train.number in self.field.layout.timetable and self._has_lasted(
                f"forgotten {train.number}", _DRIVER_CALLS_MS
            ):
                # A failed section can take a train's number, and with it its routes (S26).
                self.railway.announce(train)
        elif kind == "stop" and self.field.random() < _STOP_SIGNAL_CHANCE:
            for lamp in self.lamps.values():
                cleared = self.field.signals[lamp.plan.start].aspect in PROCEED
                if cleared and lamp.state.stage == "locked" and lamp.plan.approach[0] == name:
                    self.command("stop-signal", lamp.plan.start)
                    self.start_timer(f"clear/{lamp.name}", _DECISION_MS)

    def _look_at_signal(self, name: str) -> None:
        """Lets a train past a signal that a faulty crossing holds at Stop."""
        kind, drives = self.field.layout.signals[name].kind, self.railway.true_field.drives
        if kind == "block":
            roads = guarded_roads(TrackSurvey(self.field.layout), name)
            faulty = any(track in drives(crossing).state.stop_before for crossing, track in roads)
            if faulty and self._has_lasted(f"free {name}", 2 * ROUND_MS):
                self.command("free-signal", name)
        if kind != "entry":
            return
        for plan in self.table.starting_at.get(name, ()):
            lamp = self.lamps[plan.name]
            faulty = any(drives(crossing).state.stop_before for crossing in lamp.crossings)
            if (
                faulty
                and lamp.state.stage == "locked"
                and self._has_lasted(f"call {name}", 2 * ROUND_MS)
            ):
                self.command("call-on", name)

    def _open_by_hand(self, name: str, occupied: set[str]) -> None:
        road = self.field.layout.crossings[name].road_sections
        idle = all(lamp.state.stage == "free" for lamp in self._manual[name])
        under_repair = any(map(self.traffic.repairs.busy, (name, *road)))
        if idle and not under_repair and occupied.isdisjoint(road):
            self.state.closed_by_hand.remove(name)
            self.command("open-local", name)
