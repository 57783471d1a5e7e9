"""Takes state events in time order, and judges the picture at the end of each instant."""

from collections.abc import Mapping
from typing import Any

import msgspec
from msgspec import Struct, field

from diagnostics.safety.monitor.authority import Authority
from diagnostics.safety.monitor.claims import Claim, Claims, claim_for
from diagnostics.safety.monitor.crossings import Crossings, Road
from diagnostics.safety.monitor.hazards import Finding
from diagnostics.safety.monitor.meetings import Trips, head_on, shared_track
from diagnostics.safety.monitor.picture import PERMITTING, ROUTED, Picture, Seen
from diagnostics.safety.monitor.points import Throws
from diagnostics.safety.monitor.suspicions import Pending, Suspicions
from interlocking.layout.model import Layout

_KINDS = {
    f"{kind}.changed": kind for kind in ("section", "point", "derailer", "signal", "crossing")
}
EVENT_TYPES = frozenset((*_KINDS, "fault.raised", "fault.cleared", "counter.incremented"))


class _Memory(Struct):
    """All that the monitor knows, as plain data, so that it can go on from a snapshot."""

    now_ms: int | None = None
    position: int = 0
    changed: set[str] = set()  # in the instant that is not judged yet
    seen: dict[str, Seen] = {}
    claims: list[Claim] = []
    claimed: dict[str, int] = {}  # how many sections each signal has claimed since it cleared
    trips: Trips = field(default_factory=Trips)
    last_lie: dict[str, str] = {}
    forced_ms: dict[str, int] = {}
    roads: dict[str, Road] = {}
    pending: Pending = field(default_factory=Pending)


class Monitor:
    """A hazard is a finding once it has lasted longer than `tolerance_ms`."""

    def __init__(self, layout: Layout, tolerance_ms: int, snapshot: bytes | None = None) -> None:
        self._layout = layout
        memory = msgspec.msgpack.decode(snapshot, type=_Memory) if snapshot else _Memory()
        self._memory = memory
        self._picture = picture = Picture(memory.seen)
        self._suspicions = suspicions = Suspicions(memory.pending, tolerance_ms)
        self._claims = Claims(layout, picture, memory.claims, tolerance_ms)
        self._trips = memory.trips
        self._throws = Throws(layout, picture, suspicions, memory.last_lie, memory.forced_ms)
        self._crossings = Crossings(layout, picture, suspicions, memory.roads)
        self._authorities: dict[str, Authority] = {}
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
    ) -> list[Finding]:
        """Takes the next event, and returns the findings that its time has made certain."""
        findings = self.advance(at_ms)
        kind = self._layout.elements.get(element or "")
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

    def advance(self, now_ms: int) -> list[Finding]:
        """Says that every event before `now_ms` has been given."""
        memory = self._memory
        if memory.now_ms is not None and now_ms <= memory.now_ms:
            if now_ms < memory.now_ms:
                raise ValueError(f"{now_ms} ms lies before {memory.now_ms} ms: sort the events")
            return []
        if memory.changed and memory.now_ms is not None:
            self._judge(memory.now_ms)
        memory.now_ms = now_ms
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
        for name, seen in earlier._memory.seen.items():
            if self._layout.elements.get(name) == earlier._layout.elements[name] != "signal":
                self._memory.seen[name] = seen

    def _state_reported(
        self, name: str, kind: str, data: Mapping[str, Any], at_ms: int, position: int
    ) -> None:
        memory, before = self._memory, self._picture[name]
        state, locked = data.get("state"), data.get("locked", before.locked)
        if not isinstance(state, str):
            return
        since_ms = before.since_ms if state == before.state else at_ms
        locked = locked if isinstance(locked, bool) else None
        memory.seen[name] = Seen(state, locked, since_ms, (at_ms, position))
        memory.changed.add(name)
        memory.position = position
        if kind in ("point", "derailer"):
            self._throws.machine_changed(name, before, at_ms)
        elif kind == "crossing":
            self._crossings.crossing_changed(name, before, bool(data.get("obstacle")), at_ms)
        elif kind == "signal" and before.state not in ROUTED:
            memory.claimed.pop(name, None)
        elif kind == "section" and state != before.state:
            self._claims.section_changed(name, at_ms)
            self._trips.section_changed(name, self._picture)
            self._crossings.section_changed(name, at_ms)
            if state == "clear":
                self._throws.section_cleared(name)

    def _counted(self, element: str, counter: object, at_ms: int) -> None:
        if counter == "route_release":
            self._claims.release_counted(element, at_ms)
            self._memory.changed.add(element)
        elif counter in ("throw_occupied", "throw_trailed"):
            self._throws.forced(element, at_ms)

    def _look_from(self, signal: str) -> Authority | None:
        self._authorities.pop(signal, None)
        if self._picture[signal].state not in PERMITTING:
            return None
        authority = Authority(self._layout, Picture(self._memory.seen), signal)
        self._authorities[signal] = authority
        return authority

    def _judge(self, now_ms: int) -> None:
        layout, changed = self._layout, self._memory.changed
        stale = {s for s, a in self._authorities.items() if not changed.isdisjoint(a.consulted)}
        for signal in sorted(stale.union(name for name in changed if name in layout.signals)):
            authority = self._look_from(signal)
            self._trips.offer(layout, signal, authority)
            if authority:
                self._claim(authority)
        changed.clear()
        hazards = self._claims.review(now_ms)
        hazards += (hazard for a in self._authorities.values() for hazard in a.hazards)
        giving = [a for _, a in sorted(self._authorities.items()) if a.kind != "distant"]
        hazards += shared_track(layout, giving, self._claims.standing)
        hazards += head_on(giving, self._trips.running, self._picture)
        self._suspicions.restate(hazards, self._picture, (now_ms, self._memory.position))

    def _claim(self, authority: Authority) -> None:
        if (
            authority.hazards
            or authority.aspect == "call_on"
            or authority.kind in ("distant", "block")
        ):
            return
        claim = claim_for(authority, self._layout, self._picture)
        # Locks may be reported after the aspect, so a claim can grow. It never shrinks.
        if len(claim.ahead) > self._memory.claimed.get(authority.signal, 0):
            self._memory.claimed[authority.signal] = len(claim.ahead)
            self._claims.grant(claim)
