"""S18: the call-on, which admits a train at walking pace when no route can."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct, field

from interlocking.core.equipment import Equipment
from interlocking.core.verbs import Refusal
from interlocking.layout.model import ROUTE_SIGNALS
from interlocking.layout.pieces import OPPOSITE, End, Passage
from interlocking.network import milliseconds
from interlocking.station import holding
from interlocking.table.needs import Needs, Role, may_share, roles_clash
from interlocking.table.survey import Survey

if TYPE_CHECKING:
    from interlocking.core.core import Core


class CallOnState(Struct):
    needs: Needs = field(default_factory=Needs)
    waiting: bool = False  # for its crossings


def conflicts(call_on: "CallOn", needs: Needs) -> list[str]:
    """A locked route from the same signal is no conflict: it is the usual reason for a call-on."""
    core = call_on.core
    names = list(call_on.signal.state.held_by)
    for section, role in needs.sections.items():
        for holder, held_as in core.sections[section].state.holds.items():
            route = core.routes.get(holder)
            own = route is not None and route.plan.start == call_on.name and route.is_locked
            shared = route is not None and may_share(held_as, route.plan, call_on.name)
            if roles_clash(role, held_as) and not own and not shared:
                names.append(holder)
    for point, position in needs.points.items():
        names += (h for h, held_at in core.points[point].state.holds.items() if held_at != position)
    return names


def crossings_ready(call_on: "CallOn") -> bool:
    """A faulty crossing will never close, and trains stop before it anyway (X6)."""
    crossings = (call_on.core.crossing(name) for name in call_on.state.needs.crossings)
    return all(crossing.protected or crossing.faulty for crossing in crossings)


class CallOn(Equipment[CallOnState]):
    kind = "call_on"

    def __init__(self, core: "Core", name: str, survey: Survey) -> None:
        super().__init__(core, name, CallOnState())
        self.signal = core.signals[name]
        self._survey = survey

    def connect(self) -> None:
        crossings = map(self.core.crossing, sorted(self.core.layout.crossings))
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
        holding.exchange(self.core, self.name, Needs(), needs, throw=False)
        for point in needs.points:
            self.core.points[point].lock(self.name)
        self.state.needs, self.state.waiting = needs, True
        signal.state.call_on = "standing"
        self.start_timer("end", milliseconds(self.settings.route_lapse_s))

    def _way_ahead(self) -> Needs:
        """Along the points as they lie, and down both legs of one whose position is unknown."""
        survey, track = self._survey, self._survey.track
        way: list[Passage] = []
        pending = [self.signal.spec.at]
        while pending:
            entered = track.beyond(pending.pop())
            if not isinstance(entered, End) or track.section_at(entered) in survey.line_of:
                continue
            choices = track.passages(entered)
            for passage in [p for p in choices if not self._lying_against(p)] or choices[:1]:
                if passage not in way:
                    way.append(passage)
                    pending += (
                        [] if survey.signal_at(passage.left, ROUTE_SIGNALS) else [passage.left]
                    )
        if against := [name for passage in way for name in self._against_or_on(passage)]:
            raise Refusal("point_against", *against)
        points = self.core.points
        fouled: dict[str, Role] = dict.fromkeys(survey.fouled(way), "fouled")
        sections: dict[str, Role] = dict.fromkeys(survey.sections(way), "call_on")
        crossings = sorted(self.core.layout.crossings.items())
        return Needs(
            {name: points[name].state.commanded or lie for name, lie in survey.lies(way).items()},
            fouled | sections,
            crossings=tuple(name for name, x in crossings if sections.keys() & x.road_sections),
        )

    def _lying_against(self, passage: Passage) -> list[str]:
        points = self.core.points
        return [name for name, position in passage.needs if points[name].lies(OPPOSITE[position])]

    def _against_or_on(self, passage: Passage) -> list[str]:
        lies = self._survey.lies([passage]).items()
        return [name for name, position in lies if self.core.points[name].lies(OPPOSITE[position])]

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
        holding.exchange(self.core, self.name, self.state.needs, Needs())
        self.state = CallOnState()
        self.signal.state.call_on = None
        self.signal.changed()

    def _put_out(self) -> None:
        """A train may already be on its way, so the holds run their time."""
        self.state.waiting = False
        if self.signal.state.call_on == "lit":
            self.signal.state.call_on = "standing"
            self.signal.touch()

    def restart(self) -> None:
        self._put_out()

    def on_timer(self, timer: str) -> None:
        self.end()

    def update(self) -> None:
        if not self.signal.call_on_stands:
            return
        if self.core.supply.failed or not self.signal.can_light("call_on"):
            self._put_out()
        elif self.state.waiting and crossings_ready(self):
            self.state.waiting = False
            self.signal.state.call_on = "lit"
            self.signal.touch()
            self.start_timer("end", milliseconds(self.settings.call_on_s))


def build(core: "Core") -> list[Equipment[Any]]:
    survey = Survey(core.layout)
    signals = sorted(core.layout.signals.items())
    return [CallOn(core, name, survey) for name, spec in signals if spec.kind in ("entry", "main")]
