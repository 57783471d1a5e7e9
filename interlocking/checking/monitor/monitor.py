"""Takes state events in time order, and judges the picture at the end of each instant."""

from collections.abc import Mapping
from typing import Any

import msgspec

from interlocking.checking.monitor.claims import Claims
from interlocking.checking.monitor.conflicts import ConflictCheck, GivenTrack
from interlocking.checking.monitor.crossings import CrossingCheck
from interlocking.checking.monitor.hazards import Hazard, HazardFinding, SuspectedHazards
from interlocking.checking.monitor.picture import PERMITTING, ROUTED, UNSEEN, ReportedState
from interlocking.checking.monitor.points import ThrowCheck
from interlocking.checking.monitor.sections import SectionReading
from interlocking.checking.monitor.signal_checks import SignalCheck, SignalChecks
from interlocking.checking.monitor.state import MonitorState
from interlocking.layout.model import Layout

_KINDS = {
    f"{kind}.changed": kind for kind in ("section", "point", "derailer", "signal", "crossing")
}
EVENT_TYPES = frozenset((*_KINDS, "fault.raised", "fault.cleared", "counter.incremented"))


class Monitor:
    """Checks a site's events for hazards.

    A hazard is a finding once it has lasted longer than `tolerance_ms`.
    """

    def __init__(self, layout: Layout, tolerance_ms: int, snapshot: bytes | None = None) -> None:
        self._layout = layout
        monitor_state = (
            msgspec.msgpack.decode(snapshot, type=MonitorState) if snapshot else MonitorState()
        )
        monitor_state.picture = monitor_state.picture or dict.fromkeys(layout.elements, UNSEEN)
        self._state = monitor_state
        self._picture = picture = monitor_state.picture
        self._kinds = layout.elements
        self._signals = set(layout.signals)
        self._suspected = suspected = SuspectedHazards(monitor_state.pending, tolerance_ms)
        self._sections = SectionReading(layout, picture, monitor_state.section_faults, tolerance_ms)
        self._claims = Claims(
            layout, picture, suspected, monitor_state.claims, monitor_state.fresh_clears
        )
        self._trips = monitor_state.trips
        self._throws = ThrowCheck(
            layout, picture, suspected, monitor_state.last_lie, monitor_state.forced_ms
        )
        self._crossings = CrossingCheck(layout, picture, suspected, monitor_state.roads)
        self._conflicts = ConflictCheck(layout, picture, self._claims, monitor_state.trips)
        self._signal_checks = SignalChecks(layout, picture)
        self._standing: dict[str, SignalCheck] = {}  # on each signal that permits a movement
        self._hazards_by_signal: dict[str, list[Hazard]] = {}  # for those few that are not in order
        for signal in layout.signals:
            self._check_signal(signal)

    def snapshot(self) -> bytes:
        """The monitor's state. Equal states give equal bytes."""
        return self._state.snapshot(self._layout, self._suspected.tolerance_ms)

    @property
    def undecided_from_ms(self) -> int | None:
        """The time from which findings may still come.

        No finding still to come is dated earlier than this, and none so far is as late.
        """
        if self._state.now_ms is None:
            return None
        return self._state.now_ms - self._suspected.tolerance_ms

    def observe(
        self, at_ms: int, type: str, element: str | None, data: Mapping[str, Any], position: int = 0
    ) -> list[HazardFinding]:
        """Takes the next event, and returns the findings that its time has made certain."""
        findings = [] if at_ms == self._state.now_ms else self.advance(at_ms)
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
            if kind == "section" and code != "train_lost":
                self._sections.fault_changed(element, f"{code}\n{ref}", severity == "fault")
                self._state.changed.add(element)
        return findings

    def advance(self, now_ms: int) -> list[HazardFinding]:
        """Says that every event before `now_ms` has been given."""
        monitor_state = self._state
        if monitor_state.now_ms is not None and now_ms <= monitor_state.now_ms:
            if now_ms < monitor_state.now_ms:
                raise ValueError(
                    f"{now_ms} ms lies before {monitor_state.now_ms} ms: sort the events"
                )
            return []
        if monitor_state.changed and monitor_state.now_ms is not None:
            self._check(monitor_state.now_ms)
        monitor_state.now_ms = now_ms
        if not (monitor_state.pending.states or monitor_state.pending.acts):
            return []
        findings = self._suspected.confirm(now_ms)
        for finding in findings:
            if finding.hazard.code.startswith("released"):
                self._claims.forget(finding.hazard.element)
        return findings

    def forget_movements(self) -> None:
        """Forgets how trains have moved, for when events are missing."""
        self._claims.standing.clear()
        self._claims.fresh_clears.clear()
        lost = [name for name in self._layout.sections if self._picture[name].lost]
        self._state.changed.update(lost)
        self._sections.vouch_for(list(self._layout.sections))
        self._trips.running.clear()
        self._state.last_lie.clear()
        for road in self._state.roads.values():
            road.warning_since_ms = None

    def take_over_from(self, earlier: "Monitor") -> None:
        """Copies the reported states from the monitor of the site's previous layout.

        Equipment does not report afresh when its layout changes. Only aspects are forgotten, since
        they were shown for the old track.
        """
        self._state.now_ms = earlier._state.now_ms
        for name, seen in earlier._picture.items():
            if self._layout.elements.get(name) == earlier._layout.elements[name] != "signal":
                self._picture[name] = seen
                if faults := earlier._state.section_faults.get(name):
                    self._state.section_faults[name] = set(faults)

    def _state_reported(
        self, name: str, kind: str, data: Mapping[str, Any], at_ms: int, position: int
    ) -> None:
        monitor_state, before = self._state, self._picture[name]
        state, locked = data.get("state"), data.get("locked", before.locked)
        if not isinstance(state, str):
            return
        since_ms = before.since_ms if state == before.state else at_ms
        locked = locked if isinstance(locked, bool) else None
        reading = self._sections.read(name, before, state, at_ms) if kind == "section" else ()
        self._picture[name] = ReportedState(state, locked, since_ms, (at_ms, position), *reading)
        monitor_state.changed.add(name)
        monitor_state.position = position
        if kind == "section":
            if state != before.state:
                self._section_changed(name, state, at_ms)
        elif kind == "signal":
            if state != before.state and not (before.state in ROUTED and state in ROUTED):
                monitor_state.claimed.pop(name, None)
        elif kind == "crossing":
            self._crossings.crossing_changed(name, before, bool(data.get("obstacle")), at_ms)
        else:
            self._throws.machine_changed(name, before, at_ms)

    def _section_changed(self, name: str, state: str, at_ms: int) -> None:
        occupied = state == "occupied"
        if occupied:
            self._state.changed.update(self._sections.found_by(name, at_ms))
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
            self._state.changed.add(element)
        elif counter in ("throw_occupied", "throw_trailed"):
            self._throws.forced(element, at_ms)
        elif counter == "section_reset" and element in self._layout.sections:
            self._state.changed.update(self._sections.vouch_for([element]))
        elif counter == "arrival_confirmed" and element in self._layout.lines:
            sections = list(self._layout.lines[element].sections)
            self._state.changed.update(self._sections.vouch_for(sections))

    def _check_signal(self, signal: str) -> SignalCheck | None:
        self._hazards_by_signal.pop(signal, None)
        if self._picture[signal].state not in PERMITTING:
            if self._standing.pop(signal, None):
                del self._conflicts.given_tracks[signal]
            return None
        check = self._standing[signal] = self._signal_checks.on(signal)
        self._conflicts.given_tracks[signal] = check.given
        if check.hazards:
            self._hazards_by_signal[signal] = check.hazards
        return check

    def _check(self, now_ms: int) -> None:
        monitor_state, changed = self._state, self._state.changed
        stale = changed & self._signals
        for signal, check in self._standing.items():
            if not changed.isdisjoint(check.consulted):
                stale.add(signal)
        changed.clear()
        new = self._check_signals(stale) if stale else []
        hazards = self._claims.review(now_ms) if monitor_state.claims else []
        hazards += self._conflicts.review(new)
        for of_signal in self._hazards_by_signal.values():
            hazards += of_signal
        if hazards or monitor_state.pending.states:
            self._suspected.set_current(hazards, self._picture, (now_ms, monitor_state.position))

    def _check_signals(self, signals: set[str]) -> list[GivenTrack]:
        new, claimed, offered = [], self._state.claimed, self._trips.offered
        for signal in sorted(signals):
            offered.pop(signal, None)
            if (check := self._check_signal(signal)) is None:
                continue
            new.append(check.given)
            if trip := check.given.trip:
                offered[signal] = trip
            # Locks may be reported after the aspect, so a claim can grow. It never shrinks.
            if (claim := check.claim) and len(claim.ahead) > claimed.get(signal, 0):
                claimed[signal] = len(claim.ahead)
                self._claims.grant(claim)
        return new
