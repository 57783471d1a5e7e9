"""A route's life: setting, locking, its authority, and release by the train (S8 to S13)."""

from typing import TYPE_CHECKING, Any, Literal

from msgspec import Struct, field

from interlocking.logic.aspects import proceed_aspect
from interlocking.logic.equipment import Equipment
from interlocking.logic.station import conditions, feasibility, holding, release
from interlocking.logic.station.signal import WayAhead
from interlocking.logic.station.train_progress import Places, TrainProgress
from interlocking.logic.units import milliseconds
from interlocking.logic.verbs import Refusal
from interlocking.table.derive import derive_table
from interlocking.table.needs import Needs, needs_of
from interlocking.table.plan import Lies, Overlap, RoutePlan, Waived

if TYPE_CHECKING:
    from interlocking.logic.core import Core


Stage = Literal["free", "setting", "locked", "occupied", "releasing"]


class RouteState(Struct):
    """Everything that a route remembers."""

    released: int  # legs; all of them while the route is free
    stage: Stage = "free"
    reason: str | None = None
    overlap: int | None = None
    waived: Waived = ()  # S7: flank points whose substitutes protect it
    # S11: only a command makes it `asked`, and only `asked` can become `given`.
    authority: Literal["none", "asked", "given"] = "none"
    passing: tuple[str, ...] = ()  # the main signals on its way that it has cleared, likewise
    tentative: bool = False  # S13: it has served nobody yet, so it may lapse
    swinging: bool = False  # S5: its overlap's points are on their way
    entered: bool = False  # since it was last asked for
    had_train: bool = False  # S15: since it was locked
    occupied: tuple[str, ...] = ()  # S15: its sections, as last seen while it was releasing
    passage: TrainProgress = field(default_factory=TrainProgress)


class RouteLogic(Equipment[RouteState]):
    """The logic of one route."""

    kind = "route"
    rank = 3

    def __init__(self, core: "Core", plan: RoutePlan) -> None:
        super().__init__(core, plan.name, RouteState(released=len(plan.legs)))
        core.routes[plan.name] = self
        self.plan = plan
        self.start_signal = core.signals[plan.start]
        self.sections = [core.sections[name] for name in plan.sections]
        self.line = core.lines[plan.line] if plan.line else None
        self._places = Places(core.sections[plan.approach[0]], self.sections)
        self._block_legs = [index for index, leg in enumerate(plan.legs) if leg.block_signal]
        self._needs: dict[tuple[int, int, int | None, Waived], Needs] = {}

    def connect(self) -> None:
        plan, core = self.plan, self.core
        inner = [plan.legs[index].block_signal for index in self._block_legs]
        signals = (plan.start, plan.end_signal, plan.guard_signal, *inner)
        self.watch(core.supply, *(core.signals[name] for name in signals if name))
        self.watch(*map(core.crossing, plan.crossings))
        for name in plan.leads_to:
            core.signals[name].routes_leading.append(self)
        if self.line:
            self.watch(self.line)

    @property
    def is_locked(self) -> bool:
        return self.state.stage not in ("free", "setting")

    @property
    def overlap(self) -> Overlap | None:
        return None if self.state.overlap is None else self.plan.overlaps[self.state.overlap]

    @property
    def needs(self) -> Needs:
        return self.needs_with(self.state.released, self.state.overlap)

    @property
    def train_has_stopped(self) -> bool:
        """Whether its train has reached the destination and had its stopping time (S5, S12)."""
        arrived = (
            self.state.stage == "free" or self.state.passage.head == len(self._places.ends) - 1
        )
        return arrived and not self.timer_runs("stopping")

    def needs_with(self, released: int, overlap: int | None, waived: Waived | None = None) -> Needs:
        return self.needs_between(released, len(self.sections), overlap, waived)

    def needs_between(
        self, first: int, end: int, overlap: int | None = None, waived: Waived | None = None
    ) -> Needs:
        waived = self.state.waived if waived is None else waived
        key, plan = (first, end, overlap, waived), self.plan
        if key not in self._needs:
            chosen = None if overlap is None else plan.overlaps[overlap]
            self._needs[key] = needs_of(plan, plan.legs[first:end], chosen, waived)
        return self._needs[key]

    def block_end(self, leg: int) -> int:
        """The leg at which the next signal after this leg's start stands."""
        return next((index for index in self._block_legs if index > leg), len(self.sections))

    def way_from(self, leg: int) -> WayAhead:
        """Where the start signal leads, or the block signal before a later leg."""
        plan, end = self.plan, self.block_end(leg)
        legs = plan.legs[leg:end]
        length_m, speed_kmh = sum(p.length_m for p in legs), max(p.speed_kmh for p in legs)
        if any(part.diverges for part in legs):
            speed_kmh = min(speed_kmh, self.settings.diverging_speed_kmh)
        if end < len(plan.legs):
            return WayAhead(plan.legs[end].block_signal, False, length_m, speed_kmh)
        return WayAhead(plan.next_signal, plan.ends_at_stop, length_m + plan.beyond_m, speed_kmh)

    def aspect_at(self, leg: int) -> str:
        """The aspect of the start signal, or of the block signal before a later leg."""
        plan, end = self.plan, self.block_end(leg)
        if plan.kind == "shunt":
            return "shunt"
        name = plan.legs[end].block_signal if end < len(plan.legs) else plan.next_signal
        beyond = "stop" if plan.ends_at_stop else "clear"
        if name is not None:
            beyond = self.core.signals[name].announced_as
        return proceed_aspect(any(part.diverges for part in plan.legs[leg:end]), beyond)

    def check_request(self, onward: Lies | None = None) -> feasibility.OverlapChoice | None:
        """Raises Refusal, or says how the route would be set; None if it already stands."""
        state = self.state
        if state.stage == "free":
            return feasibility.choose(self, onward)
        if state.released or (self.plan.overlaps and state.overlap is None):
            raise Refusal("partly_released", self.name)
        if self.start_signal.call_on_stands:
            raise Refusal("conflict", self.plan.start)
        self.core.supply.require()
        feasibility.check_conflicts(self, self.needs)
        feasibility.check_track(self, self.needs)
        if state.entered and (fading := [s.name for s in self.sections[:-1] if s.may_hold_train]):
            raise Refusal("occupied", *fading)
        return None

    def request(self, onward: Lies | None = None) -> None:
        choice, state = self.check_request(onward), self.state
        if choice is not None:
            for swing in choice.swings:
                swing.route.swing(swing.overlap, swing.waived)
            self.stop_timer("overlap")
            state.stage, state.tentative = "setting", True
            self._hold(0, choice.overlap, choice.waived)
        elif state.authority == "asked" or (
            state.authority == "given" and state.passing == self.plan.passes
        ):
            return
        elif self.is_locked:
            self.stop_timer("release")
            state.stage = "locked"
        self.stop_timer("stopping")
        state.authority, state.reason, state.entered = "asked", None, False
        state.passage = TrainProgress.starting(self._places)
        self.start_timer("lapse", milliseconds(self.settings.route_lapse_s))
        self.schedule_update()

    def swing(self, overlap: int | None, waived: Waived) -> None:
        """Takes another overlap or gives it up, to make way for the route onward (S5)."""
        self.state.swinging = self.state.stage != "setting" and overlap is not None
        self._hold(self.state.released, overlap, waived)
        if self.state.authority == "given":
            self.withdraw("overlap_changed")

    def withdraw(self, reason: str) -> None:
        """Takes the signal's authority away. A locked route stays locked."""
        state = self.state
        if state.passing and reason != "train_entered":
            state.passing = ()
            self._update_signals()
        if state.stage == "setting":
            self.free(reason)
        elif state.authority != "none":
            state.authority, state.reason, state.tentative = "none", reason, False
            self.stop_timer("lapse")
            self.changed()

    def free(self, reason: str, keep_overlap: bool = False) -> None:
        for timer in ("lapse", "release", "overlap"):
            self.stop_timer(timer)
        overlap = self.state.overlap if keep_overlap else None
        self._hold(len(self.sections), overlap)
        waived = () if overlap is None else self.state.waived
        self.state = RouteState(len(self.sections), reason=reason, overlap=overlap, waived=waived)
        if overlap is None:
            self.stop_timer("stopping")
        else:
            self.start_timer("overlap", milliseconds(self.plan.overlap_release_s))

    def _hold(self, released: int, overlap: int | None, waived: Waived | None = None) -> None:
        needs = self.needs_with(released, overlap, waived)
        holding.replace_holds(self.core, self.name, self.needs, needs)
        if waived is not None:
            self.state.waived = waived
        if self.is_locked:  # on a ring, a section that the train has left can be its overlap too
            holding.lock_sections(self.core, self.name, needs)
        self.state.released, self.state.overlap = released, overlap
        self.start_signal.note_route(self.name, starts_here=released == 0)
        self._update_signals()
        self.changed()

    def _update_signals(self) -> None:
        self.start_signal.schedule_update()
        for index in self._block_legs:
            self.core.signals[self.plan.legs[index].block_signal or ""].schedule_update()

    def take_over(self, shown: dict[str, Any], locked: list[str]) -> bool:
        """Takes up the locks that another version of the logic reported, if they fit the route.

        Nothing is thrown. A train may have entered unseen, so a release by hand takes its time.
        """
        plan, state = self.plan, self.state
        if shown["state"] == "setting":  # a restart drops it
            return True
        sections = tuple(shown["overlap"])
        overlaps = [i for i, overlap in enumerate(plan.overlaps) if overlap.sections == sections]
        if sections and not overlaps:
            return False
        if overlaps:
            state.overlap = max(overlaps, key=self._points_in_place_for)
        state.waived = plan.waived_for(lambda point, _: point not in locked)
        if shown["state"] != "free":
            starts = list(enumerate(self._places.ends[:-1]))
            place, state.released = next(
                (s for s in starts if plan.sections[s[1]] in locked), (0, 0)
            )
            state.entered = state.had_train = shown["state"] != "locked" or state.released > 0
            state.stage = "occupied" if shown["state"] == "occupied" else "locked"
            state.passage = TrainProgress.resumed(self._places, place)
        state.reason = shown.get("reason")
        needs = self.needs
        holding.replace_holds(self.core, self.name, Needs(), needs, throw=False)
        holding.lock(self.core, self.name, needs)
        for name in filter(needs.points.__contains__, locked):
            self.core.points[name].lock(self.name)
        self.start_signal.note_route(self.name, starts_here=state.released == 0)
        if state.overlap is not None:
            self.start_timer("stopping", milliseconds(plan.stopping_s))
            self.start_timer("overlap", milliseconds(plan.overlap_release_s))
        return True

    def _points_in_place_for(self, overlap: int) -> int:
        lies = self.plan.overlaps[overlap].points.items()
        return sum(self.core.points[name].lies(position) for name, position in lies)

    def restart(self) -> None:
        self.withdraw("restart")

    def on_timer(self, timer: str) -> None:
        if timer == "release":
            self.free("released")
        elif timer == "lapse" and self.state.tentative:
            self.free("lapsed")
        elif timer == "lapse":
            self.withdraw("lapsed")

    def update(self) -> None:
        if self.state.stage != "free" or self.state.overlap is not None:
            self._apply_rules()

    def _apply_rules(self) -> None:
        if self.core.supply.failed:
            self.withdraw("no_power")
        if self.state.swinging:
            self.state.swinging = not holding.lock(self.core, self.name, self.needs)
        if self.state.stage == "setting":
            self._lock_when_ready()
        if self.state.stage == "releasing":
            release.watch(self)
        if self.is_locked:
            self._follow_train()
            self._update_authority()
            self._watch_passed_signals()
            self._update_signals()
        elif self.state.stage == "free" and self.overlap_is_due and not self.overrun:
            self._hold(len(self.sections), None)

    @property
    def overlap_is_due(self) -> bool:
        """Whether the overlap's time and the train's stopping time have both run (S12)."""
        return not self.timer_runs("overlap") and not self.timer_runs("stopping")

    @property
    def overrun(self) -> bool:
        """Whether a train is in the overlap with no route of its own."""
        sections = (self.core.sections[n] for n in (self.overlap.sections if self.overlap else ()))
        return any(section.may_hold_train and not section.route for section in sections)

    def _lock_when_ready(self) -> None:
        needs, points = self.needs, self.core.points
        in_place = all(points[name].lies(position) for name, position in needs.points.items())
        if in_place and conditions.route_clear(self, needs):
            holding.lock(self.core, self.name, needs)
            self.state.stage = "locked"
            self.state.passage = TrainProgress.starting(self._places)

    def _follow_train(self) -> None:
        state, progress, places = self.state, self.state.passage, self._places
        entered = progress.follow(places, onto_occupied=self.plan.kind == "shunt")
        if 1 in entered:
            state.entered = state.had_train = True
        if state.entered and state.stage == "locked":
            self.withdraw("train_entered")  # S10
            state.stage = "occupied"
        if len(places.ends) - 1 in entered and state.overlap is not None:
            self.start_timer("stopping", milliseconds(self.plan.stopping_s))
        if places.has_arrived(progress):
            self.free("train_passed", keep_overlap=True)
        elif places.ends[progress.released] > state.released:
            self._hold(places.ends[progress.released], state.overlap)

    def _watch_passed_signals(self) -> None:
        """Puts each main signal on the way to Stop for good once its stretch is unsafe (S9)."""
        for name in self.state.passing:
            leg = self.leg_after(name)
            if self.state.released > leg or conditions.unmet_beyond(self, leg):
                self.stop_passed_signal(name)

    def stop_passed_signal(self, name: str) -> None:
        self.state.passing = tuple(each for each in self.state.passing if each != name)

    def leg_after(self, signal: str) -> int:
        return next(i for i in self._block_legs if self.plan.legs[i].block_signal == signal)

    def _update_authority(self) -> None:
        state = self.state
        if state.authority == "none":
            return
        reason = conditions.unmet(self)
        if reason is None:
            if state.authority == "asked":
                state.passing = self.plan.passes
            state.authority, state.reason, state.tentative = "given", None, False
            self.stop_timer("lapse")
        elif state.authority == "given":
            self.withdraw(reason)
        else:
            state.reason = reason

    def visible_state(self) -> dict[str, Any]:
        overlap = self.overlap
        return {
            "state": self.state.stage,
            "reason": self.state.reason,
            "locked": self.is_locked,
            "start": self.plan.start,
            "destination": self.plan.destination,
            "overlap": list(overlap.sections) if overlap else [],
        }


def build(core: "Core") -> list[Equipment[Any]]:
    return [RouteLogic(core, plan) for plan in derive_table(core.layout).routes.values()]
