"""Alarms about the sources themselves: one that is silent, and one whose clock is wrong."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from operator import attrgetter

from django.db.models import F

from diagnostics.alarms.findings import Finding, store_findings
from diagnostics.keys import topic_of
from diagnostics.models import LiveSource, Origin, Severity, Silence, Source
from diagnostics.models.occurrences import SILENT
from diagnostics.observation.clock import MAX_AHEAD
from diagnostics.observation.sources import load_sources, newly_silent_sources, save_source
from diagnostics.windows import PLANNED
from history.events import derived_history_of
from history.models import HistoryEvent
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.times import format_instant

CLOCK_AHEAD = "clock_ahead"

# A wrong clock dates every event wrongly; one occurrence in this many minutes says enough.
_CLOCK_MINUTES = 10


def raise_past_silences(site: Site, source: Source, since: datetime) -> None:
    """Raise the silences that a source's own times show, up to when it became live."""
    silences = Silence.objects.filter(site=site, source=source.name, start__gte=since)
    if live := load_sources(site, LiveSource, [source.name]).get(source.name):
        silences = silences.filter(start__lt=live.since, position__lt=live.first_position)
    findings = [_finding(silence, silence.end) for silence in silences]
    topic = topic_of(site, Origin.SYSTEM, "", SILENT, source.name)
    outdated = {"topic": topic, "raised_at__gt": since, "details__live__isnull": True}
    store_findings(site, Origin.SYSTEM, findings, replacing=outdated)


def raise_present_silences(site: Site, now: datetime) -> None:
    silent = newly_silent_sources(site, Source, now)
    live = load_sources(site, LiveSource, [source.name for source in silent])
    for source in silent:
        assert source.silent_at
        silence = Silence(
            source=source.name,
            start=source.last_at,
            noticed_at=source.silent_at,
            position=source.last_position,
        )
        if source.name not in live:
            store_findings(site, Origin.SYSTEM, [_finding(silence, None)])
        source.alarmed = True
        save_source(source)


def raise_wrong_clocks(site: Site, premature: Iterable[StoredEvent | HistoryEvent]) -> None:
    findings = [
        Finding(
            element="",
            code=CLOCK_AHEAD,
            ref=event.source,
            severity=Severity.DISTURBANCE,
            raised_at=_rounded_down(event.recorded_at),
            position=event.position,
            details={"dated": format_instant(event.time)},
        )
        for event in premature
        # Some planning systems date a window by its start.
        if event.type != PLANNED
    ]
    store_findings(site, Origin.SYSTEM, findings)


def retract_wrong_clocks(site: Site, gone: Sequence[StoredEvent]) -> None:
    """Judge again the minutes in which events arrived that are no longer dated ahead."""
    if not gone:
        return
    arrivals = [_rounded_down(event.recorded_at) for event in gone]
    start, end = min(arrivals), max(arrivals) + timedelta(minutes=_CLOCK_MINUTES)
    replacing = {"code": CLOCK_AHEAD, "raised_at__gte": start, "raised_at__lt": end}
    store_findings(site, Origin.SYSTEM, [], replacing=replacing)
    standing = derived_history_of(site).events().exclude(source=DESK_SOURCE)
    ahead = standing.filter(time__gt=start + MAX_AHEAD, recorded_at__gte=start, recorded_at__lt=end)
    ahead = ahead.filter(part=0, time__gt=F("recorded_at") + MAX_AHEAD)
    raise_wrong_clocks(site, sorted(ahead, key=attrgetter("position")))


def _finding(silence: Silence, end: datetime | None) -> Finding:
    return Finding(
        element="",
        code=SILENT,
        ref=silence.source,
        severity=Severity.FAULT,
        raised_at=silence.noticed_at,
        cleared_at=end,
        position=silence.position,
        details={"since": format_instant(silence.start)},
    )


def _rounded_down(time: datetime) -> datetime:
    return time.replace(minute=time.minute - time.minute % _CLOCK_MINUTES, second=0, microsecond=0)
