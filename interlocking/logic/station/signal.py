"""What all signals share: lamps and their fallback (S20, S21), and proving the aspect (S8)."""

from typing import TYPE_CHECKING, Any, NamedTuple

from msgspec import Struct

from interlocking.logic.aspects import PROCEED, RESTING, with_working_lamps
from interlocking.logic.equipment import Equipment, Severity
from interlocking.logic.messages import Order
from interlocking.logic.units import milliseconds
from interlocking.table.approach import braking_m
from interlocking.table.derive import derive_table

if TYPE_CHECKING:
    from interlocking.logic.core import Core
    from interlocking.logic.station.route import RouteLogic
    from interlocking.logic.station.section import SectionLogic

_LAMP_FAULTS: dict[str, tuple[str, Severity]] = {
    "red": ("red_lamp_failed", "disturbance"),
    "aux-red": ("aux_red_lamp_failed", "disturbance"),
    "green": ("green_lamp_failed", "disturbance"),
    "yellow": ("yellow_lamp_failed", "fault"),
    "white": ("white_lamp_failed", "fault"),
}
_EXPECT_STOP = ("caution", "limit_expect_stop")


class WayAhead(NamedTuple):
    """The track from a signal's joint to that of the signal which it announces (S27)."""

    next_signal: str | None
    ends_at_stop: bool  # with no next signal
    length_m: float
    speed_kmh: float


class SignalState(Struct):
    ordered: str = "stop"
    lit: str = "stop"
    aspect: str = "stop"
    failed: list[str] = []
    held_by: list[str] = []  # the routes that it protects
    route: str | None = None  # the one that starts here and is not yet passed
    call_on: str | None = None  # "waiting" for crossings, "lit", or "standing" with its light out
    halted: bool = False  # a block signal put to Stop by command
    approached: bool = False
    announced: bool = False
    stop_within_m: float | None = None  # S27: the way to a Stop that is too near to brake for


class SignalLogic(Equipment[SignalState]):
    """The base of each kind of signal's logic."""

    kind = "signal"
    safe_aspect = "stop"

    def __init__(self, core: "Core", name: str) -> None:
        super().__init__(core, name, SignalState())
        core.signals[name] = self
        self.spec = core.layout.signals[name]
        self.unwarned_s = approach = derive_table(core.layout).approaches.get(name, {})
        self.approach: list[SectionLogic] = [core.sections[section] for section in approach]
        self.routes_leading: list[RouteLogic] = []  # those that end on its approach
        delay_s = self.spec.release_delay_s or self.settings.release_delay_s
        self.release_delay_ms = milliseconds(delay_s)

    def connect(self) -> None:
        self.watch(self.core.supply)

    def wanted_aspect(self) -> str:
        raise NotImplementedError

    def way_ahead(self) -> WayAhead | None:
        """Where the signal leads while it shows proceed."""
        return None

    @property
    def aspect(self) -> str:
        """The aspect that the signal shows.

        A permissive aspect counts only once the field has lit one.
        """
        return self.state.aspect

    @property
    def announced_as(self) -> str:
        """The aspect that the signal before must announce.

        If this one's warning comes too late for braking, that signal must give it too (S27).
        """
        return self.state.aspect if self.state.stop_within_m is None else "stop"

    @property
    def proved_at_stop(self) -> bool:
        return self.state.aspect == "stop" and self.state.lit == "stop"

    @property
    def call_on_stands(self) -> bool:
        return self.state.call_on is not None

    @property
    def users(self) -> list[str]:
        """The route and the call-on that may clear it."""
        route = [self.state.route] if self.state.route else []
        return [*route, self.name] if self.call_on_stands else route

    def can_light(self, aspect: str) -> bool:
        unproved = self.has_fault("aspect_not_proved")
        return not unproved and self._lightable(aspect) not in RESTING

    def _lightable(self, aspect: str) -> str:
        return with_working_lamps(aspect, self.state.failed)

    def hold(self, holder: str) -> None:
        self.state.held_by.append(holder)
        self.schedule_update()

    def release(self, holder: str) -> None:
        self.state.held_by.remove(holder)
        self.schedule_update()

    def note_route(self, route: str, starts_here: bool) -> None:
        if starts_here:
            self.state.route = route
        elif self.state.route == route:
            self.state.route = None

    def on_indication(self, what: str, value: Any, part: str | None) -> None:
        state = self.state
        if what == "lit":
            state.lit = value
        elif what == "lamp" and part in _LAMP_FAULTS:
            failed = {*state.failed} - {part} if value else {*state.failed, part}
            state.failed = sorted(failed)
            self.set_fault(*_LAMP_FAULTS[part], present=not value)
            self.set_fault("signal_dark", "fault", self._lightable(self.safe_aspect) == "dark")
        elif what == "lamp" and value:
            self.clear_fault("aspect_not_proved")
        self._notify_holders()

    def _notify_holders(self) -> None:
        self.changed()
        self.core.update_holders(self.state.held_by)

    def on_timer(self, timer: str) -> None:
        if timer == "proving":
            self.raise_fault("aspect_not_proved", "fault", aspect=self.state.ordered)

    def update(self) -> None:
        state = self.state
        usable = not self.core.supply.failed and not self.has_fault("aspect_not_proved")
        ordered = self._lightable(self.wanted_aspect() if usable else self.safe_aspect)
        if ordered != state.ordered or "aspect" not in self.status.ordered:
            stepping_down = ordered in _EXPECT_STOP and state.ordered in PROCEED
            restrictive = stepping_down or ordered in (*RESTING, self.safe_aspect)
            self.order("aspect", ordered, permissive=not restrictive)
            state.ordered = ordered
        self.order("brightness", self.core.supply.state.brightness)
        if ordered == state.lit:
            self.stop_timer("proving")
        elif not self.timer_runs("proving") and not self.has_fault("aspect_not_proved"):
            self.start_timer("proving", milliseconds(self.settings.aspect_proving_s))
        aspect = self._shown_aspect()
        stop_within_m = self._stop_too_near_m() if aspect in PROCEED else None
        if (aspect, stop_within_m) != (state.aspect, state.stop_within_m):
            state.aspect, state.stop_within_m = aspect, stop_within_m
            self._notify_holders()
        self.rank = 1 if aspect in RESTING else 4  # the first to go to Stop, and the last to clear

    def _stop_too_near_m(self) -> float | None:
        """The distance to the next Stop, if it is less than a braking distance."""
        if (way := self.way_ahead()) is None:
            return None
        distance_m = self.spec.setback_m + way.length_m
        if way.next_signal is not None:
            following = self.core.signals[way.next_signal]
            if following.announced_as in PROCEED:
                return None
            distance_m += (following.state.stop_within_m or 0.0) - following.spec.setback_m
        elif not way.ends_at_stop:
            return None
        return distance_m if distance_m < braking_m(self.core.layout, way.speed_kmh) else None

    def _shown_aspect(self) -> str:
        state = self.state
        return "stop" if state.ordered not in RESTING and state.lit in RESTING else state.ordered

    def visible_state(self) -> dict[str, Any]:
        state = self.state
        return {
            "state": state.aspect,
            "locked": bool(state.held_by),
            "held_by": sorted(state.held_by),
            "announced": state.announced,
            "health": self.health,
        }

    def safe_orders(self) -> list[Order]:
        return [Order(self.name, "aspect", self.safe_aspect)]
