"""Starts a layout's timetabled trains. The interlocking sets their routes (S26)."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.layout.parts import RollingStock, TimetableService
from interlocking.logic.verbs import Refusal
from interlocking.simulator.field.device import Device
from interlocking.simulator.traffic.panel import DAY_MS, ROUND_MS, Staff
from interlocking.simulator.trains.state import DrivingPlan, Stop
from interlocking.simulator.trains.true_field import end_toward, open_end

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

_LIVE_INTERVAL_MS = (60_000, 120_000)
_MOST_LIVE_TRAINS = 4
_LAST_STOP_S = 30.0


class TrainStartState(Struct):
    offered: list[str] = []
    accepted: list[str] = []


class TrainStart(Device[TrainStartState]):
    """A section where trains begin. Each waits there, unseen, until the interlocking accepts it."""

    kind = "start"

    def report(self) -> None:
        for number in self.state.offered:
            self.indicate("train_offered", number)

    def offer(self, number: str) -> None:
        self.state.offered.append(number)
        self.indicate("train_offered", number)

    def on_order(self, what: str, value: Any, part: str | None) -> None:
        if what == "train_accepted" and value in self.state.offered:
            self.state.offered.remove(value)
            self.state.accepted.append(value)
            self.changed()


class TimetableState(Struct):
    due: list[str] = []  # while the same number is still running from the day before
    day_starts_ms: dict[str, int] = {}  # the midnight that each train's times count from
    offered: int = 0


class Timetable(Staff[TimetableState]):
    kind = "timetable"

    def __init__(self, field: "Field") -> None:
        super().__init__(field, "", TimetableState())
        self._services = dict(sorted(field.layout.timetable.items()))

    def connect(self) -> None:
        super().connect()
        sections = sorted({service.start for service in self._services.values()})
        self._starts: dict[str, TrainStart] = {
            name: self.field.unit("start", name) for name in sections
        }
        self.watch(*self._starts.values())

    def begin(self) -> None:
        for number in self._services:
            self._await(number, least_ms=0)
        if self._services and self.traffic.live:
            self.start_timer("extra", ROUND_MS)

    def _await(self, number: str, least_ms: int) -> None:
        wait_ms = self._services[number].depart_s * 1000 - self.traffic.time_of_day_ms - least_ms
        self.start_timer(f"depart/{number}", wait_ms % DAY_MS + least_ms)

    def on_timer(self, timer: str) -> None:
        if timer == "extra" and self.traffic.live:
            self._add_extra()
            self.start_timer("extra", self.random_between(*_LIVE_INTERVAL_MS))
        elif timer.startswith("depart/") and self.traffic.running:
            number = timer.removeprefix("depart/")
            if not self.traffic.live and number not in self.state.due:
                self.state.due.append(number)
            self._await(number, least_ms=1)

    def _add_extra(self) -> None:
        """Starts a service out of its time, so that live traffic has something to show."""
        idle = [number for number in self._services if not self._under_way(number)]
        anytime = [n for n in idle if all(call.depart is None for call in self._services[n].calls)]
        if idle and len(self._services) - len(idle) < _MOST_LIVE_TRAINS:
            self.state.due.append(self.pick(anytime or idle))

    def _under_way(self, number: str) -> bool:
        start = self._starts[self._services[number].start].state
        return number in (*start.offered, *start.accepted) or self.railway.has_train(number)

    def update(self) -> None:
        state = self.state
        for number in [number for number in state.due if not self._under_way(number)]:
            state.due.remove(number)
            state.offered += 1
            service = self._services[number]
            state.day_starts_ms[number] = self.now_ms - service.depart_s * 1000
            self._starts[service.start].offer(number)
        for start in self._starts.values():
            start.state.accepted = [n for n in start.state.accepted if not self._set_off(n)]
        waiting = state.due or any(start.state.accepted for start in self._starts.values())
        if waiting and not self.timer_runs("retry"):
            self.start_timer("retry", ROUND_MS)

    def _set_off(self, number: str) -> bool:
        try:
            self.railway.add(self._plan(number, self._services[number]))
        except Refusal:
            return False
        return True

    def _plan(self, number: str, service: TimetableService) -> DrivingPlan:
        layout, midnight_ms = self.field.layout, self.state.day_starts_ms[number]
        stops = []
        for call in service.calls:
            if call.depart_s is not None:
                next_day_ms = DAY_MS * (call.depart_s < service.depart_s)
                until_ms = midnight_ms + next_day_ms + call.depart_s * 1000
                stops.append(Stop(call.track, call.dwell_s, until_ms))
            elif call.dwell_s:
                stops.append(Stop(call.track, call.dwell_s))
        if open_end(layout, service.destination) is None:
            stops.append(Stop(service.destination, _LAST_STOP_S, then="end"))
        first = service.calls[0].track if service.calls else service.destination
        end = None if open_end(layout, service.start) else end_toward(layout, service.start, first)
        return DrivingPlan(
            number=number,
            stock=layout.stock[service.stock] if service.stock else RollingStock(),
            section=service.start,
            facing=(end.piece, end.port) if end else None,
            stops=tuple(stops),
        )
