"""Runs one case to its end, against a signaller who tries all that could harm its trains."""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import chain, count

from interlocking.checking.explorer.monitored_simulation import MonitoredSimulation
from interlocking.checking.explorer.recovery import route_request
from interlocking.checking.failures.movements import Movements
from interlocking.layout.pieces import OPPOSITE
from interlocking.logic.messages import Tick
from interlocking.simulator.scenario.steps import ScenarioStep
from interlocking.table.plan import RoutePlan

_RIVAL_TRAIN = "8"
_SECOND_MS = 1000
_QUIET_MS = 15_000  # longer than a driver stands before a faulty crossing
_LONGEST_TIMER_MS = 600_000
_LONGEST_RUN_MS = 3_600_000

Change = tuple[int, str, str, bool]  # time, element, state, and whether it is locked


class Trial:
    """One run.

    Whenever a lock may have gone or a train's way has changed, the signaller tries to throw each
    point in that way and to set each rival route over it. A refusal changes nothing, so one run
    tries them all. The first rival that is accepted gets a train.
    """

    def __init__(
        self,
        monitored: MonitoredSimulation,
        movements: Movements,
        steps: Iterable[ScenarioStep],
        rivals: Sequence[RoutePlan] = (),
    ) -> None:
        self._monitored, self._movements, self._rivals = monitored, movements, rivals
        self.steps = deque(sorted(steps, key=lambda step: step.at_ms))  # those still to come
        self.changes: list[Change] = []
        self.faults: set[tuple[str, str]] = set()  # element and code
        self.rival: RoutePlan | None = None
        self.attempts = 0
        self._seen = {n: (s["state"], bool(s.get("locked"))) for n, s in monitored.shown.items()}
        self._way: tuple[set[str], set[str]] = (set(), set())
        self._places: Sequence[object] = ()  # where the trains were when that was worked out
        self._thrown: set[str] = set()
        self._active_ms = monitored.now_ms

    def run(self, until_ms: int | None = None) -> None:
        """Runs until a time, or else until every vehicle stands and the logic has nothing to do."""
        monitored = self._monitored
        last_ms = monitored.now_ms + _LONGEST_RUN_MS if until_ms is None else until_ms
        self._go_on(may_have_changed=True)
        while (at_ms := self._next_ms()) is not None and at_ms <= last_ms:
            if until_ms is None and self._is_over(at_ms):
                break
            monitored.pass_time(at_ms)
            self._go_on(self._note_records())
        if until_ms is not None:
            monitored.pass_time(until_ms)

    def send_follower(self) -> None:
        """Sends a train after or against one that has come to a stand on a line."""
        lines = self._monitored.layout.lines
        for plan in self._rivals if self.rival is None else ():
            if (
                plan.line
                and self._way[0].intersection(lines[plan.line].sections)
                and self._ask(plan)
            ):
                return self.run()
        return None

    def take(self, verb: str, *args: str) -> bool:
        accepted = self._monitored.attempt(verb, *args)
        if accepted:
            self._note_records()
        return accepted

    def _next_ms(self) -> int | None:
        due_ms = self._monitored.simulation.next_due_ms
        if not self.steps:
            return due_ms
        return self.steps[0].at_ms if due_ms is None else min(due_ms, self.steps[0].at_ms)

    def _is_over(self, next_ms: int) -> bool:
        monitored = self._monitored
        if self.steps or any(
            not t.stretch.standing for t in monitored.railway.state.trains.values()
        ):
            self._active_ms = next_ms
            return False
        logic_ms = monitored.core.next_due_ms
        if logic_ms is not None and logic_ms - self._active_ms <= _LONGEST_TIMER_MS:
            return False
        return next_ms - self._active_ms > _QUIET_MS

    def _go_on(self, may_have_changed: bool) -> None:
        while self.steps and self.steps[0].at_ms <= self._monitored.now_ms:
            step = self.steps.popleft()
            if not self._has_no_room(step):
                may_have_changed |= self.take(step.verb, *step.args)
        monitored = self._monitored
        trains = monitored.railway.state.trains.values()
        places = [
            (t.legs[0].start_m, t.legs[-1].end_m, t.next_mark, t.waits_for, t.stretch.standing)
            for t in trains
        ]
        if places == self._places and not may_have_changed:
            return
        self._places = places
        ways = [monitored.judge.committed_way(t) for t in trains]
        sections = {name for way in ways for name in way.sections}
        machines = {name for way in ways for name in way.machines}
        before, self._way = self._way, (sections, machines)
        if not may_have_changed:
            sections, machines = sections - before[0], machines - before[1]
        if sections or machines:
            self._attack(sections, machines)

    def _has_no_room(self, step: ScenarioStep) -> bool:
        """Whether a step would set the rival's train down on a road, or in another's route."""
        if step.verb != "train" or step.args[0] != _RIVAL_TRAIN:
            return False
        section, monitored = step.args[1], self._monitored
        on_road = any(section in x.road_sections for x in monitored.layout.crossings.values())
        is_locked = bool(monitored.shown.get(section, {}).get("locked"))
        return on_road or is_locked or section in self._way[0]

    def _note_records(self) -> bool:
        """Notes what changed, and says whether the logic may now allow something new."""
        has_eased = False
        for record in self._monitored.records:
            has_eased |= isinstance(record.input, Tick)
            for event in record.events:
                element, data = event.element or "", event.data
                if event.type == "fault.raised":
                    self.faults.add((element, data["code"]))
                elif event.type.endswith(".changed"):
                    now, before = (data["state"], bool(data.get("locked"))), self._seen.get(element)
                    has_eased |= event.type == "line.changed"
                    if now != before:
                        was_locked = before is not None and before[1]
                        has_eased |= now[0] in ("clear", "free") or (was_locked and not now[1])
                        self._seen[element] = now
                        self.changes.append((event.at_ms, element, *now))
                        self._active_ms = max(self._active_ms, event.at_ms)
        return has_eased

    def _attack(self, sections: set[str], machines: set[str]) -> None:
        points = self._monitored.simulation.field.points
        for name in sorted(machines - self._thrown):
            verb = "throw-local" if self._monitored.shown[name].get("local") else "throw"
            self.attempts += 1
            if (lies := points[name].lies) and self.take(verb, name, OPPOSITE[lies]):
                self._thrown.add(name)
        for plan in self._rivals if self.rival is None else ():
            if plan.approach[0] not in self._way[0]:
                if self._endangers(plan, sections) and self._ask(plan):
                    return
            elif any(points[name].lies != plan.points[name] for name in machines & {*plan.points}):
                # A route for the same train, which would swing the points of its overlap.
                self.attempts += 1
                self.take("set-route", *plan.command_args)

    def _endangers(self, plan: RoutePlan, sections: set[str]) -> bool:
        """Whether a route would lead a second train into these sections."""
        monitored = self._monitored
        if plan.line and monitored.shown[plan.line]["toward"] != plan.toward:
            on_line = monitored.layout.lines[plan.line].sections
            return not sections.isdisjoint((*plan.sections, *on_line))
        # Shunting onto an occupied track is allowed, and is done on sight.
        own = plan.sections[:-1] if plan.kind == "shunt" else (*plan.sections, *plan.ahead)
        return not sections.isdisjoint(own)

    def _ask(self, plan: RoutePlan) -> bool:
        monitored, movements = self._monitored, self._movements
        if monitored.state(plan.name) != "free":
            return False
        first, *rest = route_request(monitored, plan)
        train = movements.standing_train(_RIVAL_TRAIN, plan)
        self.attempts += 1
        if not rest and self._has_lost_a_vehicle():
            # The logic may heed whether a train waits, so this one comes before the request.
            before = monitored.snapshot()
            if not monitored.attempt(*first):
                return False
            monitored.restore(before)
            actions, first_s = [train, first, *movements.keepers(plan)], [0, 0]
        elif self.take(*first):
            actions, first_s = [*rest, train, *movements.keepers(plan)], []
        else:
            return False
        self.rival = plan
        delays_s = chain(first_s, count(1))
        steps = [
            ScenarioStep(monitored.now_ms + delay_s * _SECOND_MS, verb, tuple(args))
            for delay_s, (verb, *args) in zip(delays_s, actions, strict=False)
        ]
        self.steps = deque(sorted([*self.steps, *steps], key=lambda step: step.at_ms))
        return True

    def _has_lost_a_vehicle(self) -> bool:
        monitored = self._monitored
        trains = monitored.railway.state.trains.values()
        return any(monitored.state(name) == "clear" for train in trains for name in train.inside)
