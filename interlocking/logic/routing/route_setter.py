"""Sets the routes of timetabled trains, with the commands that a signaller would give (S26).

It never uses a counted operation, and leaves alone a signal that is blocked or was put to Stop.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.logic.equipment import Equipment, NoState
from interlocking.logic.messages import LogicEvent, Order
from interlocking.logic.routing.regulator import Regulator, Runs, TimetabledTrain
from interlocking.logic.station import passed_at_stop
from interlocking.logic.verbs import Arg, Refusal, Verb

if TYPE_CHECKING:
    from interlocking.logic.core import Core
    from interlocking.logic.line.line import LineLogic
    from interlocking.logic.station.route import RouteLogic
    from interlocking.table.plan import Lies

COMMANDS = (Verb("auto-routes", args=(Arg("switch", ("on", "off")),), handler="route_setter"),)

# It acts in a step of its own, on a picture that has settled.
_REACTION_MS = 1000
# After this, a train that was accepted and has not come no longer keeps its place from others.
_APPEARANCE_MS = 600_000
# From one request to the next, for a route that has lapsed once, twice, or more often.
_RETRY_MS = (60_000, 120_000, 300_000)

PendingCommand = tuple[str, list[str], Callable[[], None]]


class SetterState(Struct):
    on: bool = True
    offers: dict[str, int] = {}  # trains that wait to come on the site, and since when
    runs: Runs = {}
    lapses: dict[str, int] = {}  # in a row, by route


class RouteSetter(Equipment[SetterState]):
    kind = "route_setter"

    def __init__(self, core: "Core") -> None:
        super().__init__(core, "", SetterState())
        self._regulator = Regulator(core)

    def connect(self) -> None:
        core = self.core
        if core.layout.timetable:
            self.watch(core.supply, core.describer)
            for units in (core.sections, core.points, core.signals, core.lines, core.routes):
                self.watch(*units.values())

    def do_auto_routes(self, switch: str) -> None:
        self.state.on = switch == "on"

    def offer(self, number: str) -> None:
        run = self.state.runs.get(number)
        if run is not None and run.head < 0:
            self._accept(number)  # the field did not hear the first time
        elif number in self._regulator.journeys:
            self.state.offers.setdefault(number, self.now_ms)
            self.schedule_update()

    def _accept(self, number: str) -> None:
        start = self._regulator.journeys[number].sections[0]
        self.core.orders.append(Order(start, "train_accepted", number, permissive=True))
        self.start_timer(f"appear/{number}", _APPEARANCE_MS)

    def update(self) -> None:
        self._follow_trains()
        if not self.timer_runs("act") and (self._admissible() or next(self._actions(), None)):
            self.start_timer("act", _REACTION_MS)

    def on_timer(self, timer: str) -> None:
        if timer != "act":
            return
        if number := self._admissible():
            self.state.runs[number] = TimetabledTrain(started_ms=self.state.offers.pop(number))
            self._accept(number)
        elif action := next(self._actions(), None):
            verb, args, carry_out = action
            data = {"command": verb, "args": args, "automatic": True}
            self.core.events.append(LogicEvent(self.now_ms, "command.accepted", args[0], data))
            carry_out()

    def _admissible(self) -> str | None:
        state = self.state
        return next((n for n in state.offers if self._regulator.may_admit(state.runs, n)), None)

    def _follow_trains(self) -> None:
        runs, regulator = self.state.runs, self._regulator
        for number, sections in self.core.describer.state.trains.items():
            way = regulator.journeys.get(number)
            if way is not None and number not in runs and sections[-1] in way.sections:
                runs[number] = TimetabledTrain(started_ms=None)
        for number, run in list(runs.items()):
            had_arrived = run.head == len(regulator.journeys[number].sections) - 1
            under_way = regulator.track_progress(run, number)
            if run.head >= 0:
                self.stop_timer(f"appear/{number}")
            if not under_way or (run.head < 0 and not self.timer_runs(f"appear/{number}")):
                del runs[number]
                self.core.describer.forget(number if had_arrived else None)
        while self.state.on and any(self._grant(number) for number in list(runs)):
            pass

    def _grant(self, number: str) -> bool:
        runs, timer = self.state.runs, f"due/{number}"
        due_ms = self._regulator.due_ms(runs[number], number)
        if due_ms is not None and due_ms > self.now_ms and not self.timer_runs(timer):
            self.start_timer(timer, due_ms - self.now_ms)
        return due_ms is not None and due_ms <= self.now_ms and self._regulator.grant(runs, number)

    def _actions(self) -> Iterator[PendingCommand]:
        """The commands that would be accepted now, and that a granted train still needs."""
        for number, run in self.state.runs.items() if self.state.on else ():
            plans = self._regulator.journeys[number].routes
            for index in range(run.passed, run.granted):
                onward = plans[index + 1].points if index + 1 < len(plans) else {}
                try:
                    yield from self._commands_for_route(self.core.routes[plans[index].name], onward)
                except Refusal:
                    continue

    def _commands_for_route(self, route: "RouteLogic", onward: "Lies") -> Iterator[PendingCommand]:
        state, plan = route.state, route.plan
        stopped = route.is_locked and state.reason == "signal_stopped"
        resting = state.reason == "lapsed" and self.timer_runs(f"retry/{route.name}")
        if state.authority != "none" or state.stage == "releasing" or stopped or resting:
            return
        if state.reason == "signal_passed" and any(
            signal.has_fault(passed_at_stop.FAULT) for signal in self.core.signals.values()
        ):
            return
        if route.start_signal.blocked or (route.line and route.line.blocked):
            return
        if route.line and plan.toward and not route.line.admits(plan.toward):
            yield from _commands_for_consent(route.line, route.line.other_end(plan.toward))
        else:
            route.check_request(onward)
            yield "set-route", plan.command_args, partial(self._request, route, onward)

    def _request(self, route: "RouteLogic", onward: "Lies") -> None:
        lapses = self.state.lapses.get(route.name, 0) + 1 if route.state.reason == "lapsed" else 0
        self.state.lapses[route.name] = min(lapses, len(_RETRY_MS) - 1)
        self.start_timer(f"retry/{route.name}", _RETRY_MS[self.state.lapses[route.name]])
        route.request(onward)


def _commands_for_consent(line: "LineLogic", sender: str) -> Iterator[PendingCommand]:
    if line.state.requested_by == sender:
        line.check_consent()
        yield "give-consent", [line.name], line.do_give_consent
    else:
        line.check_request(sender)
        yield "request-consent", [line.name, sender], partial(line.do_request_consent, sender)


class LineEntry(Equipment[NoState]):
    """Where a timetabled train asks to come on the site."""

    kind = "gate"

    def on_indication(self, what: str, value: Any, part: str | None) -> None:
        if what == "train_offered":
            self.core.unit("route_setter", "").offer(str(value))


def build(core: "Core") -> list[Equipment[Any]]:
    starts = sorted({service.start for service in core.layout.timetable.values()})
    return [RouteSetter(core), *(LineEntry(core, name, NoState()) for name in starts)]
