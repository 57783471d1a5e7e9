"""The call-on, which admits a train at walking pace when no route can (S18)."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from msgspec import Struct, field

from interlocking.layout.model import ROUTE_SIGNALS
from interlocking.layout.pieces import OPPOSITE, End, Passage
from interlocking.logic.equipment import Equipment
from interlocking.logic.station import holding
from interlocking.logic.units import milliseconds
from interlocking.logic.verbs import Refusal
from interlocking.table.needs import Needs, Role, may_share, roles_clash
from interlocking.table.survey import TrackSurvey

if TYPE_CHECKING:
    from interlocking.logic.core import Core


class CallOnState(Struct):
    needs: Needs = field(default_factory=Needs)
    waiting: bool = False  # for its crossings


def conflicts(call_on: "CallOn", needs: Needs) -> list[str]:
    """The routes and call-ons that are in a call-on's way.

    A route from the same signal is no conflict: its failure is the usual reason to call on.
    """
    core = call_on.core
    names = list(call_on.signal.state.held_by)
    for section, role in needs.sections.items():
        for holder, held_as in core.sections[section].state.holds.items():
            route = core.routes.get(holder)
            shared = route is not None and may_share(held_as, route.plan, call_on.name)
            if roles_clash(role, held_as) and not shared:
                names.append(holder)
    for point, position in needs.points.items():
        names += (h for h, held_at in core.points[point].state.holds.items() if held_at != position)
    return [n for n in names if n not in core.routes or core.routes[n].plan.start != call_on.name]


def crossings_ready(call_on: "CallOn") -> bool:
    """Whether each crossing on the way is protected or faulty.

    A faulty crossing will never close, and trains stop before it anyway (X6).
    """
    crossings = (call_on.core.crossing(name) for name in call_on.state.needs.crossings)
    return all(crossing.protected or crossing.faulty for crossing in crossings)


class CallOn(Equipment[CallOnState]):
    kind = "call_on"

    def __init__(self, core: "Core", name: str, survey: TrackSurvey) -> None:
        super().__init__(core, name, CallOnState())
        self.signal = core.signals[name]
        self._survey = survey

    def connect(self) -> None:
        every_way = self._walk(lambda choices: choices)
        crossings = map(self.core.crossing, self._crossings_on(every_way))
        self.watch(self.core.supply, self.signal, *crossings)

    def do_call_on(self) -> None:
        signal = self.signal
        if signal.aspect != "stop" or signal.call_on_stands:
            raise Refusal("not_at_stop", self.name)
        if not signal.can_light("call_on"):
            raise Refusal("signal_failed", self.name)
        self.core.supply.require()
        needs = self._way_ahead()
        if names := conflicts(self, needs):
            raise Refusal("conflict", *names)
        self._check_usable(needs)
        self.count("call_on")
        if signal.state.route is not None:
            self.core.routes[signal.state.route].withdraw("call_on")
        holding.replace_holds(self.core, self.name, Needs(), needs, throw=False)
        for point in needs.points:
            self.core.points[point].lock(self.name)
        self.state.needs, self.state.waiting = needs, True
        signal.state.call_on = "standing"
        self.start_timer("end", milliseconds(self.settings.route_lapse_s))

    def _way_ahead(self) -> Needs:
        """What the call-on must hold: along the points as they lie, and down both legs of one whose
        position is unknown."""
        survey, points = self._survey, self.core.points
        way = self._walk(lambda ways: [p for p in ways if not self._against(p.needs)] or ways[:1])
        if against := [name for p in way for name in self._against(survey.lies([p]).items())]:
            raise Refusal("point_against", *against)
        fouled: dict[str, Role] = dict.fromkeys(survey.fouled(way), "fouled")
        sections: dict[str, Role] = dict.fromkeys(survey.sections(way), "call_on")
        return Needs(
            {name: points[name].state.commanded or lie for name, lie in survey.lies(way).items()},
            fouled | sections,
            crossings=self._crossings_on(way),
        )

    def _walk(self, choose: Callable[[list[Passage]], list[Passage]]) -> list[Passage]:
        """The way as far as the next main signal, the line or the end of the track."""
        survey, track = self._survey, self._survey.track
        way: dict[Passage, None] = {}
        pending = [self.signal.spec.at]
        while pending:
            entered = track.beyond(pending.pop())
            if isinstance(entered, End) and track.section_at(entered) not in survey.line_of:
                onward = [p for p in choose(track.passages(entered)) if p not in way]
                way |= dict.fromkeys(onward)
                pending += [p.left for p in onward if not survey.signal_at(p.left, ROUTE_SIGNALS)]
        return list(way)

    def _against(self, lies: Iterable[tuple[str, str]]) -> list[str]:
        return [name for name, position in lies if self.core.points[name].lies(OPPOSITE[position])]

    def _crossings_on(self, way: list[Passage]) -> tuple[str, ...]:
        sections = set(self._survey.sections(way))
        crossings = sorted(self.core.layout.crossings.items())
        return tuple(name for name, spec in crossings if sections.intersection(spec.road_sections))

    def _check_usable(self, needs: Needs) -> None:
        points = [self.core.points[name] for name in needs.points]
        run_over = [name for name, role in needs.sections.items() if role == "call_on"]
        for reason, names in (
            ("point_moving", [point.name for point in points if point.state.moving]),
            ("local_control", [point.name for point in points if point.state.local]),
            ("blocked", [name for name in run_over if self.core.sections[name].blocked]),
        ):
            if names:
                raise Refusal(reason, *names)

    def end(self) -> None:
        self.stop_timer("end")
        holding.replace_holds(self.core, self.name, self.state.needs, Needs())
        self.state = CallOnState()
        self.signal.state.call_on = None
        self.signal.changed()

    def _extinguish(self) -> None:
        """Puts the call-on aspect out.

        A train may already be on its way, so the holds run their time.
        """
        self.state.waiting = False
        if self.signal.state.call_on == "lit":
            self.signal.state.call_on = "standing"
            self.signal.schedule_update()

    def restart(self) -> None:
        self._extinguish()

    def on_timer(self, timer: str) -> None:
        self.end()

    def update(self) -> None:
        if not self.signal.call_on_stands:
            return
        if self.core.supply.failed or not self.signal.can_light("call_on"):
            self._extinguish()
        elif self.state.waiting and crossings_ready(self):
            self.state.waiting = False
            self.signal.state.call_on = "lit"
            self.signal.schedule_update()
            self.start_timer("end", milliseconds(self.settings.call_on_s))


def build(core: "Core") -> list[Equipment[Any]]:
    survey = TrackSurvey(core.layout)
    signals = sorted(core.layout.signals.items())
    return [CallOn(core, name, survey) for name, spec in signals if spec.kind in ("entry", "main")]
