"""Keeps a rule's alarms and its trend."""

from collections import defaultdict
from datetime import datetime
from typing import Any

import msgspec

from diagnostics.alarms.findings import Finding, store_findings
from diagnostics.condition import quantities, series
from diagnostics.condition.series import Row, SeriesName
from diagnostics.models import Occurrence, Origin, Reading, Series
from diagnostics.rules.book import RuleHistory
from diagnostics.rules.cases import TICK, RuleJudge
from diagnostics.rules.definition import BROKEN, FOLLOWS, LASTS, Rule
from diagnostics.rules.judging import Case
from history.timeline import Span
from journal.models import Site
from journal.times import EARLIEST, format_instant

QUANTITIES = {FOLLOWS: quantities.RULE_ANSWER_TIME, LASTS: quantities.RULE_STATE_TIME}

_COMPARED = ("element", "raised_at", "cleared_at", "position", "severity", "details")


def series_of(rule: Rule) -> SeriesName | None:
    quantity = QUANTITIES.get(rule.kind)
    return SeriesName(rule.element, quantity, rule.name) if quantity else None


def evidence_of(rule: Rule, case: Case) -> dict[str, Any]:
    """A breach's details. They hold the rule as it was, from which its sentence is made."""
    return {
        "rule": msgspec.json.decode(msgspec.json.encode(rule)),
        "began": format_instant(case.began_at),
        "began_us": _microseconds(case.began_at),
        "value_s": case.value_s,
    }


def update_rule(
    site: Site,
    name: str,
    history: RuleHistory | None,
    judge: RuleJudge,
    period: Span,
    until: datetime,
) -> None:
    """Judge again what the events of a period bear on, as far as it is before `until`."""
    start, end = period[0], period[1] + TICK
    findings = []
    readings: dict[SeriesName, set[Row]] = defaultdict(set)
    for since, valid_until, rule in history.periods if history else ():
        if valid_until <= period[0] or since > period[1]:
            continue
        judged = judge.touching(rule, period, (since, min(valid_until, until)))
        start, end = min(start, judged.start), max(end, judged.end)
        for case in judged.cases:
            if case.broken_at:
                ended_at = case.ended_at or (valid_until if valid_until <= until else None)
                findings.append(_finding(rule, case, case.broken_at, ended_at))
            if case.value_s is not None and (trend := series_of(rule)):
                readings[trend].add((case.began_at, case.position, case.value_s))
    _store_findings(site, name, findings, start, end)
    _store_readings(site, name, readings, start, end)


def _finding(rule: Rule, case: Case, raised_at: datetime, cleared_at: datetime | None) -> Finding:
    return Finding(
        element=rule.element,
        code=BROKEN,
        ref=rule.name,
        severity=rule.severity,
        raised_at=raised_at,
        cleared_at=cleared_at,
        position=case.position,
        details=evidence_of(rule, case),
    )


def _store_findings(
    site: Site, name: str, findings: list[Finding], start: datetime, end: datetime
) -> None:
    replacing = {
        "code": BROKEN,
        "ref": name,
        "raised_at__gte": start,
        "details__began_us__gte": _microseconds(start),
        "details__began_us__lt": _microseconds(end),
    }
    stored = Occurrence.objects.filter(site=site, origin=Origin.RULE, **replacing)
    fresh = [tuple(getattr(each, field) for field in _COMPARED) for each in findings]
    if list(stored.order_by("raised_at").values_list(*_COMPARED)) != fresh:
        store_findings(site, Origin.RULE, findings, replacing=replacing)


def _store_readings(
    site: Site, name: str, fresh: dict[SeriesName, set[Row]], start: datetime, end: datetime
) -> None:
    """A rule that was changed or renamed may have left readings in another series."""
    stored: dict[SeriesName, set[Row]] = defaultdict(set)
    for each in Series.objects.filter(site=site, quantity__in=QUANTITIES.values(), part=name):
        rows = Reading.objects.filter(series=each.key, time__gte=start, time__lt=end)
        stored[SeriesName(each.element, each.quantity, name)].update(
            rows.values_list("time", "position", "value")
        )
    series.remove_reported(site, {key: list(rows - fresh[key]) for key, rows in stored.items()})
    if added := {key: list(new) for key, rows in fresh.items() if (new := rows - stored[key])}:
        series.register(site, dict.fromkeys(added, "s"))
        series.add_reported(site, added)


def _microseconds(time: datetime) -> int:
    return (time - EARLIEST) // TICK
