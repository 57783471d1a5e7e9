"""The reports that are due to be sent to a subscriber."""

from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef, Q

from diagnostics.models import Fault
from history.events import recorded_events, recorded_since
from journal.events import CORRECTION_TYPES, DESK_SOURCE
from journal.times import midnight
from lineside.notifications.due import SiteProgress, sites_of
from lineside.notifications.models import Subscription
from loggers.files.imports import imported_positions
from reports.models import Report

# A report of an older day is left to the pages.
_REPORT_AGE = timedelta(days=7)


def due_reports(subscription: Subscription, now: datetime) -> list[Report]:
    queued = subscription.deliveries.filter(
        site=OuterRef("site"), report_position=OuterRef("position")
    )
    oldest = (now - _REPORT_AGE).date()
    recent = Report.objects.filter(
        ~Exists(queued),
        site__in=sites_of(subscription),
        kind__in=("day", "month"),
        first_day__gte=oldest - timedelta(days=31),
        last_day__gte=oldest,
        issued_at__gte=subscription.since,
        superseded=False,
    )
    return [
        report
        for report in recent.select_related("site")
        if _is_news(report) and not SiteProgress(report.site).is_correcting
    ]


def _is_news(report: Report) -> bool:
    if report.content.new_rules:
        return False
    before = Report.objects.filter(
        site=report.site, kind=report.kind, first_day=report.first_day, revision=report.revision - 1
    ).first()
    if before and _is_only_reworded(before, report):
        return False
    return not _is_of_history(report, before.position if before else 0)


def _is_only_reworded(before: Report, report: Report) -> bool:
    """Whether a correction brought it about, and left its key figures as they were."""
    if (before.down_s, before.outages) != (report.down_s, report.outages):
        return False
    between = recorded_events(report.site).filter(
        position__range=(before.position, report.position)
    )
    is_corrected = between.filter(type__in=CORRECTION_TYPES, source=DESK_SOURCE).exists()
    return is_corrected and before.availability == report.availability


def _is_of_history(report: Report, after: int) -> bool:
    """Whether it was issued because a file or the demo filled in its period, once that was over."""
    site = report.site
    start = midnight(site.zone, report.first_day)
    end = midnight(site.zone, report.last_day + timedelta(days=1))
    if recorded_since(site) > end:
        return True
    imported = Q()
    for part in imported_positions(site):
        if after < part.start < report.position:
            imported |= Q(position__range=(part[0], part[-1]))
    if not imported:
        return False
    late = recorded_events(site).filter(imported, recorded_at__gte=end)
    faults = Fault.objects.get_queryset().overlapping(start, end).filter(imported, site=site)
    return (
        late.filter(time__gte=start, time__lt=end).exists()
        or late.filter(position__in=faults.values("position")).exists()
    )
