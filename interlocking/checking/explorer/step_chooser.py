"""Chooses the next random step. Blind chance would hardly ever get a train through a station."""

from collections import deque
from collections.abc import Callable
from itertools import count
from random import Random

from interlocking.checking.explorer.area import ExploredArea, track_of
from interlocking.checking.explorer.monitored_simulation import MonitoredSimulation
from interlocking.checking.explorer.recovery import (
    Action,
    restoring_commands,
    route_request,
    undoing_actions,
)
from interlocking.logic.assembly import COMMANDS
from interlocking.logic.verbs import Arg
from interlocking.simulator.scenario.steps import ScenarioStep
from interlocking.table.derive import derive_table
from interlocking.table.plan import RoutePlan

_MOST_TRAINS = 4
# Pauses between steps: the longest of each kind, and how often it is taken.
_PAUSES_MS = {300: 3, 3_000: 8, 15_000: 5, 120_000: 1}


class StepChooser:
    """Draws the steps of one round.

    Each round leaves some kinds of step out, which lets the others go deeper. A movement is a
    simulated train, or a sequence: sections occupied in turn, at any pace and against any signal.
    """

    def __init__(self, monitored: MonitoredSimulation, random: Random) -> None:
        self._monitored = monitored
        self._layout = monitored.layout
        self._random = random
        self._area = ExploredArea(monitored, random)
        self._sequences: list[deque[Action]] = []
        self._undoings: list[list[Action]] = []
        self._next: deque[Action] = deque()
        self._numbers = count(1)
        weights: dict[Callable[[], Action | None], float] = {self._set_route: 6, self._repair: 8}
        optional = {
            self._command: 4,
            self._withdraw_route: 2,
            self._disturb_route: 3,
            self._advance_sequence: 16,
            self._toggle_section: 1,
            self._train: 3,
            self._fail: 2,
            self._restart_or_cut_power: 0.2,
        }
        weights |= {
            step_kind: w * random.choice((0, 0.3, 1, 1)) for step_kind, w in optional.items()
        }
        self._step_kinds, self._weights = list(weights), list(weights.values())

    def next_step(self) -> ScenarioStep:
        action = self._next.popleft() if self._next else None
        for step_kind in self._random.choices(self._step_kinds, self._weights, k=5):
            action = action or step_kind()
        verb, *args = action or ("wait",)
        undoing = undoing_actions(self._layout, (verb, *args))
        # A sequence clears its own sections.
        if (
            undoing
            and undoing not in self._undoings
            and not any(undoing[0] in g for g in self._sequences)
        ):
            self._undoings.append(undoing)
        return ScenarioStep(self._monitored.now_ms + self._pause_ms(verb), verb, tuple(args))

    def _pause_ms(self, verb: str) -> int:
        random, monitored = self._random, self._monitored
        after_command = bool(monitored.steps) and monitored.steps[-1].verb in COMMANDS
        if after_command and verb in COMMANDS and random.random() < 0.15:
            return 0
        if (due_ms := monitored.simulation.next_due_ms) is not None and random.random() < 0.1:
            return max(min(due_ms - monitored.now_ms, 120_000) + random.choice((-1, 1)), 1)
        (longest_ms,) = random.choices(list(_PAUSES_MS), list(_PAUSES_MS.values()))
        return random.randint(1, longest_ms // 100) * 100

    def _set_route(self) -> Action | None:
        if not self._area.routes:
            return None
        return self._begin(route_request(self._monitored, self._random.choice(self._area.routes)))

    def _begin(self, actions: list[Action]) -> Action:
        self._next += actions[1:]
        return actions[0]

    def _disturb_route(self) -> Action | None:
        """A step against one of the things that a locked route relies on."""
        if (plan := self._area.any_route("locked")) is None:
            return None
        pick, table = self._random.choice, derive_table(self._layout)
        guards = [plan.head_on, *(leg.flank for leg in plan.legs)]
        guards += (overlap.head_on for overlap in plan.overlaps)
        signals = [*filter(None, [plan.end_signal]), *(s for g in guards for s in g.signals)]
        sections = [*track_of(plan), *(s for guard in guards for s in guard.sections)]
        points = [*plan.points, *(name for guard in guards for name in guard.points)]
        choices: list[list[Action]] = []
        if (section := pick(sections)) not in self._area.crossing_sections:
            choices.append([("occupy", section)])
        if points:
            choices.append([("throw", point := pick(points), self._other_position(point))])
        if signals:
            choices.append([("fail", signal := pick(signals), "red"), ("fail", signal, "aux-red")])
            choices.append([("call-on", signal)])
        if plan.end_signal:
            choices.append([("fail", plan.end_signal, lamp) for lamp in ("red", "aux-red")])
        if onward := table.starting_at.get(plan.end_signal or ""):
            approach = [
                ("occupy", s) for s in plan.approach[:1] if s not in self._area.crossing_sections
            ]
            request = route_request(self._monitored, pick(onward))
            choices += [request, approach + request, approach + request]
        return self._begin(pick(choices)) if choices else None

    def _other_position(self, name: str) -> str:
        one, other = ("on", "off") if name in self._layout.derailers else ("normal", "reverse")
        return other if self._monitored.state(name) == one else one

    def _withdraw_route(self) -> Action | None:
        plan = self._area.any_route("setting", "locked", "occupied", "releasing")
        verbs = ("release-route", "release-route", "cancel-route", "stop-signal", "call-on")
        return (self._random.choice(verbs), plan.start) if plan else None

    def _command(self) -> Action | None:
        verb = self._random.choice(list(COMMANDS.values()))
        element = self._area.any_element(*verb.kinds)
        if verb.kinds and element is None:
            return None
        args = [self._argument(element or "", arg) for arg in verb.args if not arg.optional]
        return (verb.name, *filter(None, [element]), *args)

    def _argument(self, element: str, arg: Arg) -> str:
        layout = self._layout
        if arg.name == "position" and layout.elements.get(element) == "point":
            return self._random.choice(("normal", "reverse"))
        own = arg.choices or tuple(
            layout.crossings[element].tracks if element in layout.crossings else ()
        )
        own = own or (layout.lines[element].between if element in layout.lines else ())
        return (
            self._random.choice(own) if own else self._area.any_element("signal", "section") or ""
        )

    def _advance_sequence(self) -> Action | None:
        self._sequences = [sequence for sequence in self._sequences if sequence]
        is_due = self._random.random() < {0: 0.3, 1: 0.08}.get(len(self._sequences), 0)
        if is_due and (plan := self._area.any_route("locked", "releasing")):
            self._sequences.append(self._new_sequence(plan))
        sequence = self._random.choice(self._sequences) if self._sequences else None
        return sequence.popleft() if sequence else None

    def _new_sequence(self, plan: RoutePlan) -> deque[Action]:
        way = [
            s
            for s in (*plan.approach[:1], *plan.sections, *plan.ahead)
            if s not in self._area.crossing_sections
        ]
        covers = self._random.choice((1, 1, 2, 3))
        actions: deque[Action] = deque()
        for index in range(len(way) + covers):
            actions += [("occupy", section) for section in way[index : index + 1]]
            actions += [("clear", way[index - covers])] if index >= covers else []
        return actions

    def _toggle_section(self) -> Action | None:
        section = self._area.any_element("section")
        if section is None or section in self._area.crossing_sections:
            return None
        is_clear = self._monitored.state(section) == "clear"
        there, back = ("occupy", "clear") if is_clear else ("clear", "occupy")
        if self._random.random() < 0.6:
            self._next.append((back, section))
        return there, section

    def _train(self) -> Action | None:
        random, trains = self._random, self._monitored.railway.state
        numbers = [*trains.trains, *(plan.number for plan in trains.waiting)]
        if len(numbers) > random.randrange(_MOST_TRAINS * 2) or len(numbers) >= _MOST_TRAINS:
            if random.random() < 0.3 and (mishap := self._mishap()):
                return mishap
            verb = random.choice(("stop", "start", "start", "start", "reverse", "remove"))
            return f"{verb}-train", random.choice(numbers)
        places: list[Action] = [
            (section,) for section in self._area.elements["section"] if self._area.is_open(section)
        ]
        places += [
            (plan.approach[0], f"toward={plan.start}")
            for plan in self._area.routes
            if plan.approach and self._area.is_vacant(plan.approach[0])
        ]
        if not places:
            return None
        length = f"length={random.choice((20, 60, 60, 200, 450))}"
        speed = f"speed={random.choice((20, 60, 100, 160))}"
        return "train", str(next(self._numbers)), *random.choice(places), length, speed

    def _mishap(self) -> Action | None:
        """A driver misjudges a stop, a track circuit loses its train, or a wagon rolls away."""
        layout, random = self._layout, self._random
        choices: list[Action] = []
        for number, train in self._monitored.railway.state.trains.items():
            metres = layout.settings.overlap_m * random.choice((0.1, 0.5, 0.99))
            choices.append(("overrun-train", number, f"{metres:g}"))
            circuits = (s for s in train.inside if layout.sections[s].detection != "axle_counter")
            choices += (("lose-shunt", s, random.choice(("1", "4", "25"))) for s in circuits)
        if (name := self._area.any_element("derailer")) is not None:
            at = layout.derailers[name].at
            siding, toward = layout.track.section_beyond(at), layout.track.section_at(at)
            if siding is not None and self._area.is_vacant(siding):
                choices.append(("wagon", str(next(self._numbers)), siding, f"toward={toward}"))
        return random.choice(choices) if choices else None

    def _fail(self) -> Action | None:
        element = self._area.any_element("signal", "point", "derailer", "section", "crossing")
        if element is None:
            return None
        what = self._random.choice(self._monitored.simulation.field.failures(element))
        return "fail", element, what

    def _restart_or_cut_power(self) -> Action:
        seconds = self._random.choice(("0.5", "1.9", "2.1", "20"))
        return self._random.choice((("restart",), ("power-cut", seconds)))

    def _repair(self) -> Action | None:
        if self._undoings:
            return self._begin(self._undoings.pop(self._random.randrange(len(self._undoings))))
        commands = list(restoring_commands(self._monitored)) if self._random.random() < 0.15 else []
        return self._random.choice(commands) if commands else None
