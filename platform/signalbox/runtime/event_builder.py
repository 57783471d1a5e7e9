"""Turns what the interlocking does into journal events."""

from collections import deque
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import msgspec

from interlocking.logic.messages import Restart, input_to_json
from interlocking.logic.upgrade import LOGIC_VERSION
from interlocking.simulator.simulation import StepRecord
from journal.events import RUNTIME_SOURCE, NewEvent

INPUT_RECEIVED = "input.received"
SIMULATOR_ACTED = "simulator.acted"
# After any time in which the runtime was down or halted, and its simulated field stood still.
STARTED = "runtime.started"

_ANSWERS = ("command.accepted", "command.refused")


class Caller(NamedTuple):
    """Who gave a command, why, and the id that its answer must have."""

    actor: str | None = None
    note: str = ""
    event_id: str | None = None


class RaisedFault(msgspec.Struct, frozen=True, array_like=True):
    element: str | None
    code: str
    ref: str | None


class EventBuilderState(msgspec.Struct):
    """The sequence number, open faults and counters, which outlive a restart and a change of
    layout.

    All follow from the events.
    """

    seq: int = 0
    faults: list[RaisedFault] = []
    counters: dict[str, dict[str, int]] = {}

    def note(self, event: NewEvent) -> None:
        self.seq = max(self.seq, event.seq or 0)
        data = event.data
        if event.type in ("fault.raised", "fault.cleared"):
            fault = RaisedFault(event.element, data["code"], data.get("ref"))
            self.faults = [each for each in self.faults if each != fault]
            if event.type == "fault.raised":
                self.faults.append(fault)
        elif event.type == "counter.incremented":
            self.counters.setdefault(event.element or "", {})[data["counter"]] = data["value"]


class EventBuilder:
    """Numbers and dates the runtime's events.

    `origin` is the time of day at which the runtime's own clock would have read zero.
    """

    def __init__(self, state: EventBuilderState, origin: datetime) -> None:
        self.state = state
        self.origin = origin
        self.shown_signals: dict[str, dict[str, Any]] = {}
        # A request is delivered again until its answer is in the database.
        self.answered_ids: deque[str] = deque(maxlen=10_000)
        self._pending: list[NewEvent] = []

    def take(self) -> list[NewEvent]:
        pending, self._pending = self._pending, []
        return pending

    def add_event(
        self,
        at_ms: int,
        type: str,
        data: dict[str, Any],
        element: str | None = None,
        cause: str | None = None,
        caller: Caller | None = None,
    ) -> str:
        actor, note, event_id = caller or Caller()
        seq = self.state.seq + 1
        event = NewEvent(
            source=RUNTIME_SOURCE,
            id=event_id or str(seq),
            seq=seq,
            time=self.origin + timedelta(milliseconds=at_ms),
            type=type,
            element=element,
            actor=actor,
            cause=cause,
            data={**data, "note": note} if note else data,
        )
        self.state.note(event)
        if event_id:
            self.answered_ids.append(event_id)
        if type == "signal.changed" and element is not None:
            self.shown_signals[element] = data
        self._pending.append(event)
        return event.id

    def add_step(self, record: StepRecord, caller: Caller | None, cause: str | None) -> str:
        """Add a step's input and events.

        Returns the id of the event that stands for the step: its command, or else its input.
        """
        given = input_to_json(record.input)
        if isinstance(record.input, Restart):
            given["logic"] = LOGIC_VERSION
        cause = self.add_event(
            record.at_ms,
            INPUT_RECEIVED,
            {"at_ms": record.at_ms, **given},
            given.get("element") or None,
            cause,
        )
        answered = False
        for event in record.events:
            if event.type in _ANSWERS and not answered:
                cause = self.add_event(
                    event.at_ms, event.type, event.data, event.element, cause, caller
                )
                answered = True
            else:
                counted = answered and event.type == "counter.incremented"
                by = caller._replace(event_id=None) if caller and counted else None
                self.add_event(event.at_ms, event.type, event.data, event.element, cause, by)
        return cause

    def set_fault(
        self, at_ms: int, fault: RaisedFault, severity: str | None, text: str = ""
    ) -> None:
        """Raises the fault, or with no severity clears it, unless that is how it stands."""
        if (fault in self.state.faults) != bool(severity):
            data = {"code": fault.code, "ref": fault.ref, "severity": severity, "text": text}
            given = {key: value for key, value in data.items() if value}
            self.add_event(
                at_ms, "fault.raised" if severity else "fault.cleared", given, fault.element
            )
