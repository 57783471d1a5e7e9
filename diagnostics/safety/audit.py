"""Leads the monitor through a site's journal in time order, across changes of layout."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import msgspec
from django.db.models.functions import Coalesce

from diagnostics.safety.monitor.hazards import Finding
from diagnostics.safety.monitor.monitor import EVENT_TYPES, Monitor
from interlocking.layout.model import Layout
from journal.bulk import stream_rows
from journal.elements import LAYOUT_LOADED
from journal.events import DESK_SOURCE
from journal.models import Event, Site
from journal.withdrawals import withdrawn_events
from signalbox.layouts import layout_at

_HEARTBEAT = "source.heartbeat"
AUDITED_TYPES = EVENT_TYPES | {_HEARTBEAT, LAYOUT_LOADED}
_SILENT_INTERVALS = 3
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
BEGINNING = datetime.min.replace(tzinfo=UTC) + timedelta(days=2)

_decode = msgspec.json.Decoder(dict[str, Any]).decode


def to_ms(time: datetime) -> int:
    return (time - _EPOCH) // _MILLISECOND


def from_ms(at_ms: int) -> datetime:
    return _EPOCH + at_ms * _MILLISECOND


class Row(NamedTuple):
    time: datetime
    order: int
    position: int
    source: str
    type: str
    element: str | None
    data_json: str


class _Sender(msgspec.Struct):
    heard_ms: int
    interval_s: float | None = None
    reports_states: bool = False


class _State(msgspec.Struct):
    last: tuple[datetime, int, int] = (BEGINNING, 0, 0)
    layout_time: datetime = BEGINNING
    senders: dict[str, _Sender] = {}
    monitor: bytes | None = None


class Audit:
    def __init__(self, site: Site, saved: bytes | None) -> None:
        self._site = site
        self._state = msgspec.msgpack.decode(saved, type=_State) if saved else _State()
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
        events = Event.objects.filter(
            site=self._site, time__gte=last[0], time__lt=end, type__in=AUDITED_TYPES
        )
        rows = (
            events.exclude(withdrawn_events([self._site]))
            .annotate(order=Coalesce("seq", 0))
            .order_by("time", "order", "position")
            .values_list(*Row._fields)
        )
        found = stream_rows(*rows.query.sql_with_params())
        return (Row._make(row) for row in found if row[:3] > last)

    def judge(self, row: Row) -> list[Finding]:
        self._state.last = row[:3]
        if row.type == LAYOUT_LOADED and row.source == DESK_SOURCE:
            return self._change_layout(row.time)
        if self._monitor is None:
            return []
        at_ms, data = to_ms(row.time), _decode(row.data_json)
        findings = self._monitor.advance(at_ms)
        if self._was_silent(row, at_ms, data):
            self._monitor.lose_track()
        return findings + self._monitor.observe(at_ms, row.type, row.element, data, row.position)

    def conclude(self, time: datetime) -> list[Finding]:
        """The findings that stand if nothing more happened before `time`."""
        return self._monitor.advance(to_ms(time)) if self._monitor else []

    def _was_silent(self, row: Row, at_ms: int, data: dict[str, Any]) -> bool:
        sender = self._state.senders.setdefault(row.source, _Sender(at_ms))
        gap_s, interval_s = (at_ms - sender.heard_ms) / 1000, sender.interval_s
        sender.heard_ms = at_ms
        if row.type == _HEARTBEAT:
            sender.interval_s = data.get("interval_s")
        sender.reports_states |= row.type.endswith(".changed")
        return sender.reports_states and gap_s > _SILENT_INTERVALS * (interval_s or gap_s)

    def _change_layout(self, time: datetime) -> list[Finding]:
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
