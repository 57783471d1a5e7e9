"""Chooses the next random step. Blind chance would hardly ever get a train through a station."""

from collections import deque
from collections.abc import Callable
from itertools import count
from random import Random

from interlocking.checking.explorer.focus import Focus, track_of
from interlocking.checking.explorer.recovery import Action, remedies, route_request, tidying
from interlocking.checking.explorer.trial import MonitoredSimulation
from interlocking.logic.assembly import COMMANDS
from interlocking.logic.verbs import Arg
from interlocking.simulator.scenario.steps import ScenarioStep
from interlocking.table.derive import derive_table
from interlocking.table.plan import RoutePlan

_MOST_TRAINS = 4
# Pauses between steps: the longest of each kind, and how often it is taken.
_PAUSES_MS = {300: 3, 3_000: 8, 15_000: 5, 120_000: 1}


class Moves:
    """Each round leaves some kinds of step out, which lets the others go deeper. Trains are
    simulated ones, or ghosts: sections occupied in turn, at any pace and against any signal."""

    def __init__(self, trial: MonitoredSimulation, random: Random) -> None:
        self._trial = trial
        self._layout = trial.layout
        self._random = random
        self._focus = Focus(trial, random)
        self._ghosts: list[deque[Action]] = []
        self._remedies: list[list[Action]] = []
        self._next: deque[Action] = deque()
        self._numbers = count(1)
        weights: dict[Callable[[], Action | None], float] = {self._set_route: 6, self._mend: 8}
        optional = {
            self._command: 4,
            self._take_back: 2,
            self._provoke: 3,
            self._ghost: 16,
            self._flicker: 1,
            self._train: 3,
            self._fail: 2,
            self._upset: 0.2,
        }
        weights |= {move: w * random.choice((0, 0.3, 1, 1)) for move, w in optional.items()}
        self._moves, self._weights = list(weights), list(weights.values())

    def next_step(self) -> ScenarioStep:
        action = self._next.popleft() if self._next else None
        for move in self._random.choices(self._moves, self._weights, k=5):
            action = action or move()
        verb, *args = action or ("wait",)
        remedy = remedies(self._layout, (verb, *args))
        # A ghost tidies up after itself.
        if (
            remedy
            and remedy not in self._remedies
            and not any(remedy[0] in g for g in self._ghosts)
        ):
            self._remedies.append(remedy)
        return ScenarioStep(self._trial.now_ms + self._pause_ms(verb), verb, tuple(args))

    def _pause_ms(self, verb: str) -> int:
        random, trial = self._random, self._trial
        after_command = bool(trial.steps) and trial.steps[-1].verb in COMMANDS
        if after_command and verb in COMMANDS and random.random() < 0.15:
            return 0
        if (due_ms := trial.simulation.next_due_ms) is not None and random.random() < 0.1:
            return max(min(due_ms - trial.now_ms, 120_000) + random.choice((-1, 1)), 1)
        (longest_ms,) = random.choices(list(_PAUSES_MS), list(_PAUSES_MS.values()))
        return random.randint(1, longest_ms // 100) * 100

    def _set_route(self) -> Action | None:
        if not self._focus.routes:
            return None
        return self._begin(route_request(self._trial, self._random.choice(self._focus.routes)))

    def _begin(self, actions: list[Action]) -> Action:
        self._next += actions[1:]
        return actions[0]

    def _provoke(self) -> Action | None:
        """Goes for one of the things that a locked route relies on."""
        if (plan := self._focus.any_route("locked")) is None:
            return None
        pick, table = self._random.choice, derive_table(self._layout)
        guards = [plan.head_on, *(leg.flank for leg in plan.legs)]
        guards += (overlap.head_on for overlap in plan.overlaps)
        signals = [*filter(None, [plan.end_signal]), *(s for g in guards for s in g.signals)]
        sections = [*track_of(plan), *(s for guard in guards for s in guard.sections)]
        points = [*plan.points, *(name for guard in guards for name in guard.points)]
        choices: list[list[Action]] = []
        if (section := pick(sections)) not in self._focus.off_limits:
            choices.append([("occupy", section)])
        if points:
            choices.append([("throw", point := pick(points), self._other_position(point))])
        if signals:
            choices.append([("fail", signal := pick(signals), "red"), ("fail", signal, "aux-red")])
            choices.append([("call-on", signal)])
        if onward := table.starting_at.get(plan.end_signal or ""):
            approach = [("occupy", s) for s in plan.approach[:1] if s not in self._focus.off_limits]
            request = route_request(self._trial, pick(onward))
            choices += [request, approach + request, approach + request]
        return self._begin(pick(choices)) if choices else None

    def _other_position(self, name: str) -> str:
        one, other = ("on", "off") if name in self._layout.derailers else ("normal", "reverse")
        return other if self._trial.state(name) == one else one

    def _take_back(self) -> Action | None:
        plan = self._focus.any_route("setting", "locked", "occupied", "releasing")
        verbs = ("release-route", "release-route", "cancel-route", "stop-signal", "call-on")
        return (self._random.choice(verbs), plan.start) if plan else None

    def _command(self) -> Action | None:
        verb = self._random.choice(list(COMMANDS.values()))
        element = self._focus.any_element(*verb.kinds)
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
            self._random.choice(own) if own else self._focus.any_element("signal", "section") or ""
        )

    def _ghost(self) -> Action | None:
        self._ghosts = [ghost for ghost in self._ghosts if ghost]
        is_due = self._random.random() < {0: 0.3, 1: 0.08}.get(len(self._ghosts), 0)
        if is_due and (plan := self._focus.any_route("locked", "releasing")):
            self._ghosts.append(self._new_ghost(plan))
        ghost = self._random.choice(self._ghosts) if self._ghosts else None
        return ghost.popleft() if ghost else None

    def _new_ghost(self, plan: RoutePlan) -> deque[Action]:
        way = [
            s
            for s in (*plan.approach[:1], *plan.sections, *plan.ahead)
            if s not in self._focus.off_limits
        ]
        covers = self._random.choice((1, 1, 2, 3))
        actions: deque[Action] = deque()
        for index in range(len(way) + covers):
            actions += [("occupy", section) for section in way[index : index + 1]]
            actions += [("clear", way[index - covers])] if index >= covers else []
        return actions

    def _flicker(self) -> Action | None:
        section = self._focus.any_element("section")
        if section is None or section in self._focus.off_limits:
            return None
        is_clear = self._trial.state(section) == "clear"
        there, back = ("occupy", "clear") if is_clear else ("clear", "occupy")
        if self._random.random() < 0.6:
            self._next.append((back, section))
        return there, section

    def _train(self) -> Action | None:
        random, trains = self._random, self._trial.railway.state
        numbers = [*trains.trains, *(plan.number for plan in trains.waiting)]
        if len(numbers) > random.randrange(_MOST_TRAINS * 2) or len(numbers) >= _MOST_TRAINS:
            verb = random.choice(("stop", "start", "start", "start", "reverse", "remove"))
            return f"{verb}-train", random.choice(numbers)
        places: list[Action] = [
            (section,)
            for section in self._focus.elements["section"]
            if self._focus.is_open(section)
        ]
        places += [
            (plan.approach[0], f"toward={plan.start}")
            for plan in self._focus.routes
            if plan.approach and self._focus.is_vacant(plan.approach[0])
        ]
        if not places:
            return None
        length = f"length={random.choice((20, 60, 60, 200, 450))}"
        speed = f"speed={random.choice((20, 60, 100, 160))}"
        return "train", str(next(self._numbers)), *random.choice(places), length, speed

    def _fail(self) -> Action | None:
        element = self._focus.any_element("signal", "point", "derailer", "section", "crossing")
        if element is None:
            return None
        what = self._random.choice(self._trial.simulation.field.failures(element))
        return "fail", element, what

    def _upset(self) -> Action:
        seconds = self._random.choice(("0.5", "1.9", "2.1", "20"))
        return self._random.choice((("restart",), ("power-cut", seconds)))

    def _mend(self) -> Action | None:
        if self._remedies:
            return self._begin(self._remedies.pop(self._random.randrange(len(self._remedies))))
        chores = list(tidying(self._trial)) if self._random.random() < 0.15 else []
        return self._random.choice(chores) if chores else None
