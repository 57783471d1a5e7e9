"""Runs one site, from taking its lease until the runtime stops or is fenced off."""

import logging
import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple

from interlocking.logic.verbs import Refusal
from journal import times
from journal.models import Site
from signalbox.runtime.clock import Clock
from signalbox.runtime.event_builder import STARTED, Caller, EventBuilder, RaisedFault
from signalbox.runtime.recorded_simulation import CannotRecordError, RecordedSimulation
from signalbox.runtime.recorder import Recorder
from signalbox.runtime.recovery import Recovered
from signalbox.runtime.voter import NAMES, NoAgreementError, Voter

logger = logging.getLogger(__name__)

HEARTBEAT_S = 30
_HOUSEKEEPING_S = 0.5
_SNAPSHOT_EVERY_EVENTS = 1_000
_AWAY_AFTER_S = 2
_CLOCK_STEP_S = 1
_NO_AGREEMENT = RaisedFault(None, "no_agreement", None)
_CANNOT_RECORD = RaisedFault(None, "cannot_record", None)


class IncomingRequest(NamedTuple):
    """A request, for the holder of one epoch, until a time on the monotonic clock."""

    epoch: int
    deadline: float
    verb: str
    args: list[str]
    caller: Caller


class SiteRunner:
    def __init__(self, site: Site, epoch: int, state: Recovered, recorder: Recorder) -> None:
        self._site, self._epoch, self._state, self._recorder = site, epoch, state, recorder
        self._safe_orders = state.core.safe_orders()
        self.voter = Voter(site.code, state.core)
        self._clock = Clock(state.field.now_ms)
        self._builder = EventBuilder(state.builder_state, self._clock.origin())
        self.simulation = RecordedSimulation(
            self.voter, state.field, self._builder, recorder.record
        )
        self.halted = True
        self._housekeep_at = self._heartbeat_at = 0.0
        self._snapshot_seq = -_SNAPSHOT_EVERY_EVENTS

    def run(self, inbox: "SimpleQueue[IncomingRequest]", stopping: threading.Event) -> None:
        try:
            self.simulation.make_safe(self._safe_orders)
            while not stopping.is_set():
                request = None
                with suppress(Empty):
                    request = inbox.get(timeout=self._idle_s())
                self.run_cycle(request)
            self._halt()
            self._add_event("runtime.stopped")
            with suppress(CannotRecordError):
                self.simulation.flush()
        finally:
            self.simulation.make_safe(self._safe_orders)
            self.voter.close()

    def run_cycle(self, request: IncomingRequest | None) -> None:
        try:
            if self.halted:
                self._pause_clock()
                self._try_to_resume()
            else:
                self.simulation.advance(self._clock.now_ms())
            if request:
                self._answer(request)
            self.simulation.flush()
            if time.monotonic() >= self._housekeep_at:
                self._housekeep()
        except NoAgreementError:
            self._halt(_NO_AGREEMENT, "No two channels agree: all is in its safe state")
        except CannotRecordError:
            self._halt(_CANNOT_RECORD, "Neither the database nor the disk takes events")

    def _idle_s(self) -> float:
        if self.halted:
            return 0.05
        idle_s = self._housekeep_at - time.monotonic()
        if (due_ms := self.simulation.next_due_ms) is not None:
            idle_s = min(idle_s, (due_ms - self._clock.now_ms()) / 1000)
        return max(0, idle_s)

    def _answer(self, request: IncomingRequest) -> None:
        epoch, deadline, verb, args, caller = request
        is_answered = caller.event_id in self._builder.answered_ids
        if epoch != self._epoch or time.monotonic() > deadline or is_answered:
            return
        if self.halted:
            refusal = Refusal("safe_state", text="the runtime is holding all in its safe state")
            self.simulation.refuse(verb, args, caller, refusal)
        else:
            self.simulation.take_request(verb, args, caller)

    def _halt(self, fault: RaisedFault | None = None, text: str = "") -> None:
        self.halted = True
        self.simulation.make_safe(self._safe_orders)
        if fault and fault not in self._builder.state.faults:
            logger.error("%s: %s", self._site.code, text)
            self._builder.set_fault(self.simulation.now_ms, fault, "fault", text)

    def _pause_clock(self) -> None:
        self._clock = Clock(self.simulation.now_ms)
        self._builder.origin = self._clock.origin()

    def _try_to_resume(self) -> None:
        self.voter.review()
        if self.voter.in_service >= 2 and self._recorder.is_durable:
            fresh, self._state.fresh = self._state.fresh, False
            checkpoint, self._state.checkpoint = self._state.checkpoint, None
            self._add_event(STARTED, epoch=self._epoch)
            self.simulation.start(
                fresh=fresh, checkpoint=checkpoint, kept_faults=self._state.kept_faults
            )
            self.halted = False
            for fault in (_NO_AGREEMENT, _CANNOT_RECORD):
                self._builder.set_fault(self.simulation.now_ms, fault, None)

    def _housekeep(self) -> None:
        self._housekeep_at = time.monotonic() + _HOUSEKEEPING_S
        self._recorder.sync()
        if not self.halted:
            self.simulation.keep_calendar(times.now().astimezone(self._site.zone).date())
            self._compare_and_save()
        self._report_health()
        self.simulation.flush()

    def _compare_and_save(self) -> None:
        core = self.voter.snapshot()
        seq = self._builder.state.seq
        if seq - self._snapshot_seq >= _SNAPSHOT_EVERY_EVENTS and not self._recorder.behind_s:
            self._recorder.save_snapshot(self._state.snapshot(core))
            self._snapshot_seq = seq

    def _report_health(self) -> None:
        self.voter.review()
        for name in NAMES:
            why = self.voter.lost.get(name)
            self._disturbance("channel_lost", name, why and f"Channel {name} {why}")
        away = self._recorder.behind_s > _AWAY_AFTER_S
        self._disturbance("database_away", None, "Recording to a local file" if away else None)
        step = self._clock.origin() - self._builder.origin
        if abs(step.total_seconds()) >= _CLOCK_STEP_S:
            self._builder.origin += step
            self._add_event("clock.stepped", by_s=step.total_seconds())
        if time.monotonic() >= self._heartbeat_at:
            self._heartbeat_at = time.monotonic() + HEARTBEAT_S
            self._add_event("source.heartbeat", interval_s=HEARTBEAT_S)

    def _disturbance(self, code: str, ref: str | None, text: str | None) -> None:
        fault = RaisedFault(None, code, ref)
        self._builder.set_fault(self.simulation.now_ms, fault, text and "disturbance", text or "")

    def _add_event(self, type: str, **data: float) -> None:
        self._builder.add_event(self.simulation.now_ms, type, data)
