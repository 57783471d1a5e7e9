"""Runs the safety monitor on every site that has a layout, and raises its findings as alarms."""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import islice

from django.db import InterfaceError, OperationalError, transaction

from diagnostics.alarms import findings as alarms
from diagnostics.safety.audit import AUDITED_TYPES, BEGINNING, Audit
from diagnostics.safety.models import AuditSnapshot, UnjudgedSpan
from history.elements import LAYOUT_LOADED
from interlocking.checking.monitor.hazards import HazardFinding
from journal import stream
from journal.bulk import execute
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Event, ProjectionFailure, Site
from journal.projection import Projector
from journal.times import from_ms

logger = logging.getLogger(__name__)

# Events are judged once they are this old, so that those still on their way raise no alarm.
_TRANSIT = timedelta(seconds=2)
_PAUSE = timedelta(seconds=1)
_LASTING_EVERY = 5_000
_RECENT = 100

# These two run at every wake-up, where building a queryset costs more than the query.
_MARK = """
WITH outdated AS (DELETE FROM safety_waypoint WHERE site_id = %(site)s AND time >= %(first)s)
INSERT INTO safety_backlog AS due (site_id, first, last) VALUES (%(site)s, %(first)s, %(last)s)
ON CONFLICT (site_id) DO UPDATE
SET first = least(due.first, excluded.first), last = greatest(due.last, excluded.last)
"""
_DUE = "SELECT first, last FROM safety_backlog WHERE site_id = %s AND first < %s"


class SafetyProjector(Projector):
    """Runs the safety monitor once a site has caught up.

    Batches only mark what must be judged. Otherwise an import of older events would replay all that
    follows it, batch after batch.
    """

    name = "safety"
    # It brings the alarms up to date with its findings.
    after = ("alarms",)
    types = AUDITED_TYPES

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        times = [event.time for event in events]
        first, last = min(times), max(times)
        if any(_is_first_layout(site, e) for e in events if e.type == LAYOUT_LOADED):
            first = BEGINNING
        execute(_MARK, {"site": site.pk, "first": first, "last": last})

    def reset(self, site: Site) -> None:
        UnjudgedSpan.objects.filter(site=site).delete()
        AuditSnapshot.objects.filter(site=site).delete()
        alarms.forget_findings(site, self.name)

    def advance(self, site: Site, now: datetime) -> None:
        until = now - _TRANSIT
        if not (due := execute(_DUE, [site.pk, until])):
            return
        unjudged_span = UnjudgedSpan(site=site, first=due[0][0], last=due[0][1])
        try:
            with transaction.atomic():
                self._judge(site, unjudged_span, until)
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

    def _judge(self, site: Site, unjudged_span: UnjudgedSpan, until: datetime) -> None:
        snapshots = AuditSnapshot.objects.filter(site=site)
        start = snapshots.filter(time__lt=until).order_by("-time", "-count").first()
        audit = Audit(site, bytes(start.state) if start else None)
        if audit.layout is None and start is None:
            unjudged_span.delete()
            return
        since, count = audit.undecided_from, start.count if start else 0
        found, unjudged = [], audit.rows_before(until)
        while rows := list(islice(unjudged, _LASTING_EVERY - count % _LASTING_EVERY)):
            found += audit.judge(rows)
            count += len(rows)
            lasting = count % _LASTING_EVERY == 0
            snapshots.create(
                site=site, time=rows[-1][0], count=count, lasting=lasting, state=audit.save()
            )
            if not lasting:
                snapshots.filter(lasting=False, count__lt=count - _RECENT).delete()
        found += audit.conclude(until)
        alarms.replace_findings(site, self.name, map(_as_finding, found), since=since)
        if unjudged_span.last < audit.undecided_from or audit.layout is None:
            unjudged_span.delete()
        else:
            unjudged_span.first = until + _PAUSE
            unjudged_span.save()


def _is_first_layout(site: Site, event: StoredEvent) -> bool:
    """Whether the event loads the site's first layout, which holds for earlier time too."""
    if event.source != DESK_SOURCE:
        return False
    loads = Event.objects.filter(site=site, type=LAYOUT_LOADED, source=DESK_SOURCE)
    return not loads.filter(time__lt=event.time).exists()


def _as_finding(finding: HazardFinding) -> alarms.Finding:
    hazard = finding.hazard
    return alarms.Finding(
        element=hazard.element,
        code=hazard.code,
        raised_at=from_ms(finding.at_ms),
        position=finding.position,
        text=hazard.text,
    )
