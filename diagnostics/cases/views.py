"""The pages of cases."""

from django.contrib import messages
from django.contrib.auth.models import User
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from diagnostics.cases import record
from diagnostics.cases.bundle import start_export
from diagnostics.cases.forms import PeriodForm
from diagnostics.cases.frozen import freeze
from diagnostics.cases.record import Case, cases_of, find_case
from diagnostics.cases.review import reviews_of
from diagnostics.cases.words import ENTRIES
from diagnostics.recording import checked_text
from journal.access import Right, may, signed_in, site_view, sites_for
from journal.attachments import ACCEPTED, LARGEST_MB, attachment_response, store_attachment
from journal.errors import InputError
from journal.models import SYSTEM_SITE, Site
from presentation.forms import chosen_page, chosen_sites, field, refusals_shown

# Whoever answers alarms may gather evidence about them.
TO_ADD = Right.ACKNOWLEDGE

_PAGE_SIZE = 50


@signed_in
@require_safe
def case_list(request: HttpRequest) -> HttpResponse:
    chosen = {site.code for site in chosen_sites(request)}
    cases = [each for each in cases_of(sites_for(request.user)) if each.site_codes & chosen]
    addable = sites_for(request.user, TO_ADD).filter(code__in=chosen).exclude(code=SYSTEM_SITE)
    context = {
        "title": _("Cases"),
        "page": chosen_page(request, cases, _PAGE_SIZE),
        "addable": addable,
    }
    return render(request, "cases/list.html", context)


@site_view(TO_ADD)
@require_http_methods(["GET", "HEAD", "POST"])
def add_period(request: HttpRequest, site: Site) -> HttpResponse:
    cases = [each for each in cases_of(sites_for(request.user, TO_ADD)) if not each.closing]
    try:
        form = PeriodForm(
            site, cases, request.GET, request.POST if request.method == "POST" else None
        )
    except InputError as error:
        messages.error(request, str(error))
        return redirect("cases:add", site.code)
    if form.is_valid():
        try:
            case, subject = form.chosen()
            actor = request.user.get_username()
            period = freeze(site, subject, actor=actor)
            if isinstance(case, str):
                return redirect(record.open_case(site, case, period, actor=actor))
            record.add_period(case, period, actor=actor)
            return redirect(case)
        except InputError as error:
            form.add_error(None, str(error))
    return render(
        request,
        "cases/add.html",
        {"title": _("Put a period into a case"), "site": site, "form": form},
    )


@site_view()
@require_http_methods(["GET", "HEAD", "POST"])
def case_page(request: HttpRequest, site: Site, case_number: int) -> HttpResponse:
    case, user = _case(site, case_number), request.user
    if request.method == "POST":
        with refusals_shown(request):
            if field(request, "action") == "export":
                if not may(user, Right.EXPORT, site):
                    raise PermissionDenied
                assert isinstance(user, User)
                return redirect(start_export(case, user))
            _act(request, case)
            messages.success(request, _("Recorded."))
        return redirect(case)
    exportable = {each.code for each in sites_for(user, Right.EXPORT)}
    context = {
        "title": str(case),
        "site": site,
        "case": case,
        "reviews": reviews_of(case, {each.code: each for each in sites_for(user)}),
        "entries": [(each, ENTRIES[each.type]) for each in case.entries],
        "may_add": may(user, TO_ADD, site),
        "may_close": may(user, Right.MAINTAIN, site),
        "may_export": case.site_codes <= exportable,
        "addable": sites_for(user, TO_ADD).exclude(code=SYSTEM_SITE),
        "accepted": ACCEPTED,
        "largest_mb": LARGEST_MB,
    }
    return render(request, "cases/case.html", context)


@site_view()
@require_safe
def download(request: HttpRequest, site: Site, case_number: int, digest: str) -> HttpResponseBase:
    for file in _case(site, case_number).files:
        if file.sha256 == digest:
            return attachment_response(file)
    raise Http404("No such file")


def _case(site: Site, number: int) -> Case:
    if (case := find_case(site, number)) is None:
        raise Http404("No such case")
    return case


def _act(request: HttpRequest, case: Case) -> None:
    action, actor = field(request, "action"), request.user.get_username()
    if action not in ("add", "close", "reopen"):
        raise BadRequest(f"{action!r} is not an action")
    if not may(request.user, TO_ADD if action == "add" else Right.MAINTAIN, case.site):
        raise PermissionDenied
    note = checked_text(field(request, "note"))
    if action == "reopen":
        record.reopen(case, note, actor=actor)
        return
    record.require_open(case)
    if action == "close":
        record.close(case, note, actor=actor)
    elif upload := request.FILES.get("file"):
        record.attach(case, store_attachment(upload), note, actor=actor)
    else:
        record.add_note(case, note, actor=actor)
