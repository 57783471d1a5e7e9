"""Gathers what happened in a period from the derived tables."""

from collections import defaultdict
from datetime import datetime
from operator import attrgetter
from statistics import median

from diagnostics.condition.queries import readings
from diagnostics.counters.book import BookEntry, counter_book
from diagnostics.models import Occurrence, Origin
from journal.models import Site
from reports.availability import measure
from reports.content import (
    WHOLE_SITE,
    CounterLine,
    CrossingLine,
    EarlyWarning,
    Operation,
    ReportFindings,
    SiteFault,
)
from reports.loading import faults_during
from reports.outages import cause_of, longest_outages, shortened
from reports.periods import Period

# A report is one event, and an event has a greatest size. Figures always count every entry.
MOST_ENTRIES = 1_000


def gather_findings(site: Site, period: Period, now: datetime) -> ReportFindings:
    measured = measure(site, period, now)
    outages, more_outages = longest_outages(measured, MOST_ENTRIES)
    site_faults = _site_faults(site, period)
    book = counter_book(site, period.start, period.end)
    book = [entry for entry in book if entry.emergency and entry.uses]
    operations = _operations(book)
    early_warnings = _early_warnings(site, period)
    left_out = {
        "outage_list": more_outages,
        "site_faults": len(site_faults[MOST_ENTRIES:]),
        "operations": len(operations[MOST_ENTRIES:]),
        "early_warnings": len(early_warnings[MOST_ENTRIES:]),
    }
    return ReportFindings(
        total=measured.total,
        elements=measured.lines,
        outage_list=outages,
        site_faults=site_faults[:MOST_ENTRIES],
        operations=sorted(operations[:MOST_ENTRIES], key=attrgetter("time")),
        counters=[
            CounterLine(entry.element, entry.counter, entry.opening, entry.closing, len(entry.uses))
            for entry in book
        ],
        crossings=_crossings(site, period),
        early_warnings=early_warnings[:MOST_ENTRIES],
        left_out={name: count for name, count in left_out.items() if count},
    )


def _site_faults(site: Site, period: Period) -> list[SiteFault]:
    faults = faults_during(site, period.start, period.end).filter(element=WHOLE_SITE)
    return [
        SiteFault(
            fault.raised_at,
            cause_of(fault),
            # What happens after the period must not change its report.
            fault.cleared_at if fault.cleared_at and fault.cleared_at <= period.end else None,
        )
        for fault in faults.order_by("raised_at", "code")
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
    warnings = Occurrence.objects.filter(site=site, origin=Origin.CONDITION)
    standing = warnings.overlapping(period.start, period.end).order_by("raised_at")
    latest = {(each.element, each.code, each.ref): each for each in standing}
    return [
        EarlyWarning(each.element, each.code, each.raised_at, each.position, each.ref, each.details)
        for _, each in sorted(latest.items())
    ]
