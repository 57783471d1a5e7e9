"""Leads the monitor through a site's journal in time order, across changes of layout."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import dropwhile
from typing import Any

import msgspec
from django.db.models.functions import Coalesce

from history.elements import LAYOUT_LOADED
from interlocking.checking.monitor.hazards import HazardFinding
from interlocking.checking.monitor.monitor import EVENT_TYPES, Monitor
from interlocking.layout.model import Layout
from journal.bulk import stream_rows
from journal.events import DESK_SOURCE
from journal.models import Site
from journal.times import from_ms, to_ms
from journal.withdrawals import standing_events
from signalbox.layouts import layout_at

_HEARTBEAT = "source.heartbeat"
AUDITED_TYPES = EVENT_TYPES | {_HEARTBEAT, LAYOUT_LOADED}
_SILENT_INTERVALS = 3
BEGINNING = datetime.min.replace(tzinfo=UTC) + timedelta(days=2)

_COLUMNS = ("time", "order", "position", "source", "type", "element", "data_json")
Row = tuple[datetime, int, int, str, str, str | None, str]

# State events say the same few things over and over. The monitor only reads what it is given.
_decode = lru_cache(maxsize=4096)(msgspec.json.Decoder(dict[str, Any]).decode)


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
    last: tuple[datetime, int, int] = (BEGINNING, 0, 0)
    layout_time: datetime = BEGINNING
    senders: dict[str, _SourceState] = {}
    monitor: bytes | None = None


class Audit:
    def __init__(self, site: Site, saved: bytes | None) -> None:
        self._site = site
        self._state = msgspec.msgpack.decode(saved, type=_AuditState) if saved else _AuditState()
        self.layout = layout_at(site, self._state.layout_time)
        self._monitor = _monitor_of(self.layout, self._state.monitor)

    def save(self) -> bytes:
        self._state.monitor = self._monitor.snapshot() if self._monitor else None
        return msgspec.msgpack.encode(self._state)

    @property
    def undecided_from(self) -> datetime:
        """Findings from this time on may yet come or go."""
        undecided_ms = self._monitor.undecided_from_ms if self._monitor else None
        layout_time = self._state.layout_time
        return layout_time if undecided_ms is None else max(layout_time, from_ms(undecided_ms))

    def rows_before(self, end: datetime) -> Iterator[Row]:
        last = self._state.last
        rows = (
            standing_events(self._site)
            .filter(time__gte=last[0], time__lt=end, type__in=AUDITED_TYPES)
            .annotate(order=Coalesce("seq", 0))
            .order_by("time", "order", "position")
            .values_list(*_COLUMNS)
        )
        found = stream_rows(*rows.query.sql_with_params())
        return dropwhile(lambda row: row[:3] <= last, found)

    def judge(self, rows: Sequence[Row]) -> list[HazardFinding]:
        findings: list[HazardFinding] = []
        senders, instant, at_ms = self._state.senders, None, 0
        for time, _, position, source, type, element, data_json in rows:
            if type == LAYOUT_LOADED and source == DESK_SOURCE:
                findings += self._change_layout(time)
                continue
            if (monitor := self._monitor) is None:
                continue
            if time != instant:
                instant, at_ms = time, to_ms(time)
            data = _decode(data_json)
            sender = senders.get(source) or senders.setdefault(source, _SourceState(at_ms))
            if sender.breaks_silence(at_ms, type, data):
                findings += monitor.advance(at_ms)
                monitor.forget_movements()
            findings += monitor.observe(at_ms, type, element, data, position)
        self._state.last = rows[-1][:3]
        return findings

    def conclude(self, time: datetime) -> list[HazardFinding]:
        """The findings that stand if nothing more happened before `time`."""
        return self._monitor.advance(to_ms(time)) if self._monitor else []

    def _change_layout(self, time: datetime) -> list[HazardFinding]:
        findings, before = self.conclude(time), self._monitor
        layout = layout_at(self._site, time)
        if layout != self.layout:
            self._state.layout_time = time
            self.layout, self._monitor = layout, _monitor_of(layout, None)
            if before and self._monitor:
                self._monitor.take_over_from(before)
        return findings


def _monitor_of(layout: Layout | None, snapshot: bytes | None) -> Monitor | None:
    if layout is None:
        return None
    return Monitor(layout, round(layout.settings.reporting_delay_s * 1000), snapshot)
