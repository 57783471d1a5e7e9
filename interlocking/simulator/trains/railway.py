"""The simulated trains of a site."""

from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

from msgspec import Struct

from interlocking.design.formulas import KMH
from interlocking.layout.pieces import End
from interlocking.logic.messages import Indication
from interlocking.logic.verbs import Refusal
from interlocking.simulator.field.arguments import number_argument
from interlocking.simulator.field.device import Device
from interlocking.simulator.trains import collisions, entry, wheels
from interlocking.simulator.trains.running import TrainMover
from interlocking.simulator.trains.state import DrivingPlan, Incident, IncidentKind, Train
from interlocking.simulator.trains.steps import read_plan, read_wagon
from interlocking.simulator.trains.true_field import TrueField, open_end

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

_TRY_ENTRY_MS = 5000
_INCIDENTS_KEPT = 100
# Vehicles on one piece are measured again before they can have closed the gap.
_GAP_CHECK_MS = (50, 2000)
_SPEED_MARGIN_MS = 5.0


class RailwayState(Struct):
    trains: dict[str, Train] = {}
    waiting: list[DrivingPlan] = []  # outside an open end
    started: int = 0
    arrived: int = 0
    incidents: list[Incident] = []


class TrainLocation(NamedTuple):
    number: str
    head_section: str  # "" once the head is outside the site
    sections: list[str]
    speed_kmh: float
    waits_for: tuple[str, str] | None  # the kind and name of what it stands at


class Railway(Device[RailwayState]):
    """All the simulated trains of a site."""

    kind = "railway"

    def __init__(self, field: "Field") -> None:
        super().__init__(field, "", RailwayState())
        self.true_field = TrueField(field)

    def connect(self) -> None:
        crossings = map(self.true_field.drives, self.field.layout.crossings)
        self.watch(*self.field.points.values(), *self.field.signals.values(), *crossings)

    def locations(self) -> list[TrainLocation]:
        return [
            TrainLocation(
                train.number,
                self.true_field.run(train.legs[-1]).section,
                list(train.inside),
                self.speed_ms(train) / KMH,
                train.waits_for if train.stretch.standing else None,
            )
            for train in self.state.trains.values()
        ]

    def head_m(self, train: Train) -> float:
        return train.stretch.position_m(self.now_ms / 1000)

    def speed_ms(self, train: Train) -> float:
        return train.stretch.speed_at_ms(self.head_m(train))

    def has_train(self, number: str) -> bool:
        return number in self.state.trains or any(p.number == number for p in self.state.waiting)

    def add(self, plan: DrivingPlan) -> None:
        """Raises Refusal if the number is taken, or a train to be set down has no room."""
        if self.has_train(plan.number):
            raise Refusal(
                "bad_arguments", text=f"train '{plan.number}' is running; use another number"
            )
        if plan.facing is None:
            self.state.waiting.append(plan)
            self._let_in()
        else:
            others = self.state.trains.values()
            self._begin(entry.set_down(self.true_field, plan, End(*plan.facing), others))
        self.state.started += 1

    def arrive(self, train: Train) -> None:
        self.state.arrived += 1
        self._take_off(train)

    def note(self, kind: IncidentKind, train: Train, place: str, other: str | None = None) -> None:
        self.state.incidents.append(Incident(self.now_ms, kind, train.number, place, other))
        del self.state.incidents[:-_INCIDENTS_KEPT]

    def announce(self, train: Train) -> None:
        """Indicates a train's number and place, as its driver would give them."""
        section = self.field.layout.pieces[train.legs[-1].piece].section
        self.field.indications.append(Indication(section, "train_number", train.number))

    def alert_drivers(self) -> None:
        """Has every driver look ahead again, after another train has come, gone or turned."""
        self.start_timer("alert", 0)

    def do_train(self, number: str, section: str, *options: str) -> None:
        self.add(read_plan(self.field.layout, number, section, options))

    def do_wagon(self, number: str, section: str, *options: str) -> None:
        self.add(read_wagon(self.field.layout, number, section, options))

    def do_overrun_train(self, number: str, metres: str) -> None:
        self._train(number).overrun_m = number_argument(metres, "metres")
        self._run(number)

    def do_stop_train(self, number: str) -> None:
        self._train(number).held = True
        self._run(number)

    def do_start_train(self, number: str) -> None:
        self._train(number).held = False
        self._run(number)

    def do_reverse_train(self, number: str) -> None:
        self._train(number).reversing = True
        self._run(number)

    def do_remove_train(self, number: str) -> None:
        waiting = [plan for plan in self.state.waiting if plan.number != number]
        if len(waiting) == len(self.state.waiting):
            self._take_off(self._train(number))
        self.state.waiting = waiting

    def on_timer(self, timer: str) -> None:
        if timer == "entry":
            self._let_in()
        elif timer == "alert":
            for number in list(self.state.trains):
                self._run(number)
        elif timer != "gap":
            train = self.state.trains[timer.removeprefix("train/")]
            TrainMover(self, train).advance(look_again=train.follows)

    def update(self) -> None:
        true_field = self.true_field
        for train in list(self.state.trains.values()):
            if train.wrecked:
                continue
            needs = (need for leg in train.legs for need in true_field.run(leg).needs)
            if moved := [
                machine for machine, _ in needs if self.field.points[machine].lies is None
            ]:
                TrainMover(self, train).wreck(moved[0])
            if moved or any(
                true_field.sight_of(key) != seen for key, seen in train.sighted.items()
            ):
                self._run(train.number)
        if len(self.state.trains) > 1:
            self._measure_gaps()

    def _measure_gaps(self) -> None:
        """Wrecks vehicles that touch, and says when to measure again those that are near."""
        waits_ms = []
        for one, other in combinations(list(self.state.trains.values()), 2):
            if one.stretch.standing and other.stretch.standing:
                continue
            gap = collisions.least_gap(self.field.layout, one, other, self.now_ms / 1000)
            if gap is None:
                continue
            if gap.length_m >= 0:
                closing_ms = self.speed_ms(one) + self.speed_ms(other) + _SPEED_MARGIN_MS
                waits_ms.append(round(gap.length_m / closing_ms * 1000))
                continue
            faster, slower = sorted((one, other), key=self.speed_ms, reverse=True)
            self.note(
                "collided", faster, self.field.layout.pieces[gap.piece].section, slower.number
            )
            one.wrecked = other.wrecked = True
            for train in (one, other):
                if train.number in self.state.trains:
                    self._run(train.number)
        if waits_ms:
            least_ms, most_ms = _GAP_CHECK_MS
            self.start_timer("gap", min(max(min(waits_ms), least_ms), most_ms))

    def _train(self, number: str) -> Train:
        if number not in self.state.trains:
            running = ", ".join(self.state.trains) or "none"
            text = f"there is no train '{number}' on the track; those running are: {running}"
            raise Refusal("unknown_element", text=text)
        return self.state.trains[number]

    def _run(self, number: str) -> None:
        TrainMover(self, self.state.trains[number]).advance(look_again=True)

    def _let_in(self) -> None:
        queued: list[DrivingPlan] = []
        for plan in self.state.waiting:
            end = open_end(self.field.layout, plan.section)
            first = end is not None and all(other.section != plan.section for other in queued)
            others = self.state.trains.values()
            if end and first and (train := entry.enter(self.true_field, plan, end, others)):
                self._begin(train)
            else:
                queued.append(plan)
        self.state.waiting = queued
        if queued:
            self.start_timer("entry", _TRY_ENTRY_MS)

    def _begin(self, train: Train) -> None:
        self.state.trains[train.number] = train
        self._run(train.number)
        # Detectors report first, so that the number finds its section occupied.
        self.field.settle()
        if train.has_driver:
            self.announce(train)
        self.alert_drivers()

    def _take_off(self, train: Train) -> None:
        wheels.lift_off(self.true_field, train)
        del self.state.trains[train.number]
        self.stop_timer(f"train/{train.number}")
        self.alert_drivers()


def build(field: "Field") -> list[Device[Any]]:
    return [Railway(field)]
