"""The movements that failures are tried on: each route, and each pair of routes that touch."""

from collections.abc import Collection, Iterator, Sequence
from itertools import permutations
from typing import Literal, NamedTuple

from interlocking.checking.explorer.recovery import Action
from interlocking.layout.model import ROUTE_SIGNALS, Layout
from interlocking.layout.pieces import Boundary, End
from interlocking.simulator.scenario.steps import ScenarioStep
from interlocking.simulator.trains.true_field import open_end
from interlocking.table.derive import derive_table
from interlocking.table.needs import needs_of
from interlocking.table.plan import RoutePlan

MovementKind = Literal["route", "call_on", "line", "onward", "side_by_side", "open_line"]

_SECOND_MS = 1000
_SETTING_MS = 44_000  # every signal has cleared by then
_SECOND_TRAIN_MS = 20_000
_SHORT_M, _LONG_M, _SHUNTING_M = 60.0, 400.0, 20.0
_FOR_GOOD_S = 86_400
_GOODS = ("speed=60", "acceleration=0.15", "braking=0.35")


class Movement(NamedTuple):
    """A run of one or two trains, as timed steps, and the elements that can bear on it."""

    name: str
    kind: MovementKind
    routes: tuple[RoutePlan, ...]
    steps: tuple[ScenarioStep, ...]
    elements: frozenset[str]
    first_stage_ms: int = 0
    is_long: bool = False


class _Script:
    """Steps that follow each other a second apart."""

    def __init__(self) -> None:
        self.steps: list[ScenarioStep] = []
        self.at_ms = 0

    def add(self, *actions: Action, after_ms: int = _SECOND_MS) -> None:
        for verb, *args in actions:
            self.at_ms += after_ms
            self.steps.append(ScenarioStep(self.at_ms, verb, tuple(args)))


class Movements:
    """Lists a layout's movements."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self._track = layout, layout.track
        self.routes = derive_table(layout).routes
        self.elements = {name: self._elements_of(plan) for name, plan in self.routes.items()}
        # What happens on a line does not depend on the track that a train has left from.
        exits = (plan for plan in reversed(self.routes.values()) if plan.line)
        self._along_lines = {(plan.line, plan.toward): plan for plan in exits}

    def listed(self, only: Collection[str] = ()) -> Iterator[Movement]:
        """All movements, or those that begin with the routes named."""
        for plan in self.routes.values():
            if not only or plan.name in only:
                yield from self._of_route(plan)
        if not only:
            yield from self._on_open_line()

    def touching(self, movement: Movement) -> list[RoutePlan]:
        own = movement.elements.union(*(self.elements[plan.name] for plan in movement.routes))
        return [plan for name, plan in self.routes.items() if own & self.elements[name]]

    def _of_route(self, plan: RoutePlan) -> Iterator[Movement]:
        elements = self.elements[plan.name]
        runs_line = self._along_lines.get((plan.line, plan.toward)) is plan
        for is_long in (False,) if plan.kind == "shunt" else (False, True):
            train = ", long train" if is_long else ""
            steps = self._running([plan], is_long=is_long)
            yield Movement(plan.name + train, "route", (plan,), steps, elements, is_long=is_long)
            if runs_line:
                name, on_line = f"{plan.name} along {plan.line}{train}", self._line_beyond(plan)
                steps = self._running([plan], is_long=is_long, whole_line=True)
                yield Movement(name, "line", (plan,), steps, on_line, is_long=is_long)
        if self.layout.signals[plan.start].kind in ("entry", "main"):
            yield self._called_on(plan)
        for other in self.routes.values():
            name, theirs = f"{plan.name} and {other.name}", self.elements[other.name]
            if self._leads_to(plan, other):
                if runs_line or not plan.line:
                    steps = self._running([plan], other, whole_line=bool(plan.line))
                    yield Movement(name, "onward", (plan, other), steps, theirs)
            elif (
                other.start != plan.start
                and not self._leads_to(other, plan)
                and (shared := elements & theirs)
            ):
                steps = self._running([plan, other])
                yield Movement(name, "side_by_side", (plan, other), steps, shared | {plan.start})

    def _line_beyond(self, plan: RoutePlan) -> frozenset[str]:
        on_line, signal = self._plain_line(plan.end)
        return frozenset(
            self._with_crossings({*on_line, plan.sections[-1], *filter(None, [signal, plan.line])})
        )

    def _leads_to(self, plan: RoutePlan, other: RoutePlan) -> bool:
        if (plan.kind == "shunt") != (other.kind == "shunt"):
            return False
        return other.start == (plan.end_signal or self._plain_line(plan.end)[1])

    def _running(
        self,
        plans: Sequence[RoutePlan],
        onward: RoutePlan | None = None,
        is_long: bool = False,
        whole_line: bool = False,
    ) -> tuple[ScenarioStep, ...]:
        """The steps that set these routes and send a train over each. One goes on over `onward`.

        Unless it is to run the whole line, a train stops in the line's first section.
        """
        script, every = _Script(), [*filter(None, [onward]), *plans]
        entering: list[Action] = []
        script.add(*(action for plan in every for action in self._consent(plan)))
        for number, plan in enumerate(plans, start=1):
            last = onward or plan
            stop = (
                [f"stop={last.sections[-1]}:{_FOR_GOOD_S}"] if last.line and not whole_line else []
            )
            if entry := self._open_end_before(plan):
                stock = (f"length={_LONG_M:g}", *_GOODS) if is_long else self._fast_stock()
                entering.append(("train", str(number), entry, *stock, *stop))
            else:
                script.add((*self.standing_train(str(number), plan, is_long), *stop))
        for plan in every:
            script.add(("set-route", *plan.command_args), *self.keepers(plan))
        script.at_ms += _SETTING_MS - _SECOND_TRAIN_MS
        script.add(*entering, after_ms=_SECOND_TRAIN_MS)
        return tuple(script.steps)

    def _called_on(self, plan: RoutePlan) -> Movement:
        """A call-on over points that a route has laid and left."""
        script = _Script()
        script.add(*self._consent(plan), ("set-route", *plan.command_args), *self.keepers(plan))
        script.add(("release-route", plan.start), after_ms=_SETTING_MS)
        script.add(self.standing_train("1", plan), after_ms=_SETTING_MS)
        first_ms = script.at_ms
        script.add(("call-on", plan.start))
        name, elements = f"{plan.name}, called on", self.elements[plan.name]
        return Movement(name, "call_on", (plan,), tuple(script.steps), elements, first_ms)

    def _on_open_line(self) -> Iterator[Movement]:
        """Trains that come from an open end to a crossing or block signal, with no route."""
        runs = {}
        for section in self.layout.sections:
            if (end := open_end(self.layout, section)) is not None:
                elements = self._plain_line(end, entered=True)[0]
                if any(self.layout.elements[name] != "section" for name in elements):
                    runs[section] = frozenset(elements)
        for section, own in runs.items():
            fast = ScenarioStep(_SECOND_MS, "train", ("1", section, *self._fast_stock()))
            long = fast._replace(args=("1", section, f"length={_LONG_M:g}", *_GOODS))
            yield Movement(f"from {section}", "open_line", (), (fast,), own)
            yield Movement(
                f"from {section}, long train", "open_line", (), (long,), own, is_long=True
            )
        for one, other in permutations(runs, 2):
            shared = runs[one] & runs[other]
            if shared and not any(name in self.layout.sections for name in shared):
                script = _Script()
                script.add(("train", "1", one, *self._fast_stock()))
                script.add(("train", "2", other, *self._fast_stock()), after_ms=_SECOND_TRAIN_MS)
                name = f"from {one} and from {other}"
                yield Movement(name, "open_line", (), tuple(script.steps), shared)

    def standing_train(self, number: str, plan: RoutePlan, is_long: bool = False) -> Action:
        """The step that sets a train down before a route's signal."""
        signal = self.layout.signals[plan.start]
        section = self._track.section_at(signal.at)
        room_m = self.layout.pieces[signal.at.piece].length_m - signal.setback_m - 10
        wanted_m = _SHUNTING_M if plan.kind == "shunt" else _LONG_M if is_long else _SHORT_M
        length = f"length={max(5.0, min(wanted_m, room_m)):g}"
        stock = _GOODS if is_long else self._fast_stock()
        return "train", number, section, f"toward={plan.start}", length, *stock

    def keepers(self, plan: RoutePlan) -> list[Action]:
        """The steps that close the hand-worked crossings of a route."""
        crossings = self.layout.crossings
        names = sorted(self.elements[plan.name] & crossings.keys())
        return [("close-local", name) for name in names if crossings[name].kind == "manual"]

    def _consent(self, plan: RoutePlan) -> list[Action]:
        if plan.line is None:
            return []
        (sender,) = set(self.layout.lines[plan.line].between) - {plan.toward}
        return [("request-consent", plan.line, sender), ("give-consent", plan.line)]

    def _fast_stock(self) -> tuple[str, ...]:
        return (f"speed={min(self.layout.settings.line_speed_kmh, 300):g}",)

    def _open_end_before(self, plan: RoutePlan) -> str | None:
        """The section by whose open end a train can run up to a route's signal at speed."""
        if plan.kind == "shunt":
            return None
        for section in self.layout.sections:
            end = open_end(self.layout, section)
            if end is not None and self._plain_line(end, entered=True)[1] == plan.start:
                return section
        return None

    def _plain_line(self, end: End, entered: bool = False) -> tuple[set[str], str | None]:
        """The elements from an end to the next points or route signal, and that signal."""
        track, signals = self._track, self.layout.signals
        found: set[str] = set()
        seen = set()
        ahead: End | Boundary = end
        while True:
            if not entered:
                names = track.signals_at.get(end, ())
                if main := next((n for n in names if signals[n].kind in ROUTE_SIGNALS), None):
                    return self._with_crossings(found), main
                found.update(names)
                ahead = track.beyond(end)
            if not isinstance(ahead, End) or ahead in seen or track.passages(ahead)[0].needs:
                return self._with_crossings(found), None
            seen.add(ahead)
            found.add(track.section_at(ahead))
            end, entered = track.passages(ahead)[0].left, False

    def _with_crossings(self, elements: set[str]) -> set[str]:
        crossings = self.layout.crossings.items()
        return elements | {name for name, x in crossings if elements.intersection(x.road_sections)}

    def _elements_of(self, plan: RoutePlan) -> frozenset[str]:
        """All that a route runs over, locks or watches, and the line that it leads onto."""
        names = {plan.start, *plan.approach, *filter(None, [plan.end_signal, plan.line])}
        for overlap in plan.overlaps or (None,):
            needs = needs_of(plan, plan.legs, overlap)
            names.update(needs.points, needs.sections, needs.signals, needs.crossings)
        names.update(filter(None, (leg.block_signal for leg in plan.legs)))
        names.update(self._track.signals_at[self.layout.signals[plan.start].at])
        names.update(filter(None, [plan.guard_signal]))
        names.update(g for g, group in self.layout.local_groups.items() if names & {*group.points})
        return frozenset(self._with_crossings(names))
