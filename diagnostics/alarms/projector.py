"""Takes in what people did about alarms, and brings the alarms up to date."""

from collections.abc import Sequence
from datetime import datetime

import msgspec
from django.db.models import Max

from diagnostics import pending_work
from diagnostics.alarms.actions import ActionData
from diagnostics.alarms.findings import Finding, forget_findings, store_findings
from diagnostics.alarms.refresh import refresh_alarms
from diagnostics.keys import parse_alarm_id
from diagnostics.models import Action, ActionKind, Alarm, Occurrence, Origin, PendingWork, Severity
from diagnostics.spans import spans_by_key
from journal.bulk import execute
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Event, Site
from journal.projection import Projector
from journal.times import parse_instant

PASSED_OVER = "event_passed_over"


class AlarmProjector(Projector):
    name = "alarms"
    # It reads the windows, and the occurrences that the other three store.
    after = ("faults", "observation", "windows", "condition")
    types = frozenset(ActionKind.values)
    # Equipment cannot acknowledge its own alarms.
    source = DESK_SOURCE
    urgent = True

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        actions = Action.objects.bulk_create([_action(site, event) for event in events])
        instants = [
            (bytes(action.topic), instant)
            for action in actions
            for instant in (action.raised_at, action.until or action.raised_at)
        ]
        pending_work.mark(site, pending_work.ALARMS, spans_by_key(instants))

    def advance(self, site: Site, now: datetime) -> None:
        _raise_projection_failures(site)
        refresh_alarms(site)

    def reset(self, site: Site) -> None:
        forget_findings(site, Origin.SYSTEM)
        for model in (Alarm, Action, PendingWork):
            model.objects.filter(site=site).delete()


def _action(site: Site, event: StoredEvent) -> Action:
    record = msgspec.convert(event.data, ActionData)
    return Action(
        site=site,
        position=event.position,
        topic=parse_alarm_id(site, record.alarm)[0],
        kind=event.type,
        time=event.time,
        event_id=event.id,
        actor=event.actor or "",
        raised_at=parse_instant(record.raised_at),
        seen_at=parse_instant(record.seen_at),
        severity=Severity(record.severity),
        until=parse_instant(record.until) if record.until else None,
        cause=record.cause,
        note=record.note,
    )


def _raise_projection_failures(site: Site) -> None:
    [(latest,)] = execute(
        "SELECT max(position) FROM journal_projectionfailure WHERE site_id = %s", [site.pk]
    )
    if latest is None:
        return
    failures = site.projection_failures.order_by("-position")
    raised = Occurrence.objects.filter(site=site, origin=Origin.SYSTEM, code=PASSED_OVER)
    if raised.aggregate(position=Max("position"))["position"] == latest:
        return
    events = Event.objects.filter(site=site, position__in=failures.values("position"))
    recorded = dict(events.values_list("position", "recorded_at"))
    findings = [
        Finding(
            element="",
            code=PASSED_OVER,
            ref=failure.projector,
            severity=Severity.FAULT,
            raised_at=recorded[failure.position],
            position=failure.position,
            text=str(failure),
        )
        for failure in failures
    ]
    store_findings(site, Origin.SYSTEM, findings, replacing={"code": PASSED_OVER})
