"""Leads the monitor through a site's history in time order, across changes of layout."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec
from django.db.models.functions import Coalesce

from history.corrections import Corrections
from history.events import History, next_rows
from history.layouts import layout_of, names_in_layout
from history.timeline import Span
from interlocking.checking.monitor.hazards import Hazard, HazardFinding
from interlocking.checking.monitor.monitor import EVENT_TYPES, Monitor
from interlocking.layout.model import Layout
from journal.times import EARLIEST, LATEST, from_ms, to_ms

_HEARTBEAT = "source.heartbeat"
AUDITED_TYPES = EVENT_TYPES | {_HEARTBEAT}
_SILENT_INTERVALS = 3
# These also need all of the track, and a log shows only what trains ran over.
_NEED_LENGTHS = ("overlap_unsafe", "flank_unprotected", "aspect_too_permissive")


class AuditRow(NamedTuple):
    """An event. The monitor is given them in the order of these fields, never by arrival."""

    time: datetime
    order: int
    id: str
    source: str
    part: int
    position: int
    type: str
    element: str | None
    data_json: str


class AuditFinding(NamedTuple):
    """One of the monitor's findings, and the sources that reported the elements concerned."""

    finding: HazardFinding
    sources: list[str]


# State events say the same few things over and over. The monitor only reads what it is given.
_decode = lru_cache(maxsize=4096)(msgspec.json.Decoder(dict[str, Any]).decode)


@lru_cache(maxsize=4096)
def _decode_without_lock(data_json: str) -> dict[str, Any]:
    return {key: value for key, value in _decode(data_json).items() if key != "locked"}


def _without_locks(corrections: Corrections) -> set[int]:
    """The wiring's outputs for elements that have never had a contact for their lock."""
    return {
        part
        for part, output in corrections.outputs.items()
        if not any(getattr(each.value.wired, "locked", "") for each in output.definitions.periods)
    }


class _SourceState(msgspec.Struct):
    heard_ms: int
    patience_ms: float = 0  # without heartbeats it is never known to be silent
    reports_states: bool = False

    def breaks_silence(self, at_ms: int, type: str, data: dict[str, Any]) -> bool:
        """Hears an event, and tells whether changes of state may have gone unreported."""
        silent = 0 < self.patience_ms < at_ms - self.heard_ms
        self.heard_ms = at_ms
        if type == _HEARTBEAT:
            self.patience_ms = _SILENT_INTERVALS * 1000 * (data.get("interval_s") or 0)
        elif not self.reports_states:
            self.reports_states = type.endswith(".changed")
        return silent and self.reports_states


class _AuditState(msgspec.Struct):
    layout_time: datetime = EARLIEST
    senders: dict[str, _SourceState] = {}
    # The source of each element's last state.
    reporters: dict[str, str] = {}
    monitor: bytes | None = None


class Audit:
    """The monitor as it stood after all events up to `through`, or before the first."""

    def __init__(self, history: History, saved: bytes | None, through: datetime) -> None:
        self._history, self._through = history, through
        self._state = msgspec.msgpack.decode(saved, type=_AuditState) if saved else _AuditState()
        changes = history.corrections.layouts.changes()
        self._layout_changes = [time for time in changes if time > self._through]
        self.layout = self._take_layout(self._state.layout_time)
        self._monitor = _monitor_of(self.layout, self._state.monitor)

    @staticmethod
    def differing_locks(before: Corrections, after: Corrections) -> list[Span]:
        """The time in which other elements have a contact for their lock."""
        return [(EARLIEST, LATEST)] if _without_locks(before) != _without_locks(after) else []

    def save(self) -> bytes:
        self._state.monitor = self._monitor.snapshot() if self._monitor else None
        return msgspec.msgpack.encode(self._state, order="deterministic")

    @property
    def undecided_from(self) -> datetime:
        """Findings from this time on may yet come or go."""
        undecided_ms = self._monitor.undecided_from_ms if self._monitor else None
        layout_time = self._state.layout_time
        return layout_time if undecided_ms is None else max(layout_time, from_ms(undecided_ms))

    def rows_through(self, end: datetime, most: int) -> list[AuditRow]:
        """The next events up to a time: about so many, but no instant is split."""
        rows = (
            self._history.events()
            .filter(type__in=AUDITED_TYPES)
            .annotate(order=Coalesce("seq", 0))
            .values_list(*AuditRow._fields)
        )
        return sorted(map(AuditRow._make, next_rows(rows, self._through, end, most)))

    def judge(self, rows: Sequence[AuditRow]) -> list[AuditFinding]:
        findings: list[AuditFinding] = []
        senders, instant, at_ms = self._state.senders, None, 0
        reporters, without_locks = self._state.reporters, _without_locks(self._history.corrections)
        for time, _, _, source, part, position, type, element, data_json in rows:
            if time != instant:
                instant, at_ms = time, to_ms(time)
                if self._layout_changes:
                    findings += self._founded(self._change_layouts(time))
            if (monitor := self._monitor) is None:
                continue
            # The wiring says "not locked" of an element whose lock no contact reports.
            data = (_decode_without_lock if part in without_locks else _decode)(data_json)
            sender = senders.get(source) or senders.setdefault(source, _SourceState(at_ms))
            if sender.breaks_silence(at_ms, type, data):
                findings += self._founded(monitor.advance(at_ms))
                monitor.forget_movements()
            name = element and self._names.get(element, element)
            if found := monitor.observe(at_ms, type, name, data, position):
                findings += self._founded(found)
            if name and "state" in data:
                reporters[name] = source
        return findings

    def conclude(self, time: datetime) -> list[AuditFinding]:
        """The findings that stand if nothing more happened before `time`."""
        return self._founded(self._change_layouts(time) + self._advance(time))

    def _founded(self, findings: list[HazardFinding]) -> list[AuditFinding]:
        """Those that do not rest on lengths which nobody has measured."""

        def is_measured(at_ms: int) -> bool:
            loaded = self._history.corrections.layouts.at(from_ms(at_ms))
            return bool(loaded and (layout := layout_of(loaded)) and layout.lengths_known)

        return [
            AuditFinding(each, self._sources_of(each.hazard))
            for each in findings
            if each.hazard.code not in _NEED_LENGTHS or is_measured(each.at_ms)
        ]

    def _sources_of(self, hazard: Hazard) -> list[str]:
        crossing = self.layout.crossings.get(hazard.element) if self.layout else None
        names = hazard.element, hazard.other, *(crossing.road_sections if crossing else ())
        reporters = self._state.reporters
        return sorted({reporters[name] for name in names if name in reporters})

    def _advance(self, time: datetime) -> list[HazardFinding]:
        return self._monitor.advance(to_ms(time)) if self._monitor else []

    def _change_layouts(self, until: datetime) -> list[HazardFinding]:
        findings = []
        while self._layout_changes and self._layout_changes[0] <= until:
            time, before = self._layout_changes.pop(0), self._monitor
            findings += self._advance(time)
            if (layout := self._take_layout(time)) != self.layout:
                self._state.layout_time = time
                self.layout, self._monitor = layout, _monitor_of(layout, None)
                if before and self._monitor:
                    self._monitor.take_over_from(before)
        return findings

    def _take_layout(self, time: datetime) -> Layout | None:
        loaded = self._history.corrections.layouts.at(time)
        self._names = names_in_layout(self._history.corrections, loaded) if loaded else {}
        return layout_of(loaded) if loaded else None


def _monitor_of(layout: Layout | None, snapshot: bytes | None) -> Monitor | None:
    if layout is None:
        return None
    return Monitor(layout, round(layout.settings.reporting_delay_s * 1000), snapshot)
