"""Indexes the reports that this journal issued, and who signed them off."""

from collections.abc import Sequence

import msgspec

from history.projection import Projector
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.stream import speaks_of_this_chain
from reports.content import REPORT_ISSUED, REPORT_SIGNED_OFF, WHOLE_SITE, IssuedReport, SignOff
from reports.models import Report, Review


class ReportProjector(Projector):
    name = "reports"
    version = 2
    types = frozenset({REPORT_ISSUED, REPORT_SIGNED_OFF})
    source = DESK_SOURCE

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        for event in events:
            if event.type == REPORT_SIGNED_OFF:
                _note_sign_off(site, event, msgspec.convert(event.data, SignOff))
            elif _was_issued_here(site, event):
                _index(site, event, msgspec.convert(event.data, IssuedReport))

    def reset(self, site: Site) -> None:
        Report.objects.filter(site=site).delete()
        Review.objects.filter(site=site).delete()


def _was_issued_here(site: Site, event: StoredEvent) -> bool:
    """Whether this journal issued the report.

    Another installation's report speaks of positions and hashes that mean nothing here. It stays in
    the journal, but neither stands in for a report of this one nor gets in its way.
    """
    match event.data:
        case {"content": {"chain_head": {"position": int(position), "hash": str(digest)}}}:
            return speaks_of_this_chain(site, event, position, digest)
    return False


def _index(site: Site, event: StoredEvent, issue: IssuedReport) -> None:
    total = issue.content.judged
    period = {"site": site, "kind": issue.kind, "first_day": issue.first_day}
    Report.objects.filter(**period, revision__lt=issue.revision).update(superseded=True)
    Report.objects.create(
        **period,
        last_day=issue.last_day,
        revision=issue.revision,
        position=event.position,
        issued_at=event.time,
        availability=total.availability,
        target=issue.content.targets[WHOLE_SITE],
        observed=total.observed,
        down_s=total.down_s,
        up_s=total.up_s,
        outages=total.outages,
        safety_findings=issue.content.findings.count("safety_findings"),
    )


def _note_sign_off(site: Site, event: StoredEvent, said: SignOff) -> None:
    if speaks_of_this_chain(site, event, said.report.position, said.report.hash):
        Report.objects.filter(site=site, position=said.report.position, signed_at=None).update(
            signed_at=event.time, signed_by=event.actor or "", signed_note=said.note
        )
