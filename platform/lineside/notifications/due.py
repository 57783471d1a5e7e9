"""The alarms and reports that are due to be sent to a subscriber.

Imported history is never sent.
"""

from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef, Q, Subquery, Value
from django.db.models.functions import Coalesce

from diagnostics.alarms.queries import open_alarms
from diagnostics.models import PRIORITY, Alarm, Origin
from history.events import recorded_events, recorded_since
from journal.events import DESK_SOURCE, RUNTIME_SOURCE
from journal.models import Site
from journal.times import LATEST, midnight
from lineside.notifications.models import Subscription
from loggers.files.imports import RECORDED, imported_positions
from reports.models import Report

# An alarm that returned longer ago than this, or a report of an older day, is left to the pages.
_ALARM_AGE = timedelta(days=1)
_REPORT_AGE = timedelta(days=7)
# The runtime records as it goes. What it records this long afterwards is the demo's history.
_RUNTIME_DELAY = timedelta(minutes=15)


def due_alarms(subscription: Subscription, now: datetime) -> list[Alarm]:
    delay = timedelta(minutes=subscription.delay_min)
    queued = subscription.deliveries.filter(
        topic=OuterRef("topic"),
        raised_at__gte=OuterRef("raised_at"),
        raised_at__lte=Coalesce(OuterRef("cleared_at"), Value(LATEST)),
        seen_at__gte=OuterRef("annunciated_at"),
        priority__lte=OuterRef("priority"),
    )
    event = recorded_events().filter(site=OuterRef("site"), position=OuterRef("position"))
    candidates = (
        open_alarms(_sites(subscription), now, priority=PRIORITY[subscription.severity])
        .filter(Q(returned_at=None) | Q(returned_at__gt=now - _ALARM_AGE - delay))
        .filter(~Exists(queued), acknowledged_at=None)
        .annotate(
            recorded_at=Subquery(event.values("recorded_at")),
            event_time=Subquery(event.values("time")),
            source=Subquery(event.values("source")),
        )
    )
    imported: dict[int, list[range]] = {}
    due: list[Alarm] = []
    for alarm in candidates:
        # The sender's clock has no say in when a reported fault became known.
        known_at = alarm.recorded_at
        if alarm.origin != Origin.FAULT:
            known_at = max(known_at, min(alarm.annunciated_at, now))
        is_demo_history = alarm.source == RUNTIME_SOURCE and (
            alarm.recorded_at - alarm.event_time > _RUNTIME_DELAY
        )
        if is_demo_history or not subscription.since <= known_at <= now - delay:
            continue
        if alarm.site_id not in imported:
            imported[alarm.site_id] = imported_positions(alarm.site)
        if not any(alarm.position in part for part in imported[alarm.site_id]):
            due.append(alarm)
    return due


def due_reports(subscription: Subscription, now: datetime) -> list[Report]:
    queued = subscription.deliveries.filter(
        site=OuterRef("site"), report_position=OuterRef("position")
    )
    oldest = (now - _REPORT_AGE).date()
    recent = Report.objects.filter(
        ~Exists(queued),
        site__in=_sites(subscription),
        kind__in=("day", "month"),
        first_day__gte=oldest - timedelta(days=31),
        last_day__gte=oldest,
        issued_at__gte=subscription.since,
        superseded=False,
    )
    return [each for each in recent.select_related("site") if not _is_of_history(each)]


def _is_of_history(report: Report) -> bool:
    """Whether it was issued because a file or the demo filled in a period that was over."""
    ended = midnight(report.site.zone, report.last_day + timedelta(days=1))
    events = recorded_events(report.site)
    if recorded_since(report.site) > ended:
        return True
    before = Report.objects.filter(
        site=report.site, kind=report.kind, first_day=report.first_day, revision=report.revision - 1
    ).first()
    imports = events.filter(type=RECORDED, source=DESK_SOURCE, time__gte=ended)
    return imports.filter(
        position__range=(before.position if before else 0, report.position)
    ).exists()


def _sites(subscription: Subscription) -> list[Site]:
    return [subscription.site] if subscription.site else list(Site.objects.all())
