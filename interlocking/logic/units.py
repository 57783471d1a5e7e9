"""Units that keep timers and watch each other: the frame of both the core and the field."""

import heapq
from collections.abc import Iterable
from typing import Any, ClassVar, Generic, TypeVar

import msgspec
from msgspec import Struct

StateT = TypeVar("StateT", bound=Struct)
UnitT = TypeVar("UnitT", bound="Unit[Any]")

# Far more than any layout needs; beyond it some rules must be undoing each other.
_MAX_UPDATES = 1_000_000


def milliseconds(seconds: float) -> int:
    return round(seconds * 1000)


class Unit(Generic[StateT]):
    """One part of the core or the field.

    All that changes in a unit is in `state`, as plain data, so a snapshot is complete.
    """

    kind: ClassVar[str]

    def __init__(self, network: "UnitNetwork[Any]", name: str, state: StateT) -> None:
        self.name = name
        self.state = state
        self.key = f"{self.kind}:{name}"
        self._network = network
        self._watchers: dict[Unit[Any], None] = {}

    def connect(self) -> None:
        """Called once every unit exists: the only place besides `__init__` to `watch`."""

    def start(self) -> None:
        """Called when the site first starts."""

    def on_timer(self, timer: str) -> None:
        pass

    def on_power(self, on: bool) -> None:
        pass

    def update(self) -> None:
        """Applies the unit's rules after any of its hooks and any change that it watches."""

    def watch(self, *others: "Unit[Any]") -> None:
        for other in others:
            other._watchers[self] = None

    def schedule_update(self) -> None:
        """Has this unit updated before the step ends."""
        self._network.pending[self] = None

    def changed(self) -> None:
        """Has this unit and its watchers updated before the step ends."""
        pending = self._network.pending
        pending[self] = None
        pending.update(self._watchers)

    @property
    def now_ms(self) -> int:
        return self._network.now_ms

    def start_timer(self, timer: str, delay_ms: int) -> None:
        """Starts the timer, or starts it again."""
        network = self._network
        due_ms = network.timers[self.key, timer] = network.now_ms + max(delay_ms, 0)
        heapq.heappush(network.timer_queue, (due_ms, self.key, timer))

    def stop_timer(self, timer: str) -> None:
        self._network.timers.pop((self.key, timer), None)

    def timer_runs(self, timer: str) -> bool:
        return (self.key, timer) in self._network.timers

    def timer_due_ms(self, timer: str) -> int | None:
        return self._network.timers.get((self.key, timer))


class SavedUnits(Struct):
    now_ms: int
    timers: list[tuple[int, str, str]]
    states: dict[str, msgspec.Raw]


class UnitNetwork(Generic[UnitT]):
    """A set of units with their clock and timers."""

    def __init__(self) -> None:
        self.now_ms = 0
        self.units: dict[str, UnitT] = {}
        self.named: dict[str, list[UnitT]] = {}
        self.timers: dict[tuple[str, str], int] = {}
        self.timer_queue: list[tuple[int, str, str]] = []  # stopped timers stay until they surface
        self.pending: dict[Unit[Any], None] = {}

    def assemble(self, units: Iterable[UnitT]) -> None:
        for unit in units:
            self.units[unit.key] = unit
            self.named.setdefault(unit.name, []).append(unit)
        for unit in self.units.values():
            unit.connect()
        self.pending.clear()

    def unit(self, kind: str, name: str) -> Any:
        return self.units[f"{kind}:{name}"]

    @property
    def next_due_ms(self) -> int | None:
        queue = self.timer_queue
        while queue:
            due_ms, key, timer = queue[0]
            if self.timers.get((key, timer)) == due_ms:
                return due_ms
            heapq.heappop(queue)
        return None

    def run_timers(self, now_ms: int) -> None:
        """Moves the clock on, stopping at each timer that falls due on the way."""
        while (due_ms := self.next_due_ms) is not None and due_ms <= now_ms:
            _, key, timer = heapq.heappop(self.timer_queue)
            del self.timers[key, timer]
            self.now_ms = max(self.now_ms, due_ms)
            unit = self.units[key]
            unit.on_timer(timer)
            unit.schedule_update()
            self.settle()
        self.now_ms = max(self.now_ms, now_ms)

    def settle(self) -> dict[Any, None]:
        """Updates units until nothing more changes, and returns those that it updated."""
        updated: dict[Any, None] = {}
        pending = self.pending
        for _ in range(_MAX_UPDATES):
            if not pending:
                return updated
            unit = next(iter(pending))
            del pending[unit]
            updated[unit] = None
            unit.update()
        raise RuntimeError(f"the rules do not settle: {[unit.key for unit in pending]}")

    def set_power(self, on: bool) -> None:
        for unit in self.units.values():
            unit.on_power(on)
            unit.schedule_update()

    def save(self) -> SavedUnits:
        # Mappings inside a state keep their order, since a unit may depend on it.
        encode = msgspec.json.encode
        return SavedUnits(
            self.now_ms,
            sorted((due_ms, *key) for key, due_ms in self.timers.items()),
            {key: msgspec.Raw(encode(unit.state)) for key, unit in self.units.items()},
        )

    def load(self, saved: SavedUnits) -> None:
        if saved.states.keys() != self.units.keys():
            raise ValueError("the snapshot was taken of another layout")
        self.now_ms = saved.now_ms
        self.timers = {(key, timer): due_ms for due_ms, key, timer in saved.timers}
        self.timer_queue = sorted(saved.timers)
        for key, unit in self.units.items():
            unit.state = msgspec.json.decode(saved.states[key], type=type(unit.state))
