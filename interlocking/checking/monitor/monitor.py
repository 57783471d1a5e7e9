"""Takes state events in time order, and judges the picture at the end of each instant."""

from collections.abc import Mapping
from typing import Any

import msgspec
from msgspec import Struct, field

from interlocking.checking.monitor.claims import Claim, Claims
from interlocking.checking.monitor.crossings import CrossingCheck, WatchedCrossing
from interlocking.checking.monitor.hazards import Hazard, HazardFinding
from interlocking.checking.monitor.meetings import ConflictCheck, LineTrips, Reach
from interlocking.checking.monitor.picture import PERMITTING, ROUTED, UNSEEN, Picture, ReportedState
from interlocking.checking.monitor.points import ThrowCheck
from interlocking.checking.monitor.suspicions import Pending, SuspectedHazards
from interlocking.checking.monitor.verdicts import SignalCheck, SignalChecks
from interlocking.layout.model import Layout

_KINDS = {
    f"{kind}.changed": kind for kind in ("section", "point", "derailer", "signal", "crossing")
}
EVENT_TYPES = frozenset((*_KINDS, "fault.raised", "fault.cleared", "counter.incremented"))


class _MonitorState(Struct):
    """All that the monitor knows, as plain data, so that it can go on from a snapshot.

    Snapshots are stored: a change here needs a new `SafetyProjector.version`.
    """

    now_ms: int | None = None
    position: int = 0
    changed: set[str] = set()  # in the instant that is not judged yet
    picture: Picture = {}
    claims: list[Claim] = []
    claimed: dict[str, int] = {}  # how many sections each signal has claimed since it cleared
    trips: LineTrips = field(default_factory=LineTrips)
    last_lie: dict[str, str] = {}
    forced_ms: dict[str, int] = {}
    roads: dict[str, WatchedCrossing] = {}
    pending: Pending = field(default_factory=Pending)


class Monitor:
    """A hazard is a finding once it has lasted longer than `tolerance_ms`."""

    def __init__(self, layout: Layout, tolerance_ms: int, snapshot: bytes | None = None) -> None:
        self._layout = layout
        memory = (
            msgspec.msgpack.decode(snapshot, type=_MonitorState) if snapshot else _MonitorState()
        )
        memory.picture = memory.picture or dict.fromkeys(layout.elements, UNSEEN)
        self._memory = memory
        self._picture = picture = memory.picture
        self._kinds = layout.elements
        self._signals = set(layout.signals)
        self._suspicions = suspicions = SuspectedHazards(memory.pending, tolerance_ms)
        self._claims = Claims(layout, picture, memory.claims, tolerance_ms)
        self._trips = memory.trips
        self._throws = ThrowCheck(layout, picture, suspicions, memory.last_lie, memory.forced_ms)
        self._crossings = CrossingCheck(layout, picture, suspicions, memory.roads)
        self._meetings = ConflictCheck(layout, picture, self._claims, memory.trips)
        self._verdicts = SignalChecks(layout, picture)
        self._standing: dict[str, SignalCheck] = {}  # on each signal that permits a movement
        self._wrong: dict[str, list[Hazard]] = {}  # for those few that are not in order
        for signal in layout.signals:
            self._look_from(signal)

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self._memory)

    @property
    def undecided_from_ms(self) -> int | None:
        """No finding still to come is dated earlier than this, and none so far is as late."""
        if self._memory.now_ms is None:
            return None
        return self._memory.now_ms - self._suspicions.tolerance_ms

    def observe(
        self, at_ms: int, type: str, element: str | None, data: Mapping[str, Any], position: int = 0
    ) -> list[HazardFinding]:
        """Takes the next event, and returns the findings that its time has made certain."""
        findings = [] if at_ms == self._memory.now_ms else self.advance(at_ms)
        kind = self._kinds.get(element or "")
        if element is None or kind is None:
            return findings
        if _KINDS.get(type) == kind:
            self._state_reported(element, kind, data, at_ms, position)
        elif type == "counter.incremented":
            self._counted(element, data.get("counter"), at_ms)
        elif type in ("fault.raised", "fault.cleared"):
            severity = str(data.get("severity", "fault")) if type == "fault.raised" else None
            code, ref = str(data.get("code")), str(data.get("ref") or "")
            self._crossings.fault_changed(element, code, ref, severity, at_ms)
        return findings

    def advance(self, now_ms: int) -> list[HazardFinding]:
        """Says that every event before `now_ms` has been given."""
        memory = self._memory
        if memory.now_ms is not None and now_ms <= memory.now_ms:
            if now_ms < memory.now_ms:
                raise ValueError(f"{now_ms} ms lies before {memory.now_ms} ms: sort the events")
            return []
        if memory.changed and memory.now_ms is not None:
            self._judge(memory.now_ms)
        memory.now_ms = now_ms
        if not (memory.pending.states or memory.pending.acts):
            return []
        findings = self._suspicions.confirm(now_ms)
        for finding in findings:
            if finding.hazard.code.startswith("released"):
                self._claims.forget(finding.hazard.element)
        return findings

    def lose_track(self) -> None:
        """Events are missing, so nothing can be said of how trains have moved."""
        self._claims.standing.clear()
        self._trips.running.clear()
        self._memory.last_lie.clear()
        for road in self._memory.roads.values():
            road.warning_since_ms = None

    def take_over_from(self, earlier: "Monitor") -> None:
        """Equipment does not report afresh when its layout changes. Only aspects are forgotten,
        since they were shown for the old track."""
        self._memory.now_ms = earlier._memory.now_ms
        for name, seen in earlier._picture.items():
            if self._layout.elements.get(name) == earlier._layout.elements[name] != "signal":
                self._picture[name] = seen

    def _state_reported(
        self, name: str, kind: str, data: Mapping[str, Any], at_ms: int, position: int
    ) -> None:
        memory, before = self._memory, self._picture[name]
        state, locked = data.get("state"), data.get("locked", before.locked)
        if not isinstance(state, str):
            return
        since_ms = before.since_ms if state == before.state else at_ms
        locked = locked if isinstance(locked, bool) else None
        self._picture[name] = ReportedState(state, locked, since_ms, (at_ms, position))
        memory.changed.add(name)
        memory.position = position
        if kind == "section":
            if state != before.state:
                self._section_changed(name, state, at_ms)
        elif kind == "signal":
            if before.state not in ROUTED:
                memory.claimed.pop(name, None)
        elif kind == "crossing":
            self._crossings.crossing_changed(name, before, bool(data.get("obstacle")), at_ms)
        else:
            self._throws.machine_changed(name, before, at_ms)

    def _section_changed(self, name: str, state: str, at_ms: int) -> None:
        occupied = state == "occupied"
        self._claims.section_changed(name, occupied, at_ms)
        self._crossings.section_changed(name, occupied, at_ms)
        if occupied and self._trips.offered:
            self._trips.section_occupied(name)
        elif not occupied and self._trips.running:
            self._trips.section_cleared(name, self._picture)
        if state == "clear":
            self._throws.section_cleared(name)

    def _counted(self, element: str, counter: object, at_ms: int) -> None:
        if counter == "route_release":
            self._claims.release_counted(element, at_ms)
            self._memory.changed.add(element)
        elif counter in ("throw_occupied", "throw_trailed"):
            self._throws.forced(element, at_ms)

    def _look_from(self, signal: str) -> SignalCheck | None:
        self._wrong.pop(signal, None)
        if self._picture[signal].state not in PERMITTING:
            if self._standing.pop(signal, None):
                del self._meetings.reaches[signal]
            return None
        verdict = self._standing[signal] = self._verdicts.on(signal)
        self._meetings.reaches[signal] = verdict.reach
        if verdict.hazards:
            self._wrong[signal] = verdict.hazards
        return verdict

    def _judge(self, now_ms: int) -> None:
        memory, changed = self._memory, self._memory.changed
        stale = changed & self._signals
        for signal, verdict in self._standing.items():
            if not changed.isdisjoint(verdict.consulted):
                stale.add(signal)
        changed.clear()
        new = self._look_again(stale) if stale else []
        hazards = self._claims.review(now_ms) if memory.claims else []
        hazards += self._meetings.review(new)
        for wrong in self._wrong.values():
            hazards += wrong
        if hazards or memory.pending.states:
            self._suspicions.restate(hazards, self._picture, (now_ms, memory.position))

    def _look_again(self, signals: set[str]) -> list[Reach]:
        new, claimed, offered = [], self._memory.claimed, self._trips.offered
        for signal in sorted(signals):
            offered.pop(signal, None)
            if (verdict := self._look_from(signal)) is None:
                continue
            new.append(verdict.reach)
            if trip := verdict.reach.trip:
                offered[signal] = trip
            # Locks may be reported after the aspect, so a claim can grow. It never shrinks.
            if (claim := verdict.claim) and len(claim.ahead) > claimed.get(signal, 0):
                claimed[signal] = len(claim.ahead)
                self._claims.grant(claim)
        return new
