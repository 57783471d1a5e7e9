"""Takes each input to its element, lets the rules settle, and reports what changed."""

from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal

import msgspec
from msgspec import Struct

from interlocking.layout.model import Layout
from interlocking.layout.problems import suggest
from interlocking.logic.equipment import ElementStatus, Equipment
from interlocking.logic.messages import (
    CommandInput,
    Indication,
    Input,
    LogicEvent,
    Order,
    Restart,
    StepOutput,
)
from interlocking.logic.units import SavedUnits, UnitNetwork
from interlocking.logic.verbs import Refusal, Verb

if TYPE_CHECKING:
    from interlocking.logic.crossing.controller import CrossingController
    from interlocking.logic.line.describer import Describer
    from interlocking.logic.line.line import LineLogic
    from interlocking.logic.station.point import PointLogic
    from interlocking.logic.station.route import RouteLogic
    from interlocking.logic.station.section import SectionLogic
    from interlocking.logic.station.signal import SignalLogic
    from interlocking.logic.station.supply import SupplyLogic

EquipmentBuilder = Callable[["Core"], Iterable[Equipment[Any]]]
_BY_RANK = attrgetter("rank")


class _CoreSnapshot(Struct):
    format: Literal[1]
    started: bool
    network: SavedUnits
    ledgers: dict[str, ElementStatus]
    counters: dict[str, dict[str, int]]


class Core(UnitNetwork[Equipment[Any]]):
    """A site's whole interlocking.

    Made by `interlocking.logic.assembly.new_core`. Its first input must be a Restart.
    """

    supply: "SupplyLogic"
    describer: "Describer"

    def __init__(
        self, layout: Layout, builders: Iterable[EquipmentBuilder], commands: Mapping[str, Verb]
    ) -> None:
        super().__init__()
        self.layout = layout
        self.sections: dict[str, SectionLogic] = {}
        self.points: dict[str, PointLogic] = {}  # derailers too
        self.signals: dict[str, SignalLogic] = {}
        self.lines: dict[str, LineLogic] = {}
        self.routes: dict[str, RouteLogic] = {}
        self.counters: dict[str, dict[str, int]] = {}  # by element, then by name
        self.events: list[LogicEvent] = []
        self.orders: list[Order] = []
        self._commands = commands
        self._started = False
        self.assemble([unit for build in builders for unit in build(self)])

    def step(self, now_ms: int, given: Input) -> StepOutput:
        """Takes one input, and returns its events and orders.

        `now_ms` is a monotonic count. Timers that are due by then run first.
        """
        if not self._started and not isinstance(given, Restart):
            raise ValueError("the first input must be a Restart")
        self.events, self.orders = [], []
        if isinstance(given, Restart):
            self._restart(now_ms, given)
        self.run_timers(now_ms)
        if isinstance(given, Indication):
            self._indicate(given)
        elif isinstance(given, CommandInput):
            self._command(given)
        self.settle()
        return StepOutput(self.events, self.orders)

    def start(self) -> None:
        """Starts each unit. The first Restart does so, unless a state was taken over before it."""
        for unit in self.units.values():
            unit.start()
        self._started = True

    def safe_orders(self) -> list[Order]:
        """The orders that put the field in its safe state.

        After using them, give the core a Restart.
        """
        return [order for unit in self.units.values() for order in unit.safe_orders()]

    def locked_routes(self) -> list[str]:
        """The routes, and the signals of call-ons, that hold any track."""
        return sorted({name for section in self.sections.values() for name in section.state.holds})

    def crossing(self, name: str) -> "CrossingController":
        crossing: CrossingController = self.unit("crossing", name)
        return crossing

    def update_holders(self, holders: Iterable[str]) -> None:
        for name in holders:
            for unit in self.named[name]:
                self.pending[unit] = None

    def snapshot(self) -> bytes:
        ledgers = {key: unit.status for key, unit in self.units.items()}
        return msgspec.json.encode(
            _CoreSnapshot(1, self._started, self.save(), ledgers, self.counters)
        )

    def restore(self, snapshot: bytes) -> None:
        saved = msgspec.json.decode(snapshot, type=_CoreSnapshot)
        self.load(saved.network)
        self._started, self.counters = saved.started, saved.counters
        for key, unit in self.units.items():
            unit.status = saved.ledgers[key]

    def settle(self) -> dict[Any, None]:
        updated = super().settle()
        for unit in sorted(updated, key=_BY_RANK):
            if (shown := unit.visible_state()) is not None:
                shown["blocked"] = unit.status.blocked
                if shown != unit.status.shown:
                    unit.status.shown = shown
                    event = LogicEvent(self.now_ms, f"{unit.kind}.changed", unit.name, dict(shown))
                    self.events.append(event)
        return updated

    def _restart(self, now_ms: int, restart: Restart) -> None:
        # Overdue timers wait until the field has been read: nobody watched while they ran.
        self.now_ms = max(self.now_ms, now_ms)
        for unit in self.units.values():
            unit.status.ordered.clear()
            unit.status.shown = None
            unit.schedule_update()
        if self._started:
            for unit in self.units.values():
                unit.restart()
        else:
            self.start()
        for element, counters in sorted(restart.counters.items()):
            for counter, value in sorted(counters.items()):
                own = self.counters.setdefault(element, {})
                own[counter] = max(value, own.get(counter, 0))
        for indication in restart.indications:
            self._indicate(indication)
        self.settle()

    def _indicate(self, indication: Indication) -> None:
        for unit in self.named.get(indication.element, ()):
            unit.on_indication(indication.what, indication.value, indication.part)
            unit.schedule_update()

    def _command(self, command: CommandInput) -> None:
        data: dict[str, Any] = {"command": command.verb, "args": list(command.args)}
        element = next((name for name in command.args[:1] if name in self.layout.elements), None)
        first = len(self.events)
        try:
            self._carry_out(command)
            outcome = "command.accepted"
        except Refusal as refusal:
            outcome = "command.refused"
            data |= {"reason": refusal.reason, "blocked_by": refusal.blocked_by}
            if refusal.text:
                data["text"] = refusal.text
        self.events.insert(first, LogicEvent(self.now_ms, outcome, element, data))

    def _carry_out(self, command: CommandInput) -> None:
        verb = self._commands.get(command.verb)
        if verb is None:
            advice = suggest(command.verb, self._commands)
            raise Refusal("unknown_command", text=f"no command '{command.verb}'; {advice}")
        verb.check_form(command.args, self.layout.elements)
        name, kind, args = "", "", command.args
        if verb.kinds:
            name, args = args[0], args[1:]
            kind = self.layout.elements[name]
            if self.unit(kind, name).blocked and not verb.when_blocked:
                raise Refusal("blocked", name)
        unit = self.units.get(f"{verb.handler or kind}:{name}")
        if unit is None:
            raise Refusal("wrong_kind", text=f"'{verb.name}' does not apply to '{name}'")
        getattr(unit, verb.method)(*args)
        unit.schedule_update()
