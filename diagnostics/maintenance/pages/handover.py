"""The pages of the handover: the standing list, and shift reports."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe

from diagnostics.maintenance import words
from diagnostics.maintenance.events import ShiftLine
from diagnostics.maintenance.models import Restriction, ShiftReport
from diagnostics.maintenance.pages.forms import (
    LineField,
    SiteForm,
    chips,
    form_methods,
    require,
    saved,
    show,
)
from diagnostics.maintenance.printing import minute, pdf_download
from diagnostics.maintenance.work import restrictions, shifts
from journal import times
from journal.access import Right, may, signed_in, site_view, sites_for
from journal.errors import InputError
from journal.models import SYSTEM_SITE, Site
from presentation.documents.pdf import Block, Paragraph
from presentation.forms import chosen_sites, field, refusals_shown, typed_instant
from presentation.links import page_url

_USUAL_SHIFT, _LONGEST_SHIFT = timedelta(hours=12), timedelta(days=31)


class RestrictionForm(SiteForm):
    element = LineField(_("Element"), suggestions="elements", required=True, max_length=255)
    state = chips(
        _("State"),
        required=True,
        choices=lambda: [(name, capfirst(text)) for name, text in words.RESTRICTIONS.items()],
    )
    note = LineField(_("Note"), max_length=500)


@site_view()
@form_methods
def handover_page(request: HttpRequest, site: Site) -> HttpResponse:
    if request.method == "POST" and (number := field(request, "lift")):
        require(request, site)
        known = Restriction.standing(site=site, key=f"restriction-{number}")
        with refusals_shown(request):
            restrictions.lift(get_object_or_404(known), actor=request.user.get_username())
            messages.success(request, gettext("Recorded."))
        return redirect(request.path)
    # A signaller clamps a point too, but only a maintainer says that all is well again.
    may_add = may(request.user, Right.ACKNOWLEDGE, site)
    if request.method == "POST":
        require(request, site, Right.ACKNOWLEDGE)
    form = RestrictionForm(request, site, {"element": request.GET.get("element", "")})
    if saved(
        request, form, lambda actor: restrictions.impose(site, actor=actor, **form.cleaned_data)
    ):
        return redirect(request.path)
    return show(
        *(request, site, "handover"),
        title=_("Handover"),
        restrictions=restrictions.in_force([site]),
        form=form if may_add else None,
        signed=ShiftReport.standing(site=site).order_by("-number")[:20],
    )


@site_view()
@require_safe
def standing_list(request: HttpRequest, site: Site) -> HttpResponse:
    """What the panel marks on its diagram."""
    rows = [
        {"element": each.element, "label": each.label, "note": each.facts.note}
        for each in restrictions.in_force([site])
    ]
    return JsonResponse({"restrictions": rows, "url": page_url("maintenance:handover", site)})


@signed_in
@form_methods
def shift_page(request: HttpRequest) -> HttpResponse:
    sites = [each for each in chosen_sites(request) if each.code != SYSTEM_SITE]
    if not sites:
        return redirect("maintenance:work")
    start, end = _hours(request, sites)
    reports = [(site, shifts.shift_lines(site, start, end)) for site in sites]
    signable = set(sites_for(request.user, Right.ACKNOWLEDGE)) & set(sites)
    if request.method == "POST":
        require(request, next(iter(signable or sites)), Right.ACKNOWLEDGE)
        with refusals_shown(request):
            if field(request, "seen") != shifts.fingerprint(reports):
                raise InputError(gettext("Something has changed meanwhile: read the report again."))
            said = {"actor": request.user.get_username(), "note": field(request, "note")}
            for site, lines in reports:
                if site in signable:
                    shifts.sign_for_shift(site, start, end, lines, **said)
            messages.success(request, gettext("Recorded."))
            return redirect("maintenance:handover", min(each.code for each in signable))
        return redirect(request.get_full_path())
    if field(request, "format") == "pdf":
        return _printed(reports, start, end, [])
    context = {
        "title": _("Shift report"),
        "subtitle": _span(sites[0], start, end),
        "reports": [(site, shifts.by_section(lines)) for site, lines in reports],
        "start": start,
        "end": end,
        "seen": shifts.fingerprint(reports),
        "may_sign": bool(signable),
    }
    return render(request, "maintenance/shift.html", context)


def _hours(request: HttpRequest, sites: Sequence[Site]) -> tuple[datetime, datetime]:
    """The hours asked for, in the first site's time, or else the last twelve."""
    zone, now = sites[0].zone, times.now()
    first, last = field(request, "from").strip(), field(request, "to").strip()
    with refusals_shown(request):
        start = typed_instant(first, zone) if first else None
        if start and start > now and len(first) <= len("19:00"):
            start = typed_instant(f"yesterday {first}", zone)
        end = typed_instant(last, zone, is_end=True, start=start) if last else now
        start = start or end - _USUAL_SHIFT
        if not start < end <= start + _LONGEST_SHIFT or end.year > now.year + 1:
            raise InputError(gettext("A shift must end after it starts, and within a month."))
        return start, end
    return now - _USUAL_SHIFT, now


@site_view()
@require_safe
def signed_shift(request: HttpRequest, site: Site, shift: int) -> HttpResponse:
    report = get_object_or_404(ShiftReport.standing(site=site, number=shift))
    facts = report.facts
    signature = f"{gettext('Signed by')}: {report.actor}, {minute(report.time, site)}"
    remarks = [signature, *filter(None, [facts.note])]
    if field(request, "format") == "pdf":
        return _printed([(site, facts.lines)], facts.start, facts.end, remarks)
    return show(
        *(request, site, "shift"),
        title=_("Shift report"),
        subtitle=_span(site, facts.start, facts.end),
        reports=[(site, shifts.by_section(facts.lines))],
        remarks=remarks,
    )


def _span(site: Site, start: datetime, end: datetime) -> str:
    return f"{minute(start, site)} – {minute(end, site)}"


def _printed(
    reports: list[tuple[Site, list[ShiftLine]]], start: datetime, end: datetime, remarks: list[str]
) -> HttpResponse:
    blocks: list[Block] = [Paragraph(each) for each in remarks]
    for site, lines in reports:
        quiet = Paragraph(f"{site.name}: {gettext('Nothing to report.')}")
        blocks += shifts.shift_blocks(site, lines) if lines else [quiet]
    first = reports[0][0]
    subtitle = f"{', '.join(str(site) for site, _lines in reports)} · {_span(first, start, end)}"
    return pdf_download(first, "shift", gettext("Shift report"), blocks, subtitle)
