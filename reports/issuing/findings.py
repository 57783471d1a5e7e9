"""Gathers what happened in a period from the derived tables."""

from collections import defaultdict
from datetime import datetime
from operator import attrgetter
from statistics import median

from django.db.models import Q

from diagnostics.condition.queries import readings
from diagnostics.counters.book import BookEntry, counter_book
from diagnostics.models import Occurrence, Origin
from diagnostics.models.occurrences import PASSED_AT_STOP, SAFETY_FINDING
from journal.models import Site
from reports.availability import Availability, measure
from reports.content import (
    WHOLE_SITE,
    CounterLine,
    CrossingLine,
    EarlyWarning,
    Operation,
    ReportFindings,
    SafetyFinding,
    SiteFault,
)
from reports.fault_records import fault_record_lines
from reports.faults import shortened
from reports.outages import cause_lines, longest_outages
from reports.periods import Period, from_us, to_us

# A report is one event, and an event has a greatest size. Figures always count every entry.
MOST_ENTRIES = 1_000
# A signal passed at Stop is a danger also where the equipment itself reports it.
DANGER = SAFETY_FINDING | Q(code=PASSED_AT_STOP)


def gather_findings(site: Site, period: Period, now: datetime) -> ReportFindings:
    measured = measure(site, period, now)
    outages, _ = longest_outages(measured)
    causes = cause_lines(measured, outages)
    site_faults = _site_faults(measured)
    safety_findings = _safety_findings(site, period)
    lost_movements = measured.by_route.lost_movements
    book = counter_book(site, period.start, period.end)
    book = [entry for entry in book if entry.emergency and entry.uses]
    operations = _operations(book)
    early_warnings = _early_warnings(site, period)
    fault_records = fault_record_lines(site, period)
    left_out = {
        "fault_records": len(fault_records[MOST_ENTRIES:]),
        "outage_list": len(outages[MOST_ENTRIES:]),
        "causes": len(causes[MOST_ENTRIES:]),
        "site_faults": len(site_faults[MOST_ENTRIES:]),
        "operations": len(operations[MOST_ENTRIES:]),
        "early_warnings": len(early_warnings[MOST_ENTRIES:]),
        "safety_findings": len(safety_findings[MOST_ENTRIES:]),
        "lost_movements": len(lost_movements[MOST_ENTRIES:]),
        "late_windows": len(measured.late_windows[MOST_ENTRIES:]),
    }
    return ReportFindings(
        total=measured.total,
        elements=measured.lines,
        outage_list=outages[:MOST_ENTRIES],
        site_faults=site_faults[:MOST_ENTRIES],
        operations=sorted(operations[:MOST_ENTRIES], key=attrgetter("time")),
        counters=[
            CounterLine(
                *(entry.element, entry.counter, entry.opening, entry.closing, len(entry.uses)),
                irregular=any(use.irregularity for use in entry.uses),
            )
            for entry in book
        ],
        crossings=_crossings(site, period),
        early_warnings=early_warnings[:MOST_ENTRIES],
        safety_findings=safety_findings[:MOST_ENTRIES],
        routes=measured.by_route.lines,
        lost_movements=lost_movements[:MOST_ENTRIES],
        late_windows=measured.late_windows[:MOST_ENTRIES],
        fault_records=fault_records[:MOST_ENTRIES],
        parties=measured.attribution.parties,
        causes=causes[:MOST_ENTRIES],
        total_without_late_windows=measured.total_without_late_windows,
        unrecorded_s=measured.unrecorded_s,
        left_out={name: count for name, count in left_out.items() if count},
    )


def _site_faults(measured: Availability) -> list[SiteFault]:
    start_us, end_us = to_us(measured.period.start), to_us(measured.period.end)
    faults = [each for each in measured.faults[WHOLE_SITE] if each.stood_in(start_us, end_us)]
    return [
        SiteFault(
            from_us(fault.raised_us),
            measured.cause_of(fault),
            # What happens after the period must not change its report.
            from_us(fault.cleared_us) if fault.cleared_us and fault.cleared_us <= end_us else None,
        )
        for fault in sorted(faults, key=attrgetter("raised_us", "code"))
    ]


def _safety_findings(site: Site, period: Period) -> list[SafetyFinding]:
    found = Occurrence.objects.filter(
        DANGER, site=site, raised_at__gte=period.start, raised_at__lt=period.end
    )
    return [
        SafetyFinding(
            *(each.element, each.code, each.raised_at, each.position),
            text=shortened(each.text),
            details=each.details,
        )
        for each in found.order_by("raised_at", "element", "code")
    ]


def _operations(book: list[BookEntry]) -> list[Operation]:
    """The emergency operations.

    The rarest first, so that a crossing which is worked by hand all day crowds out nothing.
    """
    return [
        Operation(
            *(use.time, use.element, use.counter, use.value, use.position),
            actor=shortened(use.actor),
            note=shortened(use.note),
            previous=use.previous if use.irregularity else None,
        )
        for entry in sorted(book, key=lambda entry: len(entry.uses))
        for use in entry.uses
    ]


def _crossings(site: Site, period: Period) -> list[CrossingLine]:
    closures = defaultdict(list)
    for element, time, seconds in readings(site, "warning_time", period.start, period.end):
        closures[element].append((seconds, time))
    return [
        CrossingLine(
            element=element,
            closures=len(warnings),
            shortest_s=min(warnings)[0],
            shortest_at=min(warnings)[1],
            median_s=round(median(seconds for seconds, _ in warnings), 6),
            longest_s=max(warnings)[0],
        )
        for element, warnings in sorted(closures.items())
    ]


def _early_warnings(site: Site, period: Period) -> list[EarlyWarning]:
    """The warnings that stood in the period, each once. An old one matters until mended."""
    warnings = Occurrence.objects.filter(~SAFETY_FINDING, site=site, origin=Origin.CONDITION)
    standing = warnings.overlapping(period.start, period.end).order_by("raised_at")
    latest = {(each.element, each.code, each.ref): each for each in standing}
    return [
        EarlyWarning(each.element, each.code, each.raised_at, each.position, each.ref, each.details)
        for _, each in sorted(latest.items())
    ]
