"""Signals that routes clear (S16, S24), and the distant signals that announce them."""

from typing import TYPE_CHECKING, Any

from interlocking.logic.aspects import proceed_aspect
from interlocking.logic.equipment import Equipment
from interlocking.logic.station.signal import SignalLogic, WayAhead
from interlocking.logic.verbs import Refusal
from interlocking.table.survey import HOLDABLE_SIGNALS, TrackSurvey

if TYPE_CHECKING:
    from interlocking.logic.core import Core
    from interlocking.logic.station.route import RouteLogic


class StationSignal(SignalLogic):
    """A signal that a route or a call-on clears."""

    def wanted_aspect(self) -> str:
        state = self.state
        if state.call_on == "lit":
            return "call_on"
        if passing := self._passing_route():
            return passing.aspect_at(passing.leg_after(self.name))
        route = self.core.routes[state.route] if state.route else None
        return route.aspect_at(0) if route and route.state.authority == "given" else "stop"

    def _passing_route(self) -> "RouteLogic | None":
        """The route that runs past this signal and has cleared it."""
        if not self.spec.passable or self.state.held_by:
            return None
        beyond = self.core.layout.track.section_beyond(self.spec.at) or ""
        route = self.core.routes.get(self.core.sections[beyond].route or "")
        return route if route and self.name in route.state.passing else None

    def way_ahead(self) -> WayAhead | None:
        if passing := self._passing_route():
            return passing.way_from(passing.leg_after(self.name))
        return self.core.routes[self.state.route].way_from(0) if self.state.route else None

    def do_stop_signal(self) -> None:
        """Puts the signal to Stop, or keeps it there if it is about to clear (S16)."""
        route = self.core.routes[self.state.route] if self.state.route else None
        asked = route is not None and route.state.authority != "none"
        called_on = self.state.call_on in ("waiting", "lit")
        passing = self._passing_route()
        if not asked and not called_on and passing is None:
            raise Refusal("at_stop", self.name)
        self.count("signal_stop")
        if passing is not None:
            passing.stop_passed_signal(self.name)
        if route is not None:
            route.withdraw("signal_stopped")
        if called_on:
            self.core.unit("call_on", self.name).put_out()

    def do_resume_signal(self) -> None:
        raise Refusal("wrong_kind", text=f"'{self.name}' is cleared by asking for its route")


class EntrySignal(StationSignal):
    """An entry signal, which announces a train until it has left the approach (S24)."""

    def __init__(self, core: "Core", name: str, approach: tuple[str, ...]) -> None:
        super().__init__(core, name)
        self._announcing = [core.sections[section] for section in approach]

    def connect(self) -> None:
        super().connect()
        self.watch(*self._announcing)

    def on_indication(self, what: str, value: Any, part: str | None) -> None:
        if what == "contact":
            self._announce_train("contact")
        else:
            super().on_indication(what, value, part)

    def update(self) -> None:
        state = self.state
        approached = any(section.occupied for section in self._announcing)
        if approached and not state.approached:
            self._announce_train("approach")
        elif state.approached and not approached:
            state.announced = False
        state.approached = approached
        super().update()

    def _announce_train(self, by: str) -> None:
        if self._is_leaving():
            return
        occupied = [section for section in self._announcing if section.occupied]
        self.state.announced = bool(occupied)
        number = next((section.state.train for section in occupied if section.state.train), None)
        self.emit("train.announced", by=by, sound=True, train=number)

    def _is_leaving(self) -> bool:
        nearest = self._announcing[0]
        if nearest.route is not None:
            return self.core.routes[nearest.route].plan.end_signal != self.name
        return nearest.occupied and self.state.approached and not self.state.announced


class DistantSignal(SignalLogic):
    """A signal that announces its main signal.

    It has no red lamp: its most restrictive aspect is `caution`, and failing that it is dark.
    """

    safe_aspect = "caution"

    def __init__(self, core: "Core", name: str, main: str | None) -> None:
        super().__init__(core, name)
        self._main = main

    def connect(self) -> None:
        super().connect()
        if self._main is not None:
            self.watch(self.core.signals[self._main])

    def wanted_aspect(self) -> str:
        main = self.core.signals[self._main].announced_as if self._main else "stop"
        return proceed_aspect(False, main)

    def _lightable(self, aspect: str) -> str:
        lightable = super()._lightable(aspect)
        return "dark" if lightable == "stop" else lightable

    def _shown_aspect(self) -> str:
        shown = super()._shown_aspect()
        return self._lightable("caution") if shown == "stop" else shown

    def do_stop_signal(self) -> None:
        raise Refusal("wrong_kind", text=f"'{self.name}' follows its main signal; stop that one")

    do_resume_signal = do_stop_signal


def build(core: "Core") -> list[Equipment[Any]]:
    survey = TrackSurvey(core.layout)
    units: list[Equipment[Any]] = []
    for name, spec in sorted(core.layout.signals.items()):
        if spec.kind == "entry":
            units.append(EntrySignal(core, name, survey.track_before(name)))
        elif spec.kind in HOLDABLE_SIGNALS:
            units.append(StationSignal(core, name))
        elif spec.kind == "distant":
            units.append(DistantSignal(core, name, survey.announced_by(name)))
    return units
