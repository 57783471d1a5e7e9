"""Runs a site faster than real time, with one channel, to make history."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta

from django.db import transaction

from journal import stream
from journal.append import append
from journal.events import NewEvent
from journal.models import Site
from signalbox.runtime import lease
from signalbox.runtime.event_builder import Caller, EventBuilder
from signalbox.runtime.recorded_simulation import RecordedSimulation
from signalbox.runtime.recovery import Recovered, recover, store_snapshot

_HEARTBEAT_S = 900


class OfflineRun:
    def __init__(self, site: Site, state: Recovered, start: datetime) -> None:
        self._site = site
        self._held: list[NewEvent] = []
        self._heartbeat_ms = state.field.now_ms
        origin = start - timedelta(milliseconds=state.field.now_ms)
        self._builder = EventBuilder(state.builder_state, origin)
        self.simulation = RecordedSimulation(
            state.core, state.field, self._builder, self._held.extend
        )
        self.simulation.start(
            fresh=state.fresh, checkpoint=state.checkpoint, kept_faults=state.kept_faults
        )

    def run_until(self, time: datetime) -> None:
        to_ms = (time - self._builder.origin) // timedelta(milliseconds=1)
        while self._heartbeat_ms <= to_ms:
            self.simulation.advance(self._heartbeat_ms)
            self._builder.add_event(
                self._heartbeat_ms, "source.heartbeat", {"interval_s": _HEARTBEAT_S}
            )
            beat = self._builder.origin + timedelta(milliseconds=self._heartbeat_ms)
            self.simulation.keep_calendar(beat.astimezone(self._site.zone).date())
            self._heartbeat_ms += _HEARTBEAT_S * 1000
            if len(self._held) >= stream.BATCH_SIZE:
                self.store()
        self.simulation.advance(to_ms)

    def give(self, verb: str, args: Sequence[str] = (), caller: Caller | None = None) -> None:
        self.simulation.take_request(verb, args, caller or Caller())

    def store(self) -> None:
        self.simulation.flush()
        append(self._site, self._held)
        self._held.clear()


@contextmanager
def offline_run(site: Site, start: datetime) -> Iterator[OfflineRun]:
    """A run whose events are stored all together or not at all.

    A live runtime afterwards goes on from where it ends.
    """
    with transaction.atomic():
        lease.lock(site)
        lease.revoke(site)
        state = recover(site)
        run = OfflineRun(site, state, start)
        yield run
        run.store()
        store_snapshot(site, stream.head(site).position, state.snapshot(state.core.snapshot()))
