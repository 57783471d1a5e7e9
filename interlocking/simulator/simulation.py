"""A core and a simulated field, joined on one clock."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from interlocking.layout.model import Layout
from interlocking.logic.assembly import new_core
from interlocking.logic.messages import (
    CommandInput,
    Input,
    LogicEvent,
    Order,
    Restart,
    StepOutput,
    Tick,
)
from interlocking.simulator.assembly import STEPS, new_field
from interlocking.simulator.field.field import Field


class Logic(Protocol):
    """A core, or something that stands in its place, such as a voter over several."""

    @property
    def next_due_ms(self) -> int | None: ...

    def step(self, now_ms: int, given: Input) -> StepOutput: ...


class StepRecord(NamedTuple):
    """One input, and all that it caused."""

    at_ms: int
    input: Input
    events: list[LogicEvent]
    orders: list[Order]


class Simulation:
    """A core and a field that answer each other.

    Call `restart` first. Each method returns a record for every input that it led to.
    """

    def __init__(self, core: Logic, field: Field) -> None:
        self.core = core
        self.field = field

    @classmethod
    def of(cls, layout: Layout, seed: int = 0) -> "Simulation":
        return cls(new_core(layout), new_field(layout, seed))

    @property
    def now_ms(self) -> int:
        return self.field.now_ms

    @property
    def next_due_ms(self) -> int | None:
        core_ms, field_ms = self.core.next_due_ms, self.field.next_due_ms
        if core_ms is None or field_ms is None:
            return field_ms if core_ms is None else core_ms
        return min(core_ms, field_ms)

    def restart(self) -> list[StepRecord]:
        """Starts the computer, for the first time or again."""
        return self.feed([Restart(tuple(self.field.report(self.now_ms)))])

    def advance(self, to_ms: int) -> list[StepRecord]:
        records = []
        while (due_ms := self.next_due_ms) is not None and due_ms <= to_ms:
            records += self.feed(self.field.advance(due_ms))
            if (core_ms := self.core.next_due_ms) is not None and core_ms <= due_ms:
                records += self.feed([Tick()])
        self.field.run_timers(to_ms)
        return records

    def act(self, verb: str, args: Sequence[str] = ()) -> list[StepRecord]:
        """Gives a command or takes a field step, now. A malformed field step raises Refusal."""
        if verb in STEPS:
            return self.feed(self.field.perform(self.now_ms, verb, args))
        return self.feed([CommandInput(verb, tuple(args))])

    def feed(self, inputs: Iterable[Input]) -> list[StepRecord]:
        """Gives inputs to the core and its orders to the field, until both are quiet."""
        records = []
        queue = deque(inputs)
        now_ms = self.now_ms
        while queue:
            given = queue.popleft()
            output = self.core.step(now_ms, given)
            record = StepRecord(now_ms, given, output.events, output.orders)
            records.append(record)
            queue.extend(self.carry_out(record))
        return records

    def carry_out(self, record: StepRecord) -> Sequence[Input]:
        """Gives a record's orders and events to the field. A runtime records them first."""
        return self.field.obey(record.at_ms, record.orders, record.events)
