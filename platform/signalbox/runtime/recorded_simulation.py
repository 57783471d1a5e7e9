"""The simulation with its recorder in the loop: record, then act."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

from interlocking.logic.messages import CommandInput, Input, Order, Restart
from interlocking.logic.verbs import Refusal
from interlocking.simulator.assembly import STEPS
from interlocking.simulator.field.field import Field
from interlocking.simulator.simulation import Logic, Simulation, StepRecord
from journal.events import NewEvent
from signalbox.runtime.checkpoint import CHECKPOINT, Checkpoint
from signalbox.runtime.event_builder import SIMULATOR_ACTED, Caller, EventBuilder, RaisedFault

_HARMLESS_ASPECTS = ("stop", "dark")
# No account can have this name, as it holds a space.
_SIMULATED_STAFF = Caller("simulated staff")


class CannotRecordError(RuntimeError):
    """Neither the database nor the local disk takes events."""


def split_orders(orders: Sequence[Order]) -> tuple[list[Order], list[Order]]:
    """The restrictive orders, which go first, and the permissive ones that still stand after."""
    last = {(order.element, order.what, order.part): order for order in orders}
    permissive = [order for order in last.values() if order.permissive]
    return [order for order in orders if not order.permissive], permissive


class RecordedSimulation(Simulation):
    def __init__(
        self,
        core: Logic,
        field: Field,
        builder: EventBuilder,
        record: Callable[[Sequence[NewEvent]], None],
    ) -> None:
        super().__init__(core, field)
        self.builder = builder
        self._record = record
        self._caller: Caller | None = None
        self._causes: dict[int, str] = {}
        self._today: date | None = None
        field.record_curve = self._add_curve

    def start(
        self,
        *,
        fresh: bool,
        checkpoint: Checkpoint | None = None,
        kept_faults: Sequence[RaisedFault] = (),
    ) -> None:
        """Restart the logic from the field's report.

        Of the faults that stood before a fresh field, all but `kept_faults` end.
        """
        builder_state = self.builder.state
        ended = [each for each in builder_state.faults if fresh and each not in kept_faults]
        if checkpoint is not None:
            self.builder.add_event(self.now_ms, CHECKPOINT, checkpoint.data)
            for route, shown in checkpoint.ended_routes.items():
                self.builder.add_event(self.now_ms, "route.changed", shown, route)
            ended = checkpoint.ended_faults
        for fault in ended:
            self.builder.set_fault(self.now_ms, fault, None)
        counters = {element: dict(values) for element, values in builder_state.counters.items()}
        self.feed([Restart(tuple(self.field.report(self.now_ms)), counters=counters)])

    def keep_calendar(self, today: date) -> None:
        """Gives the site's date to each heater that runs by it (X8), once a day."""
        if today == self._today:
            return
        self._today = today
        for name, crossing in sorted(self.field.layout.crossings.items()):
            if crossing.heater and crossing.heater.control == "calendar":
                self._simulate("calendar", [name, today.isoformat()], Caller())

    def take_request(self, verb: str, args: Sequence[str], caller: Caller) -> None:
        if verb in STEPS:
            self._simulate(verb, args, caller)
            return
        self._caller = caller
        try:
            self.feed([CommandInput(verb, tuple(args))])
        finally:
            self._caller = None

    def refuse(self, verb: str, args: Sequence[str], caller: Caller, refusal: Refusal) -> None:
        data = {"command": verb, "args": list(args), "reason": refusal.reason}
        data |= {"blocked_by": refusal.blocked_by, "text": refusal.text}
        self.builder.add_event(self.now_ms, "command.refused", data, caller=caller)

    def carry_out(self, record: StepRecord) -> list[Input]:
        caller, self._caller = self._caller, None
        if caller is None and isinstance(record.input, CommandInput):
            caller = _SIMULATED_STAFF
        cause = self.builder.add_step(record, caller, self._causes.pop(id(record.input), None))
        restrictive, permissive = split_orders(record.orders)
        answers = self.field.obey(record.at_ms, restrictive, record.events)
        if permissive:
            self.flush()
            answers += self.field.obey(record.at_ms, permissive)
        return self._caused_by(cause, answers)

    def make_safe(self, orders: Sequence[Order]) -> None:
        """Send the safe orders straight to the field, when the logic cannot be asked.

        Only `start` resumes working.
        """
        self._causes.clear()
        self.field.obey(self.now_ms, orders)
        for name, shown in list(self.builder.shown_signals.items()):
            if shown["state"] not in _HARMLESS_ASPECTS:
                self.builder.add_event(
                    self.now_ms, "signal.changed", {**shown, "state": "stop"}, name
                )

    def flush(self) -> None:
        if events := self.builder.take():
            self._record(events)

    def _add_curve(self, machine: str, curve: dict[str, Any]) -> None:
        # It names no cause, since executing the inputs again does not give it.
        self.builder.add_event(self.now_ms, "curve.recorded", curve, machine)

    def _simulate(self, step: str, args: Sequence[str], caller: Caller) -> None:
        try:
            answers = self.field.perform(self.now_ms, step, args)
        except Refusal as refusal:
            self.refuse(step, args, caller, refusal)
            return
        data = {"at_ms": self.now_ms, "step": step, "args": list(args)}
        element = args[0] if args and args[0] in self.field.layout.elements else None
        cause = self.builder.add_event(self.now_ms, SIMULATOR_ACTED, data, element, caller=caller)
        self.feed(self._caused_by(cause, list(answers)))

    def _caused_by(self, cause: str, inputs: list[Input]) -> list[Input]:
        # By identity: equal indications may wait in the queue for different reasons.
        self._causes.update((id(given), cause) for given in inputs)
        return inputs
