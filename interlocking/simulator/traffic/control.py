"""The `traffic` step, which switches a site's simulated life on and off."""

import re
from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.layout.parts import seconds_after_midnight
from interlocking.logic.verbs import Arg, Refusal, Verb
from interlocking.simulator.field.arguments import choice_argument, number_argument
from interlocking.simulator.field.device import Device
from interlocking.simulator.traffic.dispatcher import Dispatcher
from interlocking.simulator.traffic.equipment_wear import Wear
from interlocking.simulator.traffic.panel import DAY_MS, LineLamp, LineLampState, RouteLamp, Staff
from interlocking.simulator.traffic.repairs import LostTrainSearch, LostTrainState, Repairs
from interlocking.simulator.traffic.signaller import Signaller
from interlocking.simulator.traffic.timetable import Timetable, TrainStart, TrainStartState
from interlocking.table.derive import derive_table

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

STEPS = (
    Verb(
        "traffic",
        args=(Arg("pace", ("on", "live", "off")), Arg("option=value", optional=True, repeats=True)),
        handler="traffic",
    ),
)
_TRAINS_PER_DAY = 24.0
_FAILURES_PER_DAY = 1.2
_MOST_PER_DAY = 2000


class TrafficState(Struct):
    pace: str | None = None  # None until it is first switched on
    trains_per_day: float = _TRAINS_PER_DAY
    failures_per_day: float = _FAILURES_PER_DAY
    midnight_ms: int = 0


class Traffic(Device[TrafficState]):
    """The switch and pace of a site's simulated traffic.

    Switched off, it starts nothing new but sees its trains out and its repairs through.
    """

    kind = "traffic"

    def __init__(self, field: "Field") -> None:
        super().__init__(field, "", TrafficState())
        self.repairs, self.wear = Repairs(field), Wear(field)
        self.staff: list[Staff[Any]] = [
            *(self.repairs, self.wear),
            *(Dispatcher(field), Timetable(field), Signaller(field)),
            *(LostTrainSearch(field, name, LostTrainState()) for name in _block_sections(field)),
        ]

    @property
    def running(self) -> bool:
        return self.state.pace in ("on", "live")

    @property
    def live(self) -> bool:
        return self.state.pace == "live"

    @property
    def time_of_day_ms(self) -> int:
        return (self.now_ms - self.state.midnight_ms) % DAY_MS

    def do_traffic(self, pace: str, *words: str) -> None:
        state, options = self.state, dict(word.partition("=")[::2] for word in words)
        for key in options:
            choice_argument([key], ("trains", "failures", "time"), "option")
        trains = _per_day(options, "trains", state.trains_per_day)
        failures = _per_day(options, "failures", state.failures_per_day)
        if "time" in options:
            if not re.fullmatch(r"([01]?\d|2[0-3])(:[0-5]\d){1,2}", options["time"]):
                raise Refusal("bad_arguments", text=f"'{options['time']}' is no time such as 06:45")
            state.midnight_ms = self.now_ms - seconds_after_midnight(options["time"]) * 1000
        state.pace, state.trains_per_day, state.failures_per_day = pace, trains, failures
        if self.running:
            for member in self.staff:
                member.begin()


def _block_sections(field: "Field") -> list[str]:
    """The sections that may lose a train, which without block signals or lines none can."""
    layout = field.layout
    has_block = layout.lines or any(signal.kind == "block" for signal in layout.signals.values())
    return sorted(layout.sections) if has_block else []


def _per_day(options: dict[str, str], key: str, standing: float) -> float:
    value = number_argument(options[key], f"{key} a day") if key in options else standing
    if value > _MOST_PER_DAY:
        raise Refusal("bad_arguments", text=f"{key}={value:g} is too many; {_MOST_PER_DAY} at most")
    return value


def build(field: "Field") -> list[Device[Any]]:
    layout, traffic = field.layout, Traffic(field)
    starts = sorted({service.start for service in layout.timetable.values()})
    return [
        traffic,
        *traffic.staff,
        *(RouteLamp(field, plan) for plan in derive_table(layout).routes.values()),
        *(LineLamp(field, name, LineLampState()) for name in sorted(layout.lines)),
        *(TrainStart(field, name, TrainStartState()) for name in starts),
    ]
