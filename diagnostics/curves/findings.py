"""Turns the verdicts on throws into findings, and their figures into readings for the trends."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import msgspec
from django.db.models import Min, Q, QuerySet
from msgspec.structs import replace

from diagnostics import pending_work
from diagnostics.alarms.findings import Finding, store_findings
from diagnostics.condition import quantities, series
from diagnostics.condition.restarts import restart_times
from diagnostics.condition.series import Row, SeriesName
from diagnostics.curves.shapes import CURVE_ABNORMAL, CURVES_SHIFTED, SERIOUS, Deviation, Verdict
from diagnostics.curves.shifts import FEWEST_MACHINES, NEAR, ShiftedThrow, shared_throws
from diagnostics.curves.throws import IN_ORDER
from diagnostics.models import BaselineRestart, Occurrence, Origin, Series, Severity, Throw
from history.timeline import Span
from journal.models import Site
from journal.times import EARLIEST, LATEST, format_instant

_MOST_NAMED = 12


class _JudgedThrow(NamedTuple):
    time: datetime
    position: int
    direction: str
    reference: str
    is_shared: bool
    verdict: Verdict


def update_findings(site: Site) -> None:
    work = pending_work.take(site, pending_work.VERDICTS)
    if not work:
        return
    since = {key.decode(): first for key, (first, _) in work.items()}
    for element, first in since.items():
        _store_figures(site, element, first)
    changed = _widened((min(since.values()), max(last for _, last in work.values())), 2 * NEAR)
    for throw in _mark_shared(site, changed):
        since[throw.element] = min(throw.time, since.get(throw.element, LATEST))
    _store_shifts(site, changed[0])
    restarts = list(BaselineRestart.objects.filter(site=site))
    for element, first in since.items():
        own = {"code": CURVE_ABNORMAL, "element": element}
        start = _before_standing(site, own, first)
        restarted = [time for time in restart_times(restarts, element) if time > start]
        findings = _abnormal_runs(element, _judged(site, element, start), restarted)
        store_findings(site, Origin.CONDITION, findings, replacing={**own, "raised_at__gte": start})


def _judged_throws(site: Site) -> QuerySet[Throw]:
    return Throw.objects.filter(site=site).exclude(reference="").order_by(*IN_ORDER)


def _judged(site: Site, element: str, since: datetime) -> Iterator[_JudgedThrow]:
    own = _judged_throws(site).filter(element=element, time__gte=since)
    for row in own.values_list(*_JudgedThrow._fields).iterator():
        yield _JudgedThrow._make((*row[:-1], msgspec.convert(row[-1], Verdict)))


def _store_figures(site: Site, element: str, since: datetime) -> None:
    readings: dict[SeriesName, list[Row]] = defaultdict(list)
    units: dict[SeriesName, str] = {}
    for throw in _judged(site, element, since):
        for quantity, (value, unit) in throw.verdict.figures.items():
            name = SeriesName(element, quantity, throw.direction)
            readings[name].append((throw.time, throw.position, value))
            units[name] = max(unit, units.get(name, ""))
    known = Series.objects.filter(site=site, element=element, quantity__in=quantities.CURVE_FIGURES)
    names = [SeriesName(*name) for name in known.values_list("element", "quantity", "part")]
    series.replace_derived(site, dict.fromkeys([*names, *readings], since), readings, units)


def _before_standing(site: Site, own: dict[str, str], time: datetime) -> datetime:
    """The latest time, up to this one, through which none of some findings stood."""
    found = Occurrence.objects.filter(site=site, origin=Origin.CONDITION, **own)
    while True:
        standing = found.filter(Q(cleared_at=None) | Q(cleared_at__gte=time), raised_at__lt=time)
        if (first := standing.aggregate(first=Min("raised_at"))["first"]) is None:
            return time
        time = first


def _abnormal_runs(
    element: str, throws: Iterable[_JudgedThrow], restarts: Sequence[datetime]
) -> Iterator[Finding]:
    """A finding for each run of throws of one shape.

    It stands until each direction that showed the shape has had a throw without it.
    """
    standing: dict[str, Finding] = {}
    ways: dict[str, set[str]] = defaultdict(set)
    counts: Counter[str] = Counter()
    later = list(reversed(restarts))
    for throw in throws:
        while later and later[-1] <= throw.time:
            yield from _ended(standing, later.pop())
        noted = {each.shape: each for each in throw.verdict.deviations}
        found = throw.verdict.abnormality
        if found and not throw.is_shared and found.shape not in standing:
            ways[found.shape], counts[found.shape] = set(), 0
            standing[found.shape] = Finding(
                element=element,
                code=CURVE_ABNORMAL,
                ref=found.shape,
                severity=Severity.DISTURBANCE if found.shape in SERIOUS else Severity.WARNING,
                raised_at=throw.time,
                position=throw.position,
                details=_details(found, throw, 1),
            )
        for shape in list(standing):
            if shape not in noted:
                ways[shape].discard(throw.reference)
                if not ways[shape]:
                    yield replace(standing.pop(shape), cleared_at=throw.time)
                continue
            ways[shape].add(throw.reference)
            if noted[shape].score >= 1:
                counts[shape] += 1
                latest = _details(noted[shape], throw, counts[shape])
                standing[shape] = replace(standing[shape], latest=latest)
    yield from _ended(standing, later[-1] if later else None)


def _ended(standing: dict[str, Finding], time: datetime | None) -> Iterator[Finding]:
    while standing:
        yield replace(standing.popitem()[1], cleared_at=time)


def _details(deviation: Deviation, throw: _JudgedThrow, count: int) -> dict[str, Any]:
    return msgspec.structs.asdict(deviation) | {
        "direction": throw.direction,
        "throws": count,
        "read_at": format_instant(throw.time),
    }


def _mark_shared(site: Site, span: Span) -> list[Throw]:
    """Work out again which throws of a span shifted with the others. Returns those that changed."""
    around = _judged_throws(site).filter(time__range=_widened(span, 2 * NEAR))
    shifted = around.filter(shifts__isnull=False).order_by().values("element").distinct()
    shared = set()
    if shifted.count() >= FEWEST_MACHINES:
        rows = map(ShiftedThrow._make, around.values_list(*ShiftedThrow._fields).iterator())
        shared = {each.position for each in shared_throws(rows) if span[0] <= each.time <= span[1]}
    own = Throw.objects.filter(site=site)
    marked = own.filter(time__range=span, is_shared=True).values_list("position", flat=True)
    changed = list(own.filter(position__in=shared ^ set(marked)).only("element", "time"))
    for is_shared in (True, False):
        positions = [each.position for each in changed if (each.position in shared) == is_shared]
        own.filter(position__in=positions).update(is_shared=is_shared)
    return changed


def _store_shifts(site: Site, since: datetime) -> None:
    """One finding for each spell of shared throws. It ends at the next throw that is unshifted."""
    own = {"code": CURVES_SHIFTED}
    shared = _judged_throws(site).filter(is_shared=True)
    earlier = Occurrence.objects.filter(site=site, origin=Origin.CONDITION, **own)
    last = earlier.filter(raised_at__lt=since).order_by("raised_at").last()
    if last and (last.cleared_at is None or since - last.cleared_at <= NEAR):
        since = last.raised_at
    since = _before_standing(site, own, since)
    findings = []
    for spell in _spells(site, shared.filter(time__gte=since).defer("verdict")):
        names = sorted({throw.element for throw in spell})
        [(shape, _)] = Counter(throw.shape for throw in spell).most_common(1)
        findings.append(
            Finding(
                element="",
                code=CURVES_SHIFTED,
                severity=Severity.WARNING,
                raised_at=spell[0].time,
                cleared_at=_next_unshifted(site, spell[-1].time),
                position=spell[0].position,
                details={"shift": shape, "count": len(names), "machines": names[:_MOST_NAMED]},
            )
        )
    store_findings(site, Origin.CONDITION, findings, replacing={**own, "raised_at__gte": since})


def _spells(site: Site, throws: Iterable[Throw]) -> list[list[Throw]]:
    spells: list[list[Throw]] = []
    for throw in throws:
        last = spells[-1][-1].time if spells else None
        if last is None or (
            throw.time - last > NEAR and (_next_unshifted(site, last) or LATEST) < throw.time
        ):
            spells.append([])
        spells[-1].append(throw)
    return spells


def _next_unshifted(site: Site, after: datetime) -> datetime | None:
    later = _judged_throws(site).filter(time__gt=after, shifts__isnull=True)
    return later.values_list("time", flat=True).first()


def _widened(span: Span, by: timedelta) -> Span:
    return max(span[0], EARLIEST + by) - by, min(span[1], LATEST - by) + by
