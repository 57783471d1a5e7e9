"""The commands that ask for, cancel and release the routes of one signal (S1, S14, S15)."""

from typing import TYPE_CHECKING, Any

from interlocking.layout.problems import suggest
from interlocking.logic.equipment import Equipment, NoState
from interlocking.logic.station import release
from interlocking.logic.station.call_on import CallOn
from interlocking.logic.verbs import Refusal
from interlocking.table.derive import derive_table
from interlocking.table.survey import HOLDABLE_SIGNALS

if TYPE_CHECKING:
    from interlocking.logic.core import Core
    from interlocking.logic.station.route import RouteLogic


class RouteCommands(Equipment[NoState]):
    kind = "route_keys"

    def __init__(self, core: "Core", name: str) -> None:
        super().__init__(core, name, NoState())
        self._table = derive_table(core.layout)
        self._routes = [core.routes[plan.name] for plan in self._table.starting_at[name]]

    def do_set_route(self, destination: str, via: str | None = None) -> None:
        plan = self._table.find(self.name, destination, via)
        if plan is None:
            raise Refusal("no_route", text=self._why_no_route(destination, via))
        self.core.routes[plan.name].request()

    def _why_no_route(self, destination: str, via: str | None) -> str:
        text = f"no route leads from '{self.name}' to '{destination}'"
        named = f"{self.name}-{destination}" + (f"/{via}" if via else "")
        if named in self._table.forbidden:
            return f"the layout forbids route {named}"
        if self._table.find(self.name, destination):
            return f"{text} by way of '{via}'"
        return f"{text}; {suggest(destination, {r.plan.destination for r in self._routes})}"

    def do_cancel_route(self) -> None:
        route = self._standing_route()
        if route is None:
            raise self._no_route()
        if route.state.stage != "setting":
            raise Refusal("already_locked", route.name)
        route.free("cancelled")

    def do_release_route(self) -> None:
        """Releases the signal's route, and the call-on that was given over it or in its place."""
        route, call_on = self._standing_route(), self._releasable_call_on()
        if route is not None and route.state.stage == "releasing" and call_on is not None:
            route = None
        elif route is None and call_on is None:
            raise self._no_route()
        if route is not None and route.state.stage == "setting":
            raise Refusal("not_locked", route.name)
        if route is not None and route.state.stage == "releasing":
            raise Refusal("already_releasing", route.name)
        signal = self.core.signals[self.name]
        # A route that was set after the call-on's train had gone by is another train's.
        is_newer = route is not None and route.name == signal.state.route
        self.count("route_release")
        if call_on is not None and (signal.call_on_stands or not is_newer):
            call_on.release()
        if route is not None:
            release.begin(route)

    def _releasable_call_on(self) -> CallOn | None:
        call_on = self.core.units.get(f"call_on:{self.name}")
        if isinstance(call_on, CallOn) and call_on.stands and not call_on.is_releasing:
            return call_on
        return None

    def _no_route(self) -> Refusal:
        if self.core.signals[self.name].call_on_stands and not self._releasable_call_on():
            return Refusal("already_releasing", self.name)
        return Refusal("no_route", text=f"no route is set from '{self.name}'")

    def _standing_route(self) -> "RouteLogic | None":
        """The route that a cancellation or release means.

        It is the newest, and failing that one whose overlap an occupation keeps past its time.
        """
        standing = [
            route
            for route in self._routes
            if route.state.stage != "free" or (route.overrun and route.overlap_is_due)
        ]
        return min(
            standing, key=lambda r: (r.state.stage == "releasing", r.state.released), default=None
        )


def build(core: "Core") -> list[Equipment[Any]]:
    signals = sorted(core.layout.signals.items())
    return [RouteCommands(core, name) for name, spec in signals if spec.kind in HOLDABLE_SIGNALS]
