"""Samples live sources' clocks, warns of one that is out, and tells when agreement changes."""

from collections.abc import Sequence
from datetime import datetime

from django.db.models import Q

from diagnostics import pending_work
from diagnostics.alarms.findings import Finding, store_findings
from diagnostics.clocks.agreement import OWN_SOURCES, note_change, restated_spans
from diagnostics.clocks.offsets import (
    CLOCK_MEASURED,
    GROSSLY_OUT_S,
    HEARTBEATS,
    HOLDS_FOR,
    REQUESTS,
    SLOT,
    WARNING_S,
    Offset,
    is_steady,
    offsets_of,
)
from diagnostics.keys import key_of
from diagnostics.models import ClockSample, Occurrence, Origin, Severity, Source
from diagnostics.observation.clock import MAX_AHEAD
from diagnostics.observation.silences import HEARTBEAT
from history.corrections import Corrections
from history.events import derived_history_of, recorded_events
from history.projection import Projector
from history.timeline import spans_by_key
from journal.bulk import execute
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.times import EARLIEST, LATEST

CLOCK_OUT = "clock_out"

_OFFSETS = "offsets"
_FIELDS = ("source", "slot", "basis", "greatest_s", "least_s", "first_at", "last_at", "position")
_STORE = f"""
    INSERT INTO diagnostics_clocksample (site_id, {", ".join(_FIELDS)})
    VALUES (%s{", %s" * len(_FIELDS)}) ON CONFLICT (site_id, source, slot, basis)
    DO UPDATE SET {", ".join(f"{name} = excluded.{name}" for name in _FIELDS[3:])}
"""

# A source, how it was measured, when, by which event, and how far ahead its clock was.
_Sighting = tuple[str, str, datetime, int, float]


class ClockProjector(Projector):
    name = "clocks"
    # It reads which sources there are.
    after = ("observation",)
    types = frozenset({HEARTBEAT, CLOCK_MEASURED})

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        beats = [e for e in events if e.type == HEARTBEAT and e.source not in OWN_SOURCES]
        corrected = derived_history_of(site).corrections.clocks if beats else {}
        moved = [each.position for each in beats if each.source in corrected]
        shown = dict(
            recorded_events(site).filter(position__in=moved).values_list("position", "time")
        )
        sightings = [
            _heartbeat(
                each.source, each.recorded_at, each.position, shown.get(each.position, each.time)
            )
            for each in beats
        ]
        sightings += [
            (
                str(each.data["source"]),
                REQUESTS,
                each.time,
                each.position,
                float(each.data["ahead_s"]),
            )
            for each in events
            if each.type == CLOCK_MEASURED and each.source == DESK_SOURCE
        ]
        _add(site, sightings)

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        """Samples are of the times as recorded, so only a withdrawal changes them."""
        history = derived_history_of(site)
        gone = [
            each
            for each in events
            if each.type == HEARTBEAT or each.source == DESK_SOURCE
            if history.corrections.is_withdrawn(each.source, each.position)
        ]
        for source, (first, last) in spans_by_key(
            (str(e.data["source"]), e.time)
            if e.type == CLOCK_MEASURED
            else (e.source, e.recorded_at)
            for e in gone
        ).items():
            start, end = _slot(first), _slot(last) + SLOT
            samples = ClockSample.objects.filter(site=site, source=source)
            if not samples.filter(slot__gte=start, slot__lt=end).delete()[0]:
                continue
            near = history.events().filter(time__range=(start - MAX_AHEAD, end + MAX_AHEAD))
            beats = near.filter(type=HEARTBEAT, source=source).values_list(
                "source", "recorded_at", "position", "recorded_time"
            )
            sightings = [_heartbeat(*row) for row in beats] + [
                (source, REQUESTS, each.time, each.position, float(each.data["ahead_s"]))
                for each in near.filter(type=CLOCK_MEASURED, source=DESK_SOURCE)
                if each.data.get("source") == source
            ]
            _add(site, [each for each in sightings if start <= each[2] < end])
            pending_work.mark(site, _OFFSETS, {source.encode(): (start, end)})
            note_change(site, [(start, end + 3 * HOLDS_FOR)])

    def reconsider(self, site: Site, before: Corrections, after: Corrections) -> None:
        if spans := restated_spans(before, after):
            # A measurement from within a span stands for a while after it.
            note_change(site, [(start, min(end + 3 * HOLDS_FOR, LATEST)) for start, end in spans])
            since = max(min(spans)[0] - MAX_AHEAD, EARLIEST)
            names = before.clocks.keys() | after.clocks.keys()
            pending_work.mark(site, _OFFSETS, {name.encode(): (since, since) for name in names})

    def advance(self, site: Site, now: datetime) -> None:
        for key, (since, _) in pending_work.take(site, _OFFSETS).items():
            _warn(site, key.decode(), since)

    def reset(self, site: Site) -> None:
        ClockSample.objects.filter(site=site).delete()
        Occurrence.objects.filter(site=site, origin=Origin.SYSTEM, code=CLOCK_OUT).delete()


def _heartbeat(source: str, arrived: datetime, position: int, shown: datetime) -> _Sighting:
    return source, HEARTBEATS, arrived, position, (shown - arrived).total_seconds()


def _slot(time: datetime) -> datetime:
    return time - (time - EARLIEST) % SLOT


def _add(site: Site, sightings: Sequence[_Sighting]) -> None:
    # What is further out is an old log, or has an alarm of its own.
    live = [each for each in sightings if abs(each[4]) <= MAX_AHEAD.total_seconds()]
    if not live:
        return
    rows = execute(
        f"SELECT {', '.join(_FIELDS)} FROM diagnostics_clocksample"
        " WHERE site_id = %s AND source = ANY(%s) AND slot = ANY(%s)",
        [site.pk, list({each[0] for each in live}), list({_slot(each[2]) for each in live})],
    )
    stored = {row[:3]: ClockSample(**dict(zip(_FIELDS, row, strict=True))) for row in rows}
    before = {key: _gist(sample) for key, sample in stored.items()}
    touched = {}
    for source, basis, time, position, exact_s in live:
        key, ahead_s = (source, _slot(time), basis), round(exact_s, 1)
        values = (*key, ahead_s, ahead_s, time, time, position)
        sample = stored.setdefault(key, ClockSample(**dict(zip(_FIELDS, values, strict=True))))
        sample.greatest_s = max(sample.greatest_s, ahead_s)
        sample.least_s = min(sample.least_s, ahead_s)
        sample.first_at, sample.last_at = min(sample.first_at, time), max(sample.last_at, time)
        sample.position = min(sample.position, position)
        touched[key] = sample
    changed = spans_by_key(
        key[:2] for key, each in touched.items() if _gist(each) != before.get(key)
    )
    # Nearly every heartbeat only confirms what was known, and nobody need be told of that.
    compared = changed if changed and Source.objects.filter(site=site).count() > 1 else {}
    known = {source: _verdicts(site, source, first) for source, (first, _) in compared.items()}
    for sample in touched.values():
        execute(_STORE, [site.pk, *(getattr(sample, name) for name in _FIELDS)])
    pending_work.mark(site, _OFFSETS, {name.encode(): span for name, span in changed.items()})
    note_change(
        site,
        [
            (first, last + 3 * HOLDS_FOR)
            for source, (first, last) in compared.items()
            if _verdicts(site, source, first) != known[source]
        ],
    )


def _gist(sample: ClockSample) -> tuple[object, ...]:
    """All of a sample that measurements depend on."""
    is_lone = sample.greatest_s == sample.least_s
    return sample.greatest_s, is_steady(sample), is_lone, sample.first_at, sample.position


def _verdicts(site: Site, source: str, since: datetime) -> list[tuple[datetime, bool, float]]:
    """Whether a clock was right, and how exactly, at a time and at each measurement after it."""
    corrections = derived_history_of(site).corrections
    offsets = offsets_of(site, source, corrections, since - HOLDS_FOR + SLOT, LATEST)
    last = {max(each.slot, since): each for each in offsets}
    return [(slot, each.is_right, each.uncertainty_s) for slot, each in last.items()]


def _warn(site: Site, source: str, since: datetime) -> None:
    """Work out a clock's warnings again from a time on."""
    key, since = key_of(site, Origin.SYSTEM, "", CLOCK_OUT, source), _slot(since)
    own = Occurrence.objects.filter(key=key)
    stood = own.filter(Q(cleared_at=None) | Q(cleared_at__gte=since), raised_at__lt=since).first()
    offsets = offsets_of(site, source, derived_history_of(site).corrections, since, LATEST)
    findings: list[Finding] = []
    begun = (stood.raised_at, stood.position, stood.details) if stood else None
    for offset in offsets:
        if begun and offset.is_right:
            findings.append(_finding(source, *begun, offset.time))
            begun = None
        elif not begun and _is_out(offset):
            begun = offset.time, offset.position, {"ahead_s": offset.left_s}
    findings += [_finding(source, *begun, None)] if begun else []
    replacing = {"key": key, "raised_at__gte": stood.raised_at if stood else since}
    store_findings(site, Origin.SYSTEM, findings, replacing=replacing)


def _is_out(offset: Offset) -> bool:
    lags = offset.basis == HEARTBEATS and offset.ahead_s < 0
    return abs(offset.left_s) > WARNING_S and (lags or abs(offset.ahead_s) <= GROSSLY_OUT_S)


def _finding(
    source: str, since: datetime, position: int, details: dict[str, float], until: datetime | None
) -> Finding:
    return Finding(
        element="",
        code=CLOCK_OUT,
        ref=source,
        severity=Severity.WARNING,
        raised_at=since,
        cleared_at=until,
        position=position,
        details=details,
    )
