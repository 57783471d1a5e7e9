"""Takes in what people did about alarms, and brings the alarms up to date."""

from collections.abc import Iterable, Sequence
from copy import copy
from datetime import datetime

import msgspec
from django.db.models import Max

from diagnostics import pending_work
from diagnostics.alarms.anchors import ActionData, placement, placement_as_seen
from diagnostics.alarms.findings import Finding, forget_findings, store_findings
from diagnostics.alarms.refresh import mark_due_alarms, refresh_alarms
from diagnostics.models import Action, ActionKind, Alarm, Occurrence, Origin, PendingWork, Severity
from diagnostics.models.occurrences import BEYOND_LIMIT, DRIFT
from history.copies import reads_otherwise
from history.corrections import Corrections
from history.events import derived_history_of, recorded_events
from history.projection import Projector
from history.timeline import spans_by_key
from journal.bulk import execute
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.times import EARLIEST, parse_instant

PASSED_OVER = "event_passed_over"

_ALL = b"all"


class AlarmProjector(Projector):
    name = "alarms"
    version = 2
    # It reads the windows, and the occurrences that the other three store.
    after = ("faults", "observation", "windows", "condition")
    types = frozenset(ActionKind.values)
    # Equipment cannot acknowledge its own alarms.
    source = DESK_SOURCE
    urgent = True

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        _mark(site, Action.objects.bulk_create([_action(site, event) for event in events]))
        history = derived_history_of(site)
        if not (history.overlaid or history.corrections.aliases or history.corrections.clocks):
            # The first release gave each sign of wear an alarm of its own.
            events = [event for event in events if event.data["code"] in (DRIFT, BEYOND_LIMIT)]
        unplaced = {str(event.position).encode(): (event.time, event.time) for event in events}
        pending_work.mark(site, pending_work.ACTIONS, unplaced)

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        actions = Action.objects.filter(site=site, position__in=[each.position for each in events])
        _mark(site, actions)
        actions.delete()

    def reconsider(self, site: Site, before: Corrections, after: Corrections) -> None:
        if reads_otherwise(before, after):
            pending_work.mark(site, pending_work.ACTIONS, {_ALL: (EARLIEST, EARLIEST)})

    def advance(self, site: Site, now: datetime) -> None:
        _raise_projection_failures(site)
        _place_actions(site)
        mark_due_alarms(site, now)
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
        alarm_id=record.alarm,
        kind=event.type,
        time=event.time,
        event_id=event.id,
        actor=event.actor or "",
        severity=Severity(record.severity),
        until=parse_instant(record.until) if record.until else None,
        lasting=record.lasting,
        with_cause=record.with_cause,
        cause=record.cause,
        note=record.note,
        **placement_as_seen(site, record)._asdict(),
    )


def _mark(site: Site, actions: Iterable[Action]) -> None:
    instants = [
        (bytes(action.topic), instant)
        for action in actions
        for instant in (action.raised_at, action.until or action.raised_at)
    ]
    pending_work.mark(site, pending_work.ALARMS, spans_by_key(instants))


def _place_actions(site: Site) -> None:
    """Move actions to where corrections have put their alarms."""
    if not (unplaced := pending_work.take(site, pending_work.ACTIONS)):
        return
    history, actions = derived_history_of(site), Action.objects.filter(site=site)
    events = history.events().filter(type__in=ActionKind.values, source=DESK_SOURCE)
    if _ALL not in unplaced:
        wanted = {"position__in": list(map(int, unplaced))}
        actions, events = actions.filter(**wanted), events.filter(**wanted)
    stored = {action.position: action for action in actions}
    for event in events:
        if (action := stored.get(event.position)) is None:
            continue
        place = placement(site, event, history.corrections)
        if place != (bytes(action.topic), action.raised_at, action.seen_at):
            moved = copy(action)
            moved.topic, moved.raised_at, moved.seen_at = place
            moved.save(update_fields=place._fields)
            _mark(site, [action, moved])


def _raise_projection_failures(site: Site) -> None:
    [(latest, is_outdated)] = execute(
        """
        SELECT (SELECT max(position) FROM journal_projectionfailure WHERE site_id = %(site)s),
        EXISTS (
            SELECT FROM diagnostics_occurrence
            WHERE site_id = %(site)s AND origin = 'system' AND code = %(code)s AND position NOT IN (
                SELECT position FROM journal_projectionfailure WHERE site_id = %(site)s
            )
        )
        """,
        {"site": site.pk, "code": PASSED_OVER},
    )
    if latest is None and not is_outdated:
        return
    failures = site.projection_failures.order_by("-position")
    raised = Occurrence.objects.filter(site=site, origin=Origin.SYSTEM, code=PASSED_OVER)
    if raised.aggregate(position=Max("position"))["position"] == latest and not is_outdated:
        return
    events = recorded_events(site).filter(position__in=[each.position for each in failures])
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
        if failure.position in recorded
    ]
    store_findings(site, Origin.SYSTEM, findings, replacing={"code": PASSED_OVER})
