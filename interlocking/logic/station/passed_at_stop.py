"""Notices a train that passes a signal at Stop, and stops the signals in its way (S28)."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.layout.model import ROUTE_SIGNALS
from interlocking.layout.pieces import OPPOSITE, End
from interlocking.logic.aspects import RESTING
from interlocking.logic.equipment import Equipment
from interlocking.logic.line.describer import BerthStep
from interlocking.table.approach import braking_m
from interlocking.table.needs import RUN_OVER
from interlocking.table.survey import TrackSurvey

if TYPE_CHECKING:
    from interlocking.logic.core import Core

FAULT = "passed_at_stop"
_SIGNALS = (*ROUTE_SIGNALS, "block", "shunting")


class PassingState(Struct):
    was_occupied: bool = True
    ahead: list[str] = []  # the sections from the train to the next main signal


class PassingWatch(Equipment[PassingState]):
    """Watches the section behind one signal."""

    kind = "passing_watch"

    def __init__(self, core: "Core", name: str, survey: TrackSurvey) -> None:
        super().__init__(core, name, PassingState())
        self._survey = survey
        self._signal = core.signals[name]
        self._section = core.sections[survey.track.section_beyond(self._signal.spec.at) or ""]

    def connect(self) -> None:
        self.watch(self._section)

    def update(self) -> None:
        state, section = self.state, self._section
        is_new = section.occupied and not state.was_occupied and not section.state.doubted
        state.was_occupied = section.may_hold_train
        if is_new and was_passed(self):
            self._protect()
        elif state.ahead:
            sections = self.core.sections
            first = next((i for i, n in enumerate(state.ahead) if sections[n].may_hold_train), None)
            self._threaten([] if first is None else state.ahead[first:])

    def on_timer(self, timer: str) -> None:
        self._threaten([])
        self._signal.clear_fault(FAULT)

    def suspects(self) -> list[str]:
        """The signals at Stop that the section's new occupant must have passed, if any."""
        core, describer = self.core, self.core.describer
        if self._is_worked_by_hand() or self._trains_come_from_outside():
            return []
        barred: list[tuple[str, bool]] = []
        for joint in describer.ways_into(self._section.name):
            behind, passable = core.sections[joint.behind], describer.is_passable(joint)
            if not behind.is_detected:
                continue
            if (signal := self._barring_signal(joint)) is None:
                if behind.may_hold_train and (passable or self._called_on_over(joint)):
                    return []
            elif behind.occupied and not behind.state.doubted:
                barred.append((signal, passable))
        return [name for name, passable in barred if passable] or [name for name, _ in barred]

    def _is_worked_by_hand(self) -> bool:
        return any(p.state.local for p in self.core.points.values() if p.section is self._section)

    def _trains_come_from_outside(self) -> bool:
        """Whether the section is where trains enter the site, toward a signal at its other end."""
        track = self._survey.track
        ends = track.ends_of(self._section.name)
        is_open = any(getattr(track.beyond(end), "kind", None) == "open" for end in ends)
        return is_open and any(self._survey.signal_at(end, _SIGNALS) for end in ends)

    def _called_on_over(self, joint: BerthStep) -> bool:
        holds = self._section.state.holds
        behind = self.core.sections[joint.behind].state.holds
        return any(role == "call_on" and holder in behind for holder, role in holds.items())

    def _barring_signal(self, joint: BerthStep) -> str | None:
        """The signal at a joint, if it shows Stop to the movement that may come that way."""
        name = self._survey.signal_at(joint.left, _SIGNALS)
        if name is None or self.core.signals[name].state.lit not in RESTING:
            return None
        if self._called_on_over(joint):
            return None
        if (route := self._section.route) and self.core.describer.is_passable(joint):
            plan, kind = self.core.routes[route].plan, self.core.layout.signals[name].kind
            if name != plan.start and kind == ("block" if plan.kind == "shunt" else "shunting"):
                return None
        return name

    def _protect(self) -> None:
        core = self.core
        self._signal.clear_fault(FAULT)
        self._signal.raise_fault(FAULT, "fault")
        # By then the train has stopped, as the release of a route by hand assumes too.
        self.start_timer("stopped", self._signal.release_delay_ms)
        reach = self._reach()
        self._threaten([name for name, is_near in reach.items() if is_near])
        for name in reach:
            for holder, role in list(core.sections[name].state.holds.items()):
                if role == "call_on":
                    core.unit("call_on", holder).extinguish()
                elif role in RUN_OVER and core.routes[holder].plan.start != self.name:
                    core.routes[holder].withdraw("signal_passed")

    def _reach(self) -> dict[str, bool]:
        """The sections that the train can run into, and whether each lies before the next main
        signal. It may pass that one too, within its braking distance."""
        survey, track, points = self._survey, self._survey.track, self.core.points
        settings = self.settings
        reach_m = max(
            settings.protection_reach_m, braking_m(survey.layout, settings.line_speed_kmh)
        )
        found: dict[str, bool] = {}
        pending, seen = [(self._signal.spec.at, 0.0, True)], set()
        for left, distance_m, is_near in pending:
            entered = track.beyond(left)
            if not isinstance(entered, End) or entered in seen:
                continue
            if not is_near and distance_m >= reach_m:
                continue
            seen.add(entered)
            found.setdefault(track.section_at(entered), is_near)
            if (derailer := track.derailers_at.get(entered)) and points[derailer].lies("on"):
                continue
            ways = track.passages(entered)
            set_for = [
                p for p in ways if not any(points[n].lies(OPPOSITE[to]) for n, to in p.needs)
            ]
            for passage in set_for or ways:  # a point that lies against it is run through
                near = is_near and not survey.signal_at(passage.left, ROUTE_SIGNALS)
                pending.append((passage.left, distance_m + survey.length_m([passage]), near))
        return found

    def _threaten(self, names: list[str]) -> None:
        before, self.state.ahead = self.state.ahead, names
        for name in dict.fromkeys((*before, *names)):
            section = self.core.sections[name]
            if name not in names:
                section.state.threatened_by.remove(self.name)
                section.notify_holders()
            elif name not in before:
                section.state.threatened_by.append(self.name)
                section.notify_holders()


def was_passed(watch: PassingWatch) -> bool:
    return watch.name in watch.suspects()


def build(core: "Core") -> list[Equipment[Any]]:
    survey = TrackSurvey(core.layout)
    return [
        PassingWatch(core, name, survey)
        for name, spec in sorted(core.layout.signals.items())
        if spec.kind in _SIGNALS and survey.track.section_beyond(spec.at)
    ]
