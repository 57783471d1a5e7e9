"""The call-on, which admits a train at walking pace when no route can (S18)."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct, field

from interlocking.logic.equipment import Equipment
from interlocking.logic.station import holding, release
from interlocking.logic.station.call_on_way import CallOnLeg, CallOnWay, combined, ways_ahead
from interlocking.logic.station.train_progress import Places, TrainProgress
from interlocking.logic.units import milliseconds
from interlocking.logic.verbs import Refusal
from interlocking.table.needs import Needs, may_share, roles_clash
from interlocking.table.survey import TrackSurvey

if TYPE_CHECKING:
    from interlocking.logic.core import Core


class CallOnState(Struct):
    ways: list[CallOnWay] = []
    needs: Needs = field(default_factory=Needs)
    was_lit: bool = False
    entered: bool = False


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
            if holder != call_on.name and roles_clash(role, held_as) and not shared:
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


def has_train(call_on: "CallOn") -> bool:
    """Whether a train may have seen the light, and so be relying on the locks."""
    state = call_on.state
    return state.was_lit and bool(state.entered or release.trains_approaching(call_on.signal))


class CallOn(Equipment[CallOnState]):
    """One signal's call-on. Only its light is timed; its locks go as a route's do."""

    kind = "call_on"

    def __init__(self, core: "Core", name: str, survey: TrackSurvey) -> None:
        super().__init__(core, name, CallOnState())
        self.signal = core.signals[name]
        self._survey = survey
        self._berth = self.signal.approach[0]

    def connect(self) -> None:
        crossings = map(self.core.crossing, sorted(self.core.layout.crossings))
        self.watch(self.core.supply, self.signal, *crossings)

    @property
    def stands(self) -> bool:
        return bool(self.state.ways) or self.signal.call_on_stands

    @property
    def is_releasing(self) -> bool:
        return self.timer_runs("release")

    def do_call_on(self) -> None:
        signal = self.signal
        if signal.aspect != "stop" or signal.state.call_on in ("waiting", "lit"):
            raise Refusal("not_at_stop", self.name)
        if not signal.can_light("call_on"):
            raise Refusal("signal_failed", self.name)
        self.core.supply.require()
        if self.stands and not signal.call_on_stands:  # the last train is still on its way
            raise Refusal("conflict", self.name)
        ways = self.state.ways or ways_ahead(self.core, self._survey, self.name)
        needs = combined(leg.run_over for way in ways for leg in way.legs)
        if names := conflicts(self, needs):
            raise Refusal("conflict", *names)
        self._check_usable(needs)
        self.count("call_on")
        if signal.state.route is not None:
            self.core.routes[signal.state.route].withdraw("call_on")
        if not self.state.ways:
            self._take(ways, needs)
        self.stop_timer("release")
        self._show("waiting")
        self.start_timer("light", milliseconds(self.settings.route_lapse_s))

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

    def _take(self, ways: list[CallOnWay], run_over: Needs) -> None:
        """Locks the points ahead as they lie, detected or not, and then throws those beside."""
        holding.replace_holds(self.core, self.name, Needs(), run_over, throw=False)
        for point in run_over.points:
            self.core.points[point].lock(self.name)
        self.state.ways, self.state.needs = ways, run_over
        for way in ways:
            way.progress = TrainProgress.starting(self._places(way))
        self._hold()

    def _places(self, way: CallOnWay) -> Places:
        return Places(self._berth, [self.core.sections[leg.section] for leg in way.legs])

    def _legs_ahead(self, way: CallOnWay) -> list[CallOnLeg]:
        return way.legs[self._places(way).ends[way.progress.released] :]

    def _hold(self) -> None:
        legs = [leg for way in self.state.ways for leg in self._legs_ahead(way)]
        watched = Needs(sections={self._berth.name: "watched"} if legs else {})
        needs = combined([watched, *(leg.flank for leg in legs), *(leg.run_over for leg in legs)])
        holding.replace_holds(self.core, self.name, self.state.needs, needs)
        self.state.needs = needs

    def _show(self, stage: str | None) -> None:
        if stage != self.signal.state.call_on:
            self.signal.state.call_on = stage
            self.signal.changed()

    def extinguish(self) -> None:
        """Puts the light out, and leaves it to its time to decide about the locks."""
        if self.signal.call_on_stands:
            self._show("standing")

    def put_out(self) -> None:
        """Ends the light, and with it the locks unless a train may need them."""
        self.stop_timer("light")
        self.extinguish()
        if not self.state.ways or not has_train(self):
            self._end()

    def release(self) -> None:
        """Frees the locks by hand (S15)."""
        self.put_out()
        if self.stands:
            self.start_timer("release", self.signal.release_delay_ms)

    def _end(self) -> None:
        self.stop_timer("light")
        self.stop_timer("release")
        holding.replace_holds(self.core, self.name, self.state.needs, Needs())
        self.state = CallOnState()
        self._show(None)

    def take_over(self) -> bool:
        """Locks the way of a call-on that another version of the logic gave, if it still lies."""
        try:
            ways = ways_ahead(self.core, self._survey, self.name)
        except Refusal:
            return False
        for way in ways:
            for leg in way.legs:
                leg.flank = Needs()  # nothing may be thrown unasked
        self._take(ways, combined(leg.run_over for way in ways for leg in way.legs))
        self.state.was_lit = True
        self.state.entered = any(any(way.progress.occupied[1:-1]) for way in ways)
        self._show("standing")
        self.start_timer("light", milliseconds(self.settings.call_on_s))
        return True

    def restart(self) -> None:
        self.extinguish()

    def on_timer(self, timer: str) -> None:
        if timer == "release":
            self._end()
        else:
            self.put_out()

    def update(self) -> None:
        if not self.stands:
            return
        if self.core.supply.failed or not self.signal.can_light("call_on"):
            self.extinguish()
        elif self.signal.state.call_on == "waiting" and crossings_ready(self):
            self.state.was_lit = True
            self._show("lit")
            self.start_timer("light", milliseconds(self.settings.call_on_s))
        if self.state.ways:
            self._follow_train()
            holding.lock(self.core, self.name, self.state.needs)

    def _follow_train(self) -> None:
        state = self.state
        for way in state.ways:
            places = self._places(way)
            if any(way.progress.follow(places, onto_occupied=True)):
                state.entered = True
                self.stop_timer("release")
            # A first section that was occupied already would hide the train's entry.
            state.entered |= state.was_lit and all(way.progress.occupied[:2])
            if places.has_arrived(way.progress):
                self._end()
                return
        if released := max(way.progress.released for way in state.ways):
            state.ways = [way for way in state.ways if way.progress.released == released]
            self.stop_timer("light")
            self._show(None)
            self._hold()


def build(core: "Core") -> list[Equipment[Any]]:
    survey = TrackSurvey(core.layout)
    signals = sorted(core.layout.signals.items())
    return [CallOn(core, name, survey) for name, spec in signals if spec.kind in ("entry", "main")]
