"""Runs the safety monitor on every site that has a layout, and raises its findings as alarms."""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db import InterfaceError, OperationalError, transaction

from diagnostics.alarms import findings as alarms
from diagnostics.safety.audit import AUDITED_TYPES, BEGINNING, Audit, AuditRow
from diagnostics.safety.models import AuditSnapshot, UnjudgedSpan
from history.corrections import Corrections
from history.events import History, derived_history_of
from history.projection import Projector
from interlocking.checking.monitor.hazards import HazardFinding
from journal import stream
from journal.bulk import execute
from journal.events import StoredEvent
from journal.models import ProjectionFailure, Site
from journal.times import EARLIEST, LATEST, from_ms

logger = logging.getLogger(__name__)

# Events are judged once they are this old, so that those still on their way raise no alarm.
_TRANSIT = timedelta(seconds=2)
_PAUSE = timedelta(seconds=1)
_TICK = timedelta(microseconds=1)
_LASTING_EVERY = 5_000
_RECENT = 100

# These two run at every wake-up, where building a queryset costs more than the query.
_MARK = """
WITH within AS (
    DELETE FROM safety_waypoint WHERE site_id = %(site)s AND time BETWEEN %(first)s AND %(end)s
), following AS (
    UPDATE safety_waypoint SET outdated = true WHERE id = (
        SELECT id FROM safety_waypoint WHERE site_id = %(site)s AND time > %(end)s
        ORDER BY time LIMIT 1
    )
)
INSERT INTO safety_backlog AS due (site_id, first, last) VALUES (%(site)s, %(first)s, %(last)s)
ON CONFLICT (site_id) DO UPDATE
SET first = least(due.first, excluded.first), last = greatest(due.last, excluded.last)
"""
_DUE = "SELECT first, last FROM safety_backlog WHERE site_id = %s AND first < %s"


class SafetyProjector(Projector):
    """Runs the safety monitor once a site has caught up.

    Batches only mark what must be judged. Otherwise an import of older events would replay all that
    follows it, batch after batch. After a change in the past, judging stops as soon as the monitor
    is again in the state of a snapshot.
    """

    name = "safety"
    # It brings the alarms up to date with its findings.
    after = ("alarms",)
    types = AUDITED_TYPES

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        times = [event.time for event in events]
        first, last = min(times), max(times)
        execute(_MARK, {"site": site.pk, "first": first, "last": last, "end": last})

    retract = apply

    def reconsider(self, site: Site, before: Corrections, after: Corrections) -> None:
        spans = before.layouts.differences(after.layouts)
        if after.layouts.periods and before.aliases != after.aliases:
            spans = [(EARLIEST, LATEST)]
        for start, end in spans:
            execute(_MARK, {"site": site.pk, "first": start, "last": start, "end": end})

    def reset(self, site: Site) -> None:
        UnjudgedSpan.objects.filter(site=site).delete()
        AuditSnapshot.objects.filter(site=site).delete()
        alarms.forget_findings(site, self.name)

    def advance(self, site: Site, now: datetime) -> bool:
        until = now - _TRANSIT
        if not (due := execute(_DUE, [site.pk, until])):
            return False
        unjudged_span = UnjudgedSpan(site=site, first=due[0][0], last=due[0][1])
        try:
            with transaction.atomic():
                return self._judge(site, unjudged_span, until)
        except (OperationalError, InterfaceError):
            raise
        except Exception as error:
            # The monitor's own defect must be seen, and must not hold up the site's alarms.
            logger.exception("the safety monitor failed on %s", site.code)
            UnjudgedSpan.objects.filter(site=site).delete()
            failure = {"position": stream.head(site).position, "error": f"{error!r:.500}"}
            ProjectionFailure.objects.get_or_create(
                site=site, projector=self.name, error=failure["error"], defaults=failure
            )
            return False

    def _judge(self, site: Site, unjudged_span: UnjudgedSpan, until: datetime) -> bool:
        """Judge on to the next snapshot, or else to the present. Returns whether more is due."""
        history = derived_history_of(site)
        snapshots = AuditSnapshot.objects.filter(site=site).order_by("time")
        if not history.corrections.layouts.periods:
            snapshots.delete()
            unjudged_span.delete()
            alarms.replace_findings(site, self.name, [], since=BEGINNING)
            return False
        outdated = snapshots.filter(outdated=True).first()
        start = snapshots.filter(time__lt=outdated.time if outdated else until).last()
        audit = Audit(history, bytes(start.state) if start else None, start.time if start else None)
        since, end = audit.undecided_from, outdated.time if outdated else until - _TICK
        rows = audit.rows_through(end, _LASTING_EVERY)
        found = audit.judge(rows)
        is_cut_short = len(rows) >= _LASTING_EVERY and rows[-1].time < end
        if outdated and not is_cut_short:
            _renew(outdated, audit.save())
        elif rows:
            _add_snapshot(site, start, rows, audit.save(), prune=not outdated)
        if outdated or is_cut_short:
            findings = [_as_finding(each, history) for each in found]
            decided = audit.undecided_from
            alarms.replace_findings(site, self.name, findings, since=since, until=decided)
            return True
        findings = [_as_finding(each, history) for each in found + audit.conclude(until)]
        alarms.replace_findings(site, self.name, findings, since=since)
        if unjudged_span.last < audit.undecided_from or audit.layout is None:
            unjudged_span.delete()
        else:
            unjudged_span.first = until + _PAUSE
            unjudged_span.save()
        return False


def _renew(snapshot: AuditSnapshot, state: bytes) -> None:
    """Store what the audit has now come to. If that is news, what follows must be judged too."""
    if state != bytes(snapshot.state):
        later = AuditSnapshot.objects.filter(site=snapshot.site_id, time__gt=snapshot.time)
        AuditSnapshot.objects.filter(pk__in=later.order_by("time")[:1]).update(outdated=True)
    snapshot.state, snapshot.outdated = state, False
    snapshot.save()


def _add_snapshot(
    site: Site, before: AuditSnapshot | None, rows: Sequence[AuditRow], state: bytes, *, prune: bool
) -> None:
    """A few recent snapshots are kept for events that come late, and one in thousands for good."""
    counted = before.count if before else 0
    count = counted + len(rows)
    lasting = count // _LASTING_EVERY > counted // _LASTING_EVERY
    snapshots = AuditSnapshot.objects.filter(site=site)
    snapshots.create(site=site, time=rows[-1].time, count=count, lasting=lasting, state=state)
    if prune:
        snapshots.filter(lasting=False, count__lt=count - _RECENT).delete()


def _as_finding(finding: HazardFinding, history: History) -> alarms.Finding:
    hazard = finding.hazard
    return alarms.Finding(
        element=history.corrections.name_of(hazard.element),
        code=hazard.code,
        raised_at=from_ms(finding.at_ms),
        position=finding.position,
        text=hazard.text,
    )
