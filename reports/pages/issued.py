"""The list of issued reports, and each report's page and files."""

from datetime import date

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from journal.access import Right, may, require_site, signed_in, site_view, sites_for
from journal.models import Site
from presentation.forms import field, refusals_shown
from reports import files
from reports.display import wording
from reports.display.chart import availability_chart
from reports.display.figure_tables import MAIN_FIGURES
from reports.display.report_tables import ReportTables
from reports.files import download
from reports.issuing.sign_off import sign_off
from reports.models import Report

_REPORTS_PER_PAGE = 50
_MOST_ROWS = 50


@signed_in
def listing(request: HttpRequest) -> HttpResponse:
    code = request.GET.get("site")
    site = require_site(request.user, code) if code else None
    kind = "month" if request.GET.get("kind") == "month" else "day"
    reports = Report.objects.filter(
        site__in=[site] if site else sites_for(request.user), kind=kind, superseded=False
    )
    newest_first = reports.select_related("site").order_by("-first_day", "site__code")
    context = {
        "title": _("Reports"),
        "site": site,
        "kind": kind,
        "page": Paginator(newest_first, _REPORTS_PER_PAGE).get_page(request.GET.get("page")),
    }
    return render(request, "reports/list.html", context)


@site_view()
def page(
    request: HttpRequest, site: Site, kind: str, first_day: str, revision: int
) -> HttpResponse:
    report = _find(site, kind, first_day, revision)
    of_kind = Report.objects.filter(site=site, kind=kind).select_related("site")
    revisions = of_kind.filter(first_day=report.first_day).order_by("revision")
    if (format := request.GET.get("format")) in files.FORMATS:
        return download(files.render(report, format), files.file_name(report, format))
    content, tables = report.content, ReportTables(report, MAIN_FIGURES)
    is_unsigned = kind == "month" and not (report.signed_at or report.superseded)
    standing = of_kind.filter(superseded=False).order_by("first_day")
    context = {
        "title": f"{wording.kind_of_report(kind)}, {report.term_name}",
        "site": site,
        "report": report,
        "may_sign_off": is_unsigned and may(request.user, Right.ADMINISTER, site),
        "revisions": revisions,
        "latest": revisions.last(),
        "earlier": standing.filter(first_day__lt=report.first_day).last(),
        "later": standing.filter(first_day__gt=report.first_day).first(),
        "lead": wording.lead(content.findings),
        "summary": wording.summary(content),
        "leading": [table.first(_MOST_ROWS) for table in tables.leading()],
        "new_rules": content.new_rules and wording.new_rules(),
        "key_figures": tables.key_figures(),
        "corrections": tables.corrections().first(_MOST_ROWS),
        "changes": tables.changes().first(_MOST_ROWS),
        "trend_title": wording.trend_title(kind),
        "chart": availability_chart(content.trend, report.target, tables.links),
        "tables": [table.first(_MOST_ROWS) for table in tables.body()],
        "definition": wording.definition(),
        "basis": wording.basis(content),
        "availability_url": tables.links.availability(),
    }
    return render(request, "reports/report.html", context)


@site_view(Right.ADMINISTER)
@require_POST
def sign(
    request: HttpRequest, site: Site, kind: str, first_day: str, revision: int
) -> HttpResponse:
    report = _find(site, kind, first_day, revision)
    with refusals_shown(request):
        sign_off(report, actor=request.user.get_username(), note=field(request, "note"))
        messages.success(request, _("Recorded."))
    return redirect(report)


def _find(site: Site, kind: str, first_day: str, revision: int) -> Report:
    own = Report.objects.filter(site=site, kind=kind).select_related("site")
    try:
        return own.get(first_day=date.fromisoformat(first_day), revision=revision)
    except (ValueError, Report.DoesNotExist):
        raise Http404("No such report") from None
