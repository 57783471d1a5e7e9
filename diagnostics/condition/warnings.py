"""Judges the series that have changed, and keeps their findings."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from operator import itemgetter
from typing import Any

import msgspec
from django.db.models import Exists, OuterRef

from diagnostics import pending_work
from diagnostics.alarms.findings import Finding, store_findings
from diagnostics.clocks.crossings import warnings_across_clocks
from diagnostics.condition.judging import (
    CODES,
    OVERDUE,
    ConditionWarning,
    JudgedReading,
    JudgeState,
    SeriesJudge,
)
from diagnostics.condition.limits import SeriesLimits, motor_cut_at
from diagnostics.condition.quantities import WARNING_TIME
from diagnostics.condition.restarts import restart_times
from diagnostics.keys import key_of
from diagnostics.models import (
    BaselineRestart,
    ElementSource,
    Limit,
    Origin,
    Series,
    Severity,
    Source,
)
from diagnostics.models.occurrences import SHORT_WARNING
from history.events import derived_history_of
from journal.bulk import execute, stream_rows
from journal.models import Site
from journal.times import EARLIEST, LATEST

_JUDGED_FIELDS = ["last_at", "last_value", "memory", "due_at"]


class _FindingsUpdate:
    """New findings for some series, in place of those of their old ones that match a filter."""

    def __init__(self, **outdated: Any) -> None:
        self._outdated = outdated
        self._keys: list[bytes] = []
        self._findings: list[Finding] = []

    def add(self, site: Site, series: Series, findings: list[Finding]) -> None:
        self._findings += findings
        self._keys += (
            key_of(site, Origin.CONDITION, series.element, code, series.ref) for code in CODES
        )

    def store(self, site: Site) -> None:
        if self._keys:
            replacing = {"key__in": self._keys, **self._outdated}
            store_findings(site, Origin.CONDITION, self._findings, replacing=replacing)


def judge_series(site: Site) -> None:
    changed = pending_work.take(site, pending_work.SERIES)
    if not changed:
        return
    limits, cut_at = list(Limit.objects.filter(site=site)), motor_cut_at(site)
    restarts = list(BaselineRestart.objects.filter(site=site))
    pending = {bytes(series.key): series for series in Series.objects.filter(key__in=changed)}
    for key, series in pending.items():
        if series.last_at and changed[key][0] <= _judged_through(series, series.last_at):
            # A late reading changes what was learnt after it, so all is judged afresh.
            series.last_at = series.last_value = series.memory = None
    judged = list(pending.values())
    afresh, carried_on = _FindingsUpdate(), _FindingsUpdate(cleared_at=None)
    for series, readings in _new_readings(site, pending):
        update = carried_on if series.last_at else afresh
        stood, findings = _judge(series, readings, judge_of(series, limits, cut_at, restarts))
        if update is afresh or findings != stood or series.quantity in OVERDUE:
            update.add(site, series, findings)
    afresh.store(site)
    carried_on.store(site)
    Series.objects.bulk_create(
        judged, update_conflicts=True, unique_fields=["key"], update_fields=_JUDGED_FIELDS
    )
    if empty := [each.key for each in judged if not each.last_at and not each.running_since]:
        Series.objects.filter(key__in=empty).delete()


def _judged_through(series: Series, last_at: datetime) -> datetime:
    restarted_at = (series.memory or {}).get("restarted_at")
    return max(last_at, datetime.fromisoformat(restarted_at)) if restarted_at else last_at


def judge_of(
    series: Series,
    limits: Sequence[Limit],
    cut_at: Callable[[datetime], float | None],
    restarts: Sequence[BaselineRestart] = (),
) -> SeriesJudge:
    """A series' judge, as its last reading left it."""
    memory = msgspec.convert(series.memory or {}, JudgeState)
    own = SeriesLimits(limits, series.element, series.quantity)
    return SeriesJudge(
        series.quantity,
        memory,
        own.at,
        series.part,
        limits_as_known=own.as_known,
        cut_at=cut_at,
        restarts=restart_times(restarts, series.element, series.quantity),
    )


def raise_overdue(site: Site, now: datetime) -> None:
    """Raise a warning for each running duration that has passed its limit.

    A duration is known to have run on only as far as one of its sources has been heard.
    """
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
        warning = ConditionWarning(
            OVERDUE[series.quantity], series.due_at, series.running_position, details
        )
        store_findings(site, Origin.CONDITION, [_finding(series, warning)])
        Series.objects.filter(key=series.key).update(due_at=None)


def _new_readings(
    site: Site, pending: dict[bytes, Series]
) -> Iterator[tuple[Series, Iterable[JudgedReading]]]:
    """Every one of the series, with its readings after the last that was judged."""
    before_all = EARLIEST - timedelta.resolution
    across = {
        key: warnings_across_clocks(derived_history_of(site), series, series.last_at or before_all)
        for key, series in pending.items()
        if series.quantity == WARNING_TIME
    }
    rows = stream_rows(
        """
        SELECT asked.key, reading.* FROM unnest(%b::bytea[], %b::timestamptz[]) asked (key, time),
        LATERAL (
            SELECT time, value, position FROM diagnostics_reading
            WHERE series = asked.key AND time > asked.time AND NOT shunted
            ORDER BY time, value, position
        ) reading
        """,
        [list(pending), [series.last_at or before_all for series in pending.values()]],
    )
    without = dict(pending)
    for key, own in groupby(rows, itemgetter(0)):
        clocks = across.get(key, {})
        yield (
            without.pop(key),
            (JudgedReading(time, value, at, clocks.get((time, at))) for _, time, value, at in own),
        )
    yield from ((series, ()) for series in without.values())


def _judge(
    series: Series, readings: Iterable[JudgedReading], judge: SeriesJudge
) -> tuple[list[Finding], list[Finding]]:
    """Brings the series up to date. Returns the findings that stood, and what they became."""
    stood = [_finding(series, warning) for warning in judge.warnings]
    for reading in readings:
        judge.take(reading)
        series.last_at, series.last_value = reading.time, reading.value
    # A repair ends a drift at once, without waiting for the next reading.
    judge.restart_through(LATEST)
    series.memory = msgspec.to_builtins(judge.memory)
    series.due_at = _due(series.running_since, judge)
    return stood, [_finding(series, warning) for warning in judge.warnings]


def _due(since: datetime | None, judge: SeriesJudge) -> datetime | None:
    limit_s = judge.bounds_at(since).high if since else None
    if since is None or limit_s is None or not 0 <= limit_s < (LATEST - since).total_seconds():
        return None
    return since + timedelta(seconds=limit_s)


def _finding(series: Series, warning: ConditionWarning) -> Finding:
    return Finding(
        element=series.element,
        code=warning.code,
        ref=series.ref,
        # Road users were in danger.
        severity=Severity.FAULT if warning.code == SHORT_WARNING else warning.severity,
        latest=warning.latest,
        raised_at=warning.raised_at,
        cleared_at=warning.cleared_at,
        position=warning.position,
        details=warning.details
        | {"quantity": series.quantity, "part": series.part, "unit": series.unit},
    )
