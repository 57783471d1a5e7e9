"""Judges a live source's silence by when its events arrived, whatever its clock says.

A source is live from its first heartbeat that is not plainly history. Corrections of its clock
change nothing here, so the times are those that the events were recorded with.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Case, FloatField, When
from django.db.models.functions import Cast

from diagnostics import pending_work
from diagnostics.alarms.findings import Finding, store_findings
from diagnostics.keys import key_of
from diagnostics.models import LiveSource, Origin, Severity, Source
from diagnostics.models.occurrences import SILENT
from diagnostics.observation.alarms import raise_past_silences
from diagnostics.observation.clock import MAX_AHEAD, RESET_CLOCK_YEAR
from diagnostics.observation.silences import HEARTBEAT, allowed_gap
from diagnostics.observation.sources import load_sources, newly_silent_sources, save_source
from history.events import derived_history_of, recorded_events
from journal.events import DESK_SOURCE, StoredEvent
from journal.expressions import DataText
from journal.models import Site
from journal.times import EARLIEST, format_instant

_TIMELY_S = 60


class Arrival(NamedTuple):
    position: int
    recorded_at: datetime
    time: datetime
    # 0 unless it is a heartbeat.
    interval_s: float


def take_arrivals(site: Site, events: Sequence[StoredEvent]) -> None:
    names = {event.source for event in events} - {DESK_SOURCE}
    live = load_sources(site, LiveSource, names)
    followed = (live.keys() | {each.source for each in events if each.type == HEARTBEAT}) & names
    corrected = derived_history_of(site).corrections.clocks if followed else {}
    for name in followed:
        after = live[name].position if name in live else 0
        own = [e for e in events if e.source == name and e.position > after and not e.part]
        recorded = _recorded_times(site, own) if name in corrected else {}
        arrivals = sorted(_arrival(event, recorded) for event in own)
        if arrivals:
            _follow(site, name, live.get(name), arrivals)


def mark_withdrawn(site: Site, names: Iterable[str]) -> None:
    """Note the sources that have lost events, or have got them back."""
    spans = {name.encode(): (EARLIEST, EARLIEST) for name in names}
    pending_work.mark(site, pending_work.ARRIVALS, spans)


def follow_marked_afresh(site: Site) -> None:
    for name in map(bytes.decode, pending_work.take(site, pending_work.ARRIVALS)):
        LiveSource.objects.filter(site=site, name=name).delete()
        store_findings(site, Origin.SYSTEM, [], replacing=_findings_of(site, name))
        own = derived_history_of(site).events().filter(source=name, part=0)
        if not own.filter(type=HEARTBEAT).exists():
            continue
        interval_s = Case(
            When(type=HEARTBEAT, then=Cast(DataText("interval_s"), FloatField())), default=0.0
        )
        rows = own.values_list("position", "recorded_at", "recorded_time", interval_s)
        _follow(site, name, None, map(Arrival._make, rows.order_by("position").iterator()))
        for source in load_sources(site, Source, [name]).values():
            raise_past_silences(site, source, EARLIEST)
            source.alarmed = False
            save_source(source)


def raise_live_silences(site: Site, now: datetime) -> None:
    for source in newly_silent_sources(site, LiveSource, now):
        store_findings(site, Origin.SYSTEM, [_finding(source, None)])
        source.alarmed = True
        save_source(source)


def _recorded_times(site: Site, events: Sequence[StoredEvent]) -> dict[int, datetime]:
    rows = recorded_events(site).filter(position__in=[event.position for event in events])
    return dict(rows.values_list("position", "time"))


def _arrival(event: StoredEvent, recorded: Mapping[int, datetime]) -> Arrival:
    interval_s = event.data["interval_s"] if event.type == HEARTBEAT else 0
    time = recorded.get(event.position, event.time)
    return Arrival(event.position, event.recorded_at, time, interval_s)


def _follow(site: Site, name: str, source: LiveSource | None, arrivals: Iterable[Arrival]) -> None:
    findings, was_alarmed = [], bool(source and source.alarmed)
    for arrival in arrivals:
        if source is None and not _is_live_heartbeat(arrival):
            continue
        interval_s = arrival.interval_s or (source.interval_s if source else 0)
        # A time that agrees with the arrival is the more exact of the two.
        is_timely = abs((arrival.recorded_at - arrival.time).total_seconds()) <= min(
            interval_s, _TIMELY_S
        )
        heard_at = min(arrival.time, arrival.recorded_at) if is_timely else arrival.recorded_at
        if source is None:
            source = LiveSource(site=site, name=name, since=heard_at, heard_at=heard_at)
            source.first_position = arrival.position
        elif heard_at > source.silent_at:
            findings.append(_finding(source, heard_at))
        source.heard_at, source.position = max(source.heard_at, heard_at), arrival.position
        source.interval_s, source.silent_at = interval_s, source.heard_at + allowed_gap(interval_s)
    if source:
        still_open = _findings_of(site, name) | {"cleared_at": None}
        store_findings(site, Origin.SYSTEM, findings, replacing=still_open if was_alarmed else None)
        source.alarmed = False
        save_source(source)


def _is_live_heartbeat(arrival: Arrival) -> bool:
    is_recent = arrival.recorded_at - arrival.time <= MAX_AHEAD
    return bool(arrival.interval_s) and (is_recent or arrival.time.year <= RESET_CLOCK_YEAR)


def _findings_of(site: Site, name: str) -> dict[str, Any]:
    return {"key": key_of(site, Origin.SYSTEM, "", SILENT, name), "details__has_key": "live"}


def _finding(source: LiveSource, end: datetime | None) -> Finding:
    return Finding(
        element="",
        code=SILENT,
        ref=source.name,
        severity=Severity.FAULT,
        raised_at=source.silent_at,
        cleared_at=end,
        position=source.position,
        details={"since": format_instant(source.heard_at), "live": True},
    )
