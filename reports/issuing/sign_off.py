"""A manager's signature under one revision of a monthly report."""

import msgspec
from django.utils.translation import gettext as _

from diagnostics.recording import checked_text, record_events
from history.deriving import catch_up_if_quick, lag
from journal import stream, times
from journal.audit import desk_event
from journal.errors import InputError
from journal.locks import wait_for_lock
from reports.content import REPORT_SIGNED_OFF, ReportChainHead, SignOff
from reports.issuing.due import Term
from reports.issuing.issue import issue
from reports.models import Report


def sign_off(report: Report, *, actor: str, note: str = "") -> None:
    """Sign off a month. Only the revision that the journal still bears out can be signed."""
    site, note = report.site, checked_text(note)
    if report.kind != "month":
        raise InputError(_("Only a monthly report can be signed off."))
    with wait_for_lock(f"sign-off {site.pk}"):
        catch_up_if_quick(site)
        if lag(site) > stream.BATCH_SIZE:
            raise InputError(_("New events are still being worked in. Try again in a few minutes."))
        if Report.objects.get(pk=report.pk).signed_at:
            raise InputError(_("This revision is signed off already."))
        # A revision that was waiting for its turn is issued now, so that it can be read.
        is_revised = issue(site, Term("month", report.first_day), times.now())
        catch_up_if_quick(site)
        if is_revised or Report.objects.get(pk=report.pk).superseded:
            raise InputError(_("The figures have changed meanwhile. Read the latest revision."))
        issued = ReportChainHead(report.position, stream.hash_at(site, report.position).hex())
        said = SignOff(
            first_day=report.first_day, revision=report.revision, report=issued, note=note
        )
        data = msgspec.to_builtins(said)
        record_events(site, [desk_event(REPORT_SIGNED_OFF, data, times.now(), actor)])
