"""Judges the series that have news, and keeps their findings."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from operator import itemgetter
from typing import Any

import msgspec
from django.db.models import Exists, OuterRef

from diagnostics import stale
from diagnostics.alarms.findings import Finding, store_findings
from diagnostics.condition.judging import (
    CODES,
    OVERDUE,
    SHORT_WARNING,
    ConditionWarning,
    JudgedReading,
    JudgeState,
    SeriesJudge,
)
from diagnostics.condition.limits import bounds_of
from diagnostics.keys import topic_of
from diagnostics.models import ElementSource, Limit, Origin, Series, Severity, Source
from journal.bulk import execute, stream_rows
from journal.models import Site
from journal.times import EARLIEST, LATEST

_JUDGED_FIELDS = ["last_at", "last_value", "memory", "due_at"]


class _Revision:
    """New findings for some series, in place of those of their old ones that match a filter."""

    def __init__(self, **outdated: Any) -> None:
        self._outdated = outdated
        self._topics: list[bytes] = []
        self._findings: list[Finding] = []

    def add(self, site: Site, series: Series, findings: list[Finding]) -> None:
        self._findings += findings
        self._topics += (
            topic_of(site, Origin.CONDITION, series.element, code, series.ref) for code in CODES
        )

    def store(self, site: Site) -> None:
        if self._topics:
            replacing = {"topic__in": self._topics, **self._outdated}
            store_findings(site, Origin.CONDITION, self._findings, replacing=replacing)


def judge_series(site: Site) -> None:
    news = stale.take(site, stale.SERIES)
    if not news:
        return
    limits = list(Limit.objects.filter(site=site))
    pending = {bytes(series.key): series for series in Series.objects.filter(key__in=news)}
    for key, series in pending.items():
        if series.last_at and news[key][0] <= series.last_at:
            # A late reading changes what was learnt after it, so all is judged afresh.
            series.last_at = series.last_value = series.memory = None
    judged = list(pending.values())
    afresh, carried_on = _Revision(), _Revision(cleared_at=None)
    for series, samples in _new_samples(pending):
        revision = carried_on if series.last_at else afresh
        stood, findings = _judge(series, samples, limits)
        if revision is afresh or findings != stood or series.quantity in OVERDUE:
            revision.add(site, series, findings)
    afresh.store(site)
    carried_on.store(site)
    Series.objects.bulk_create(
        judged, update_conflicts=True, unique_fields=["key"], update_fields=_JUDGED_FIELDS
    )
    if empty := [each.key for each in judged if not each.last_at and not each.running_since]:
        Series.objects.filter(key__in=empty).delete()


def raise_overdue(site: Site, now: datetime) -> None:
    """A duration is known to have run on only as far as one of its sources has been heard."""
    # Nearly always nothing is due, and merely building the query below takes milliseconds.
    any_due = "SELECT 1 FROM diagnostics_series WHERE site_id = %s AND due_at < %s LIMIT 1"
    if not execute(any_due, [site.pk, now]):
        return
    due = Series.objects.filter(site=site, due_at__lt=now)
    heard = Source.objects.filter(site=site, last_at__gt=OuterRef(OuterRef("due_at")))
    observed = ElementSource.objects.filter(
        site=site, element=OuterRef("element"), source__in=heard.values("name")
    )
    for series in due.filter(Exists(observed)):
        assert series.due_at and series.running_since and series.running_position
        details = {"limit": (series.due_at - series.running_since).total_seconds()}
        verdict = ConditionWarning(
            OVERDUE[series.quantity], series.due_at, series.running_position, details
        )
        store_findings(site, Origin.CONDITION, [_finding(series, verdict)])
        Series.objects.filter(key=series.key).update(due_at=None)


def _new_samples(pending: dict[bytes, Series]) -> Iterator[tuple[Series, Iterable[JudgedReading]]]:
    """Every one of the series, with its readings after the last that was judged."""
    dawn = EARLIEST - timedelta.resolution
    rows = stream_rows(
        """
        SELECT asked.key, reading.* FROM unnest(%b::bytea[], %b::timestamptz[]) asked (key, time),
        LATERAL (
            SELECT time, value, position FROM diagnostics_reading
            WHERE series = asked.key AND time > asked.time ORDER BY time, value, position
        ) reading
        """,
        [list(pending), [series.last_at or dawn for series in pending.values()]],
    )
    without = dict(pending)
    for key, own in groupby(rows, itemgetter(0)):
        yield (
            without.pop(key),
            (JudgedReading(time, value, position) for _, time, value, position in own),
        )
    yield from ((series, ()) for series in without.values())


def _judge(
    series: Series, samples: Iterable[JudgedReading], limits: Sequence[Limit]
) -> tuple[list[Finding], list[Finding]]:
    """Brings the series up to date. Returns the findings that stood, and what they became."""
    memory = msgspec.convert(series.memory or {}, JudgeState)
    bounds_at = bounds_of(limits, series.element, series.quantity)
    judge = SeriesJudge(series.quantity, memory, bounds_at, series.part)
    stood = [_finding(series, verdict) for verdict in judge.verdicts]
    for sample in samples:
        judge.take(sample)
        series.last_at, series.last_value = sample.time, sample.value
    series.memory = msgspec.to_builtins(memory)
    series.due_at = _due(series.running_since, judge)
    return stood, [_finding(series, verdict) for verdict in judge.verdicts]


def _due(since: datetime | None, judge: SeriesJudge) -> datetime | None:
    limit_s = judge.bounds_at(since).high if since else None
    if since is None or limit_s is None or not 0 <= limit_s < (LATEST - since).total_seconds():
        return None
    return since + timedelta(seconds=limit_s)


def _finding(series: Series, verdict: ConditionWarning) -> Finding:
    return Finding(
        element=series.element,
        code=verdict.code,
        ref=series.ref,
        # Road users were in danger; all the rest is early warning.
        severity=Severity.FAULT if verdict.code == SHORT_WARNING else Severity.WARNING,
        raised_at=verdict.raised_at,
        cleared_at=verdict.cleared_at,
        position=verdict.position,
        details=verdict.details
        | {"quantity": series.quantity, "part": series.part, "unit": series.unit},
    )
