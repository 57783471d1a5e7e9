"""Puts one report into the journal."""

from datetime import datetime, timedelta

import msgspec
from django.db import transaction

from history.deriving import catch_up
from history.events import derived_history_of
from history.listing import corrections_touching
from journal import stream
from journal.append import append
from journal.events import DESK_SOURCE, NewEvent
from journal.models import Checkpoint, Site
from reports.acknowledgement import mean_wait_s, waits
from reports.availability import measure
from reports.content import (
    FORMAT,
    REPORT_ISSUED,
    RULES,
    IssuedReport,
    ReportChainHead,
    ReportContent,
    ReportCorrection,
)
from reports.faults import shortened
from reports.issuing.changes import changes_between
from reports.issuing.due import Term
from reports.issuing.findings import gather_findings
from reports.models import Report
from reports.periods import Period
from reports.targets import targets
from reports.trend import trend

_TREND_DAYS = 30
_MOST_CHANGES = 300


def is_outdated(report: Report, now: datetime) -> bool:
    site = report.site
    period = Period.of_days(site.zone, report.first_day, report.last_day)
    return bool(changes_between(report.content.findings, gather_findings(site, period, now)))


def issue(site: Site, term: Term, now: datetime, *, new_rules: bool = False) -> bool:
    """Issue the term's report, or its next revision. False if the one that stands is right."""
    period = Period.of_days(site.zone, term.first_day, term.last_day)
    with transaction.atomic():
        # This keeps the site's checkpoint locked until the commit. So the derived tables stand
        # still at one position, and a second worker waits here and then finds this report.
        catch_up(site)
        standing = Report.objects.filter(
            site=site, kind=term.kind, first_day=term.first_day, superseded=False
        ).first()
        findings = gather_findings(site, period, now)
        changes = []
        if standing:
            changes = changes_between(standing.content.findings, findings)
            if not changes:
                return False
        trend_from = min(term.first_day, term.last_day - timedelta(days=_TREND_DAYS - 1))
        content = ReportContent(
            site_name=site.name,
            timezone=site.timezone,
            simulated=site.simulated,
            targets=standing.content.targets if standing else targets(site),
            findings=findings,
            trend=trend(measure(site, Period.of_days(site.zone, trend_from, term.last_day), now)),
            time_to_acknowledge_s=mean_wait_s(waits(site, period, now).values()),
            changes=changes[:_MOST_CHANGES],
            changes_left_out=len(changes[_MOST_CHANGES:]),
            chain_head=_derived_head(site),
            corrections=_corrections_since(standing, period) if standing else [],
            rules=RULES,
            new_rules=new_rules,
        )
        append(site, [_event(term, standing.revision + 1 if standing else 1, content, now)])
    return True


def _corrections_since(report: Report, period: Period) -> list[ReportCorrection]:
    """The corrections of a period that were made after its report was worked out."""
    touching = corrections_touching(derived_history_of(report.site), period.start, period.end)
    return [
        ReportCorrection(
            event.type, event.time, event.position, event.actor or "", shortened(each.reason)
        )
        for each in touching[-_MOST_CHANGES:]
        if (event := each.event).position > report.content.chain_head.position
    ]


def _derived_head(site: Site) -> ReportChainHead:
    position = Checkpoint.objects.get(site=site).position
    return ReportChainHead(position, stream.hash_at(site, position).hex())


def _event(term: Term, revision: int, content: ReportContent, now: datetime) -> NewEvent:
    issued = IssuedReport(
        format=FORMAT,
        kind=term.kind,
        first_day=term.first_day,
        last_day=term.last_day,
        revision=revision,
        content=content,
    )
    return NewEvent(
        source=DESK_SOURCE,
        # The hash keeps the id apart from that of the same report imported from elsewhere.
        id=f"report-{term.kind}-{term.first_day}-{revision}-{content.chain_head.hash[:12]}",
        time=now,
        type=REPORT_ISSUED,
        data=msgspec.to_builtins(issued),
    )
