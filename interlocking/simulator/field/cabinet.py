"""A crossing's simulated cabinet: lamp circuits, supplies, channels and contacts."""

from datetime import date
from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.layout import crossing_parts
from interlocking.logic.units import milliseconds
from interlocking.logic.verbs import Arg, Refusal, Verb
from interlocking.simulator.field.arguments import choice_argument, number_argument
from interlocking.simulator.field.device import Device
from interlocking.simulator.field.drives import Drives

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

_MONTHS = tuple(str(month) for month in range(1, 13))
STEPS = (
    Verb("obstacle", ("crossing",), (Arg("presence", ("on", "off")),), handler="cabinet"),
    Verb(
        "weather", ("crossing",), (Arg("celsius"), Arg("month", _MONTHS, True)), handler="cabinet"
    ),
    Verb("local-panel", ("crossing",), (Arg("switch", ("on", "off")),), handler="cabinet"),
    Verb("calendar", ("crossing",), (Arg("date"),), handler="cabinet"),
)

BATTERY_LIFE_S = 8 * 3600
_WEAK_BATTERY_V = 20.5
# A failure's word, the contact that shows it, and the kind of part that has such a contact.
_CONTACTS = {
    "filament": ("lamp_filament", "lamp"),
    "boom": ("boom_broken", "boom"),
    "charger": ("charger_failed", "charger"),
    "mains": ("mains_lost", None),
    "door": ("door_open", None),
    "link": ("link_lost", None),
}
_LOAD_FAILURES = {
    "lamp": "lamp",
    "dim": "lamp",
    "overcurrent": "lamp",
    "boom-lamp": "boom",
    "heater": "heater",
    "control-lamp": "control",
}
_DEAD = {"lamp", "boom-lamp", "heater", "control-lamp"}


class CabinetState(Struct):
    amps: dict[str, float]
    volts: dict[str, float]
    failed: list[str] = []  # "word/part", for all but channels
    untested: list[str] = []  # loads whose change waits for a test
    channels: dict[str, str] = {}
    contacts: list[str] = []
    site_power: bool = True
    drained: bool = False
    heating: bool = False
    obstacle: bool = False
    local_panel: bool = False
    temperature_c: float = 10.0
    month: int = 1
    day: int = 1
    date: str = ""  # as last set; `weather` may have chosen another month since


class Cabinet(Device[CabinetState]):
    kind = "cabinet"

    def __init__(self, field: "Field", name: str) -> None:
        self.spec = field.layout.crossings[name]
        self.loads = crossing_parts.loads(self.spec)
        amps = {name: load.limits.nominal_a for name, load in self.loads.items()}
        volts = dict.fromkeys(crossing_parts.BATTERIES, crossing_parts.BATTERY_FLOAT_V)
        super().__init__(field, name, CabinetState(amps, volts))
        absent = {"heater"} - self.loads.keys()
        absent |= set() if "control 1" in self.loads else {"control-lamp"}
        absent |= set() if self.spec.barriers.pairs else {"boom", "boom-lamp"}
        words = (*_LOAD_FAILURES, *_CONTACTS, "battery", "channel")
        self.failures = tuple(word for word in words if word not in absent)

    def connect(self) -> None:
        self._drives: Drives = self.field.unit("crossing", self.name)
        self.watch(self._drives)

    def report(self) -> None:
        state = self.state
        self.indicate("contacts", list(state.contacts))
        self.indicate("channels", dict(state.channels))
        self.indicate("obstacle", state.obstacle)
        self.indicate("weather", [state.temperature_c, state.month])
        self.indicate("day", state.day)
        for load in self.loads:
            self.report_current(load)
        for battery in crossing_parts.BATTERIES:
            self.report_battery(battery)

    def report_current(self, load: str) -> None:
        limits = self.loads[load].limits
        amps = self.state.amps.get(load, limits.nominal_a)
        failed = {f.partition("/")[0] for f in self.state.failed if f.endswith(f"/{load}")}
        if failed & _DEAD:
            amps = 0.0
        elif "overcurrent" in failed:
            amps = limits.max_a * 1.25
        elif "dim" in failed:
            amps = (limits.min_a + limits.dim_a) / 2
        self.indicate("current", round(amps, 3), load)

    def report_battery(self, battery: str) -> None:
        weak = self.state.drained or f"battery/battery {battery}" in self.state.failed
        volts = _WEAK_BATTERY_V if weak else self.state.volts[battery]
        self.indicate("battery", round(volts, 2), battery)

    def do_obstacle(self, presence: str) -> None:
        self.state.obstacle = presence == "on"
        self.indicate("obstacle", self.state.obstacle)

    def do_weather(self, celsius: str, month: str | None = None) -> None:
        state = self.state
        state.temperature_c = number_argument(celsius, "°C", signed=True)
        state.month = int(month or state.month)
        self.indicate("weather", [state.temperature_c, state.month])

    def do_local_panel(self, position: str) -> None:
        self.state.local_panel = position == "on"

    def do_calendar(self, text: str) -> None:
        try:
            today = date.fromisoformat(text)
        except ValueError:
            raise Refusal("bad_arguments", text=f"'{text}' is no date such as 2026-11-30") from None
        state = self.state
        state.date, state.month, state.day = today.isoformat(), today.month, today.day
        self.indicate("day", state.day)
        self.indicate("weather", [state.temperature_c, state.month])

    def on_order(self, what: str, value: Any, part: str | None) -> None:
        if what == "heater":
            self.state.heating = value

    def on_power(self, on: bool) -> None:
        self.state.site_power = on

    def fail(self, what: str, *args: str) -> None:
        state = self.state
        if what == "channel":
            output = choice_argument(args[1:], ("dead", "on", "off"), "channel output")
            state.channels[choice_argument(args, crossing_parts.CHANNELS[::-1], "channel")] = output
            self.indicate("channels", dict(state.channels))
        elif f"{what}/{(part := self._part(what, args))}" not in state.failed:
            state.failed.append(f"{what}/{part}")
            if what == "battery":
                self.report_battery(part.removeprefix("battery "))
            elif what in _LOAD_FAILURES and part not in state.untested:
                state.untested.append(part)

    def repair(self, what: str, *args: str) -> None:
        """Repairs the named part, or all of them. A maintainer tries a new lamp at once."""
        state = self.state
        if what == "channel":
            state.channels = {c: out for c, out in state.channels.items() if args and c != args[0]}
            self.indicate("channels", dict(state.channels))
            return
        prefix = f"{what}/{self._part(what, args) if args else ''}"
        named = [f for f in state.failed if f == prefix or (not args and f.startswith(prefix))]
        for failure in named:
            state.failed.remove(failure)
            part = failure.partition("/")[2]
            if what == "battery":
                self.report_battery(part.removeprefix("battery "))
            elif what in _LOAD_FAILURES:
                self.report_current(part)

    def _part(self, what: str, args: tuple[str, ...]) -> str:
        """The part that a failure means: the one named, or else the first."""
        kind = _LOAD_FAILURES.get(what) or _CONTACTS.get(what, (what, what))[1]
        if kind is None:
            return ""
        if kind == "heater":
            return kind
        if kind in ("battery", "charger"):
            return f"{kind} {choice_argument(args, crossing_parts.BATTERIES, kind)}"
        numbers = dict.fromkeys(load.split()[1] for load in self.loads if load.startswith(kind))
        part = f"{kind} {choice_argument(args, list(numbers), kind)}"
        if kind != "lamp":
            return part
        lamps = ("red", *crossing_parts.OTHER_LAMPS[self.spec.road_signals.kind])
        lamp = choice_argument(args[1:], lamps, "lamp")
        return part if lamp == "red" else f"{part} {lamp}"

    def _is_on(self, load: str) -> bool:
        kind, drives = self.loads[load].kind, self._drives.state
        if kind == "heater":
            return self.state.heating
        if kind == "control":
            return drives.control_signal == "protected"
        return drives.warning if kind == "boom" else kind in drives.lights.split("_")

    def on_timer(self, timer: str) -> None:
        if timer == "cold-test":
            self._test(self.state.untested)
        else:
            self._drain(True)

    def update(self) -> None:
        state = self.state
        self._test([load for load in state.untested if self._is_on(load)])
        # X8. A test that could find nothing new is not simulated.
        if state.untested and not self.timer_runs("cold-test"):
            period_ms = milliseconds(self.spec.lamps.cold_test_s)
            self.start_timer("cold-test", period_ms - self.now_ms % period_ms)
        if (contacts := self._contacts()) != state.contacts:
            state.contacts = contacts
            self.indicate("contacts", list(contacts))
        chargers = sum(contact.startswith("charger_failed") for contact in contacts)
        if "mains_lost" not in contacts and chargers < len(crossing_parts.BATTERIES):
            self.stop_timer("batteries")
            self._drain(False)
        elif not state.drained and not self.timer_runs("batteries"):
            self.start_timer("batteries", BATTERY_LIFE_S * 1000)

    def _test(self, loads: list[str]) -> None:
        for load in loads:
            self.report_current(load)
        self.state.untested = [load for load in self.state.untested if load not in loads]

    def _drain(self, drained: bool) -> None:
        if drained != self.state.drained:
            self.state.drained = drained
            for battery in crossing_parts.BATTERIES:
                self.report_battery(battery)

    def _contacts(self) -> list[str]:
        failures = (failure.partition("/") for failure in self.state.failed)
        found = {
            f"{_CONTACTS[w][0]}/{part}".rstrip("/") for w, _, part in failures if w in _CONTACTS
        }
        found |= {
            f"drive_failed/{n}" for n, boom in self._drives.state.booms.items() if boom.failed
        }
        found |= {"local_panel_on"} if self.state.local_panel else set()
        return sorted(found if self.state.site_power else {*found, "mains_lost"})


def build(field: "Field") -> list[Device[Any]]:
    names = sorted(field.layout.crossings)
    return [device(field, name) for name in names for device in (Drives, Cabinet)]
