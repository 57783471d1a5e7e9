"""Tells the page of maintenance windows, a layer below the reports, which periods are issued."""

from datetime import datetime, timedelta

from journal.models import Site
from reports.models import Report
from reports.periods import local_day


def has_report(site: Site, start: datetime, end: datetime) -> bool:
    first, last = (local_day(site.zone, each) for each in (start, end - timedelta.resolution))
    return Report.objects.filter(site=site, last_day__gte=first, first_day__lte=last).exists()
