"""The simulated field of one site."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import msgspec
from msgspec import Struct

from interlocking.layout.model import Layout
from interlocking.layout.problems import suggest
from interlocking.logic.messages import Indication, Input, LogicEvent, Order
from interlocking.logic.units import SavedUnits, UnitNetwork
from interlocking.logic.verbs import Arg, Refusal, Verb
from interlocking.simulator.field.device import Device

if TYPE_CHECKING:
    from interlocking.simulator.field.point import PointMachine
    from interlocking.simulator.field.signal import SignalHead

DeviceBuilder = Callable[["Field"], Iterable[Device[Any]]]

_BREAKABLE = ("signal", "point", "derailer", "section", "crossing")
_FAILURE = (Arg("what"), Arg("detail", optional=True, repeats=True))
FAILURE_STEPS = (Verb("fail", _BREAKABLE, _FAILURE), Verb("repair", _BREAKABLE, _FAILURE))
_MASK = 2**64 - 1


class _FieldSnapshot(Struct):
    format: Literal[1]
    started: bool
    random_state: int
    network: SavedUnits


class Field(UnitNetwork[Device[Any]]):
    """A site's devices, made by `assembly.new_field`. Actions return the indications they cause."""

    def __init__(
        self,
        layout: Layout,
        builders: Iterable[DeviceBuilder],
        steps: Mapping[str, Verb],
        seed: int,
    ) -> None:
        super().__init__()
        self.layout = layout
        self.points: dict[str, PointMachine] = {}  # derailers too
        self.signals: dict[str, SignalHead] = {}
        self.indications: list[Input] = []  # and the commands of simulated staff
        # Takes a machine's name and the curve of its throw. The logic never sees curves.
        self.record_curve: Callable[[str, dict[str, Any]], None] | None = None
        self._steps = steps
        self._started = False
        self._random_state = seed & _MASK
        self.assemble([device for build in builders for device in build(self)])

    def report(self, now_ms: int) -> list[Indication]:
        """Everything that the field knows, for a Restart."""
        self.run_timers(now_ms)
        if not self._started:
            self._started = True
            for device in self.units.values():
                device.start()
                device.schedule_update()
            self.settle()
        for device in self.units.values():
            device.report()
        return [given for given in self._collect() if isinstance(given, Indication)]

    def advance(self, now_ms: int) -> list[Input]:
        self.run_timers(now_ms)
        return self._collect()

    def obey(
        self, now_ms: int, orders: Sequence[Order], events: Iterable[LogicEvent] = ()
    ) -> list[Input]:
        """Carries out a step's orders, and shows its events on the simulated staff's panel."""
        shown = [(d, event) for event in events for d in self.named.get(event.element or "", ())]
        if not orders and not any(device.is_changed_by(event) for device, event in shown):
            return []
        self.run_timers(now_ms)
        for device, event in shown:
            if device.is_changed_by(event):
                device.on_event(event)
        for order in orders:
            for device in self.named.get(order.element, ()):
                device.on_order(order.what, order.value, order.part)
                device.schedule_update()
        return self._collect()

    def perform(self, now_ms: int, verb: str, args: Sequence[str]) -> list[Input]:
        """Takes a field step, such as `occupy` or `fail`. Raises Refusal for a malformed one."""
        device, action = self._action(verb, args)
        self.run_timers(now_ms)
        action()
        device.schedule_update()
        return self._collect()

    def check(self, verb: str, args: Sequence[str]) -> None:
        """Raises Refusal if the step names something that does not exist."""
        self._action(verb, args)

    def failures(self, element: str) -> list[str]:
        return [what for device in self.named.get(element, ()) for what in device.failures]

    def random(self) -> float:
        """A number uniform in [0, 1).

        It uses SplitMix64, whose whole state is one number in a snapshot.
        """
        value = self._random_state = (self._random_state + 0x9E3779B97F4A7C15) & _MASK
        value = ((value ^ (value >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
        value = ((value ^ (value >> 27)) * 0x94D049BB133111EB) & _MASK
        return ((value ^ (value >> 31)) >> 11) / 2**53

    def gauss(self, mean: float = 0.0, deviation: float = 1.0) -> float:
        radius = math.sqrt(-2 * math.log(1 - self.random()))
        return mean + deviation * radius * math.cos(math.tau * self.random())

    def snapshot(self) -> bytes:
        return msgspec.json.encode(
            _FieldSnapshot(1, self._started, self._random_state, self.save())
        )

    def restore(self, snapshot: bytes) -> None:
        saved = msgspec.json.decode(snapshot, type=_FieldSnapshot)
        self.load(saved.network)
        self._started, self._random_state = saved.started, saved.random_state

    def _collect(self) -> list[Input]:
        self.settle()
        indications, self.indications = self.indications, []
        return indications

    def _action(self, name: str, args: Sequence[str]) -> tuple[Device[Any], Callable[[], None]]:
        verb = self._steps.get(name)
        if verb is None:
            raise Refusal("unknown_command", text=f"no step '{name}'; {suggest(name, self._steps)}")
        verb.check_form(args, self.layout.elements)
        element, rest = (args[0], args[1:]) if verb.kinds else ("", args)
        if verb in FAILURE_STEPS:
            device = self._device_with_failure(element, rest[0])
            method = getattr(device, name)
        else:
            device = self.unit(verb.handler or self.layout.elements[element], element)
            method = getattr(device, verb.method)
        return device, lambda: method(*rest)

    def _device_with_failure(self, element: str, what: str) -> Device[Any]:
        for device in self.named.get(element, ()):
            if what in device.failures:
                return device
        advice = suggest(what, self.failures(element))
        raise Refusal("bad_arguments", text=f"'{element}' has no failure '{what}'; {advice}")
