"""Judges a crossing's equipment, and holds each fault until its reset (X6, X8, X11, X12)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from interlocking.layout import crossing_parts
from interlocking.logic.equipment import Severity
from interlocking.logic.units import milliseconds

if TYPE_CHECKING:
    from interlocking.logic.crossing.controller import CrossingController

_FAULTS = (
    *("barrier_timeout", "boom_broken", "link_lost", "channel_disagreement", "power_lost"),
    "obstacle_remains",
)
# The layout's words for the defects that it may class either way.
_SETTABLE = {
    "lamp": "lamp_failed",
    "filament": "lamp_filament",
    "dim": "lamp_dim",
    "overcurrent": "lamp_overcurrent",
    "boom_lamp": "boom_lamp_failed",
    "heater": "heater_failed",
    "release_lamp": "release_lamp_failed",
    "control_lamp": "control_lamp_failed",
}
# For each kind of load but a red or yellow lamp, the code for a current outside its limits.
_LOAD_CODES = {
    "white": "release_lamp_failed",
    "green": "release_lamp_failed",
    "control": "control_lamp_failed",
    "boom": "boom_lamp_failed",
    "heater": "heater_failed",
}
# A drive's own contact raises nothing, as only the travel time does; it bars the reset.
_DRIVE_FAILED = "drive_failed"


class Supervision:
    """The faults and disturbances of one crossing."""

    def __init__(self, crossing: "CrossingController") -> None:
        self._crossing = crossing
        self._loads = crossing_parts.loads(crossing.spec)
        self._faults = {*_FAULTS, *(_SETTABLE[word] for word in crossing.spec.lamps.faults)}

    def note(
        self, code: str, present: bool, ref: str | None = None, modules: Sequence[str] = ()
    ) -> None:
        """Reports whether a defect is present.

        A disturbance lasts as long as its cause; a fault, until a reset as well.
        """
        crossing, state = self._crossing, self._crossing.state
        severity: Severity = "fault" if code in self._faults else "disturbance"
        if severity == "fault":
            key = code if ref is None else f"{code}/{ref}"
            state.unrepaired = [k for k in state.unrepaired if k != key] + [key] * present
        if present:
            state.sounding |= not crossing.has_fault(code, ref)
            crossing.raise_fault(code, severity, ref=ref, **self._naming(modules, ref))
        elif severity == "disturbance":
            crossing.clear_fault(code, ref)

    def note_once(self, code: str, ref: str, modules: Sequence[str]) -> None:
        """Raises a fault whose cause cannot be seen to last."""
        self.note(code, True, ref, modules)
        self.note(code, False, ref)

    def _naming(self, modules: Sequence[str], ref: str | None) -> dict[str, Any]:
        """The members of a fault's event that name what to replace."""
        if not modules and ref in self._loads:
            modules = [self._loads[ref].module]
        own_names = self._crossing.spec.modules
        named = ", ".join(f"{m}: {own_names[m]}" if m in own_names else m for m in modules)
        return {"module": named, "text": named} if named else {}

    def note_disagreement(self) -> None:
        stuck = [f"channel {name}" for name in self._crossing.state.stuck_channels]
        self.note("channel_disagreement", True, modules=stuck)

    @property
    def linked(self) -> bool:
        return "link_lost" not in self._crossing.state.contacts

    @property
    def local(self) -> bool:
        """Whether the cabinet's own panel is switched on."""
        return "local_panel_on" in self._crossing.state.contacts

    def control_lamp_out(self, track: str) -> bool:
        """Whether drivers on a track find a control signal dark."""
        lamps = (name for name, load in self._loads.items() if load.track == track)
        return any(self._crossing.has_fault("control_lamp_failed", name) for name in lamps)

    def visible_state(self) -> dict[str, Any]:
        """What the desk shows of the cabinet, good or bad (H5)."""
        crossing, state = self._crossing, self._crossing.state
        numbers = crossing_parts.BATTERIES
        return {
            "mains": "mains_lost" not in state.contacts,
            "chargers": [f"charger_failed/charger {n}" not in state.contacts for n in numbers],
            "batteries": [n not in state.flat_batteries for n in numbers],
            "door": "open" if "door_open" in state.contacts else "closed",
            "link": self.linked,
            "may_reset": crossing.faulty and self.repaired,
        }

    @property
    def repaired(self) -> bool:
        state = self._crossing.state
        return not state.unrepaired and not any(_DRIVE_FAILED in c for c in state.contacts)

    @property
    def switches_on(self) -> bool:
        """Whether a fault switches the crossing on (X6).

        Any does, except a broken boom that the layout lets reopen.
        """
        spared = "boom_broken" if self._crossing.spec.barriers.reopen_with_broken_boom else None
        return any(code != spared for code, _ in self._open_faults())

    def reset(self) -> None:
        for code, ref in self._open_faults():
            self._crossing.clear_fault(code, ref or None)

    def _open_faults(self) -> list[tuple[str, str]]:
        faults = self._crossing.status.faults
        return [key.partition("/")[::2] for key, severity in faults.items() if severity == "fault"]

    def read(self, what: str, value: Any, part: str | None) -> None:
        if what == "contacts":
            self._contacts(list(value))
        elif what == "current" and part in self._loads:
            self._current(part, float(value))
        elif what == "battery" and part is not None:
            self._battery(part, float(value))
        elif what == "channels":
            self._crossing.state.stuck_channels = dict(sorted(value.items()))

    def _contacts(self, contacts: list[str]) -> None:
        state = self._crossing.state
        before, state.contacts = state.contacts, contacts
        for contact in sorted({*before, *contacts}):
            code, _, ref = contact.partition("/")
            if code != _DRIVE_FAILED:
                modules = {"link_lost": ["modem"], "charger_failed": [ref]}.get(code, ())
                self.note(code, contact in contacts, ref or None, modules)
        if not self.local and self._crossing.spec.kind != "manual":
            state.keeper_closed = False
        self._power()

    def _current(self, load: str, amps: float) -> None:
        kind, limits = self._loads[load][:2]
        quantity = "heater_current" if kind == "heater" else "lamp_current"
        self._crossing.measure(quantity, amps, "A", load)
        if kind in ("boom", "heater"):
            self.note(_LOAD_CODES[kind], not limits.dim_a <= amps <= limits.max_a, load)
        else:
            self.note(_LOAD_CODES.get(kind, "lamp_failed"), amps < limits.min_a, load)
            self.note("lamp_dim", limits.min_a <= amps < limits.dim_a, load)
            self.note("lamp_overcurrent", amps > limits.max_a, load)

    def _battery(self, battery: str, volts: float) -> None:
        state, low = self._crossing.state, volts < crossing_parts.BATTERY_LOW_V
        self._crossing.measure("battery_voltage", volts, "V", f"battery {battery}")
        state.flat_batteries = [b for b in state.flat_batteries if b != battery] + [battery] * low
        self.note("battery_low", low, f"battery {battery}", [f"battery {battery}"])
        self._power()

    def _power(self) -> None:
        state = self._crossing.state
        chargers_failed = sum(contact.startswith("charger_failed") for contact in state.contacts)
        unfed = "mains_lost" in state.contacts or chargers_failed == len(crossing_parts.BATTERIES)
        self.note(
            "power_lost", unfed and len(state.flat_batteries) == len(crossing_parts.BATTERIES)
        )

    def vote(self, needed: bool) -> bool:
        """Whether either channel switches the crossing on (X11).

        A dead one counts as on, and agrees with nothing.
        """
        crossing = self._crossing
        stuck = crossing.state.stuck_channels
        if not stuck and not crossing.state.unrepaired:
            crossing.stop_timer("disagreement")
            return needed
        own = "on" if needed else "off"
        votes = [stuck.get(channel, own) for channel in crossing_parts.CHANNELS]
        if not stuck:
            self.note("channel_disagreement", False)
        if set(votes) == {own}:
            crossing.stop_timer("disagreement")
        elif not (crossing.timer_runs("disagreement") or self._disagreement_known):
            crossing.start_timer("disagreement", milliseconds(crossing.spec.disagreement_s))
        return any(vote != "off" for vote in votes)

    @property
    def _disagreement_known(self) -> bool:
        return "channel_disagreement" in self._crossing.state.unrepaired

    def count_entries(self) -> None:
        """Counts each change into a disturbance or a fault (X6)."""
        crossing, health = self._crossing, self._crossing.health
        if health != crossing.state.health:
            crossing.state.health = health
            if health == "healthy":
                crossing.state.sounding = False
            else:
                crossing.count(f"crossing_{health}")
