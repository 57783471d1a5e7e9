"""The report across sites, as a page, a PDF and a workbook."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from journal import times
from journal.access import signed_in, sites_for
from journal.models import Site
from presentation.charts import paper_svg
from presentation.documents import pdf, xlsx
from presentation.forms import field
from reports.display import wording
from reports.display.pdf import flag_note, table_blocks
from reports.display.table import clock_time
from reports.display.workbook import table_sheet
from reports.files import download
from reports.models import Report
from reports.overview.tables import Overview
from reports.periods import ONE_DAY, end_of_month, local_day

_MOST_ROWS = 50
_MONTH = re.compile(r"(19[7-9]\d|[2-7]\d{3})-(0[1-9]|1[0-2])", re.ASCII)


@signed_in
@require_safe
def page(request: HttpRequest) -> HttpResponse:
    visible = list(sites_for(request.user).railway().order_by("name", "code"))
    # Invented figures must not be added to real ones.
    sites = [each for each in visible if not each.simulated] or visible
    if not sites:
        return render(request, "reports/overview.html", {"title": _("Reports")})
    now = times.now()
    this_month = max(local_day(each.zone, now) for each in sites).replace(day=1)
    month = _chosen_month(request, sites, this_month)
    overview = Overview(sites, month, now)
    title = f"{_('Across sites')}: {wording.term_name('month', month)}"
    remarks = [_("Simulated")] * sites[0].simulated + [_("not over yet")] * (month == this_month)
    remarks += [_("Simulated sites are left out")] * (len(sites) < len(visible))
    name = f"lineside-sites-{month:%Y-%m}"
    if field(request, "format") == "pdf":
        footer = _("Issued by Lineside at %(time)s") % {
            "time": clock_time(now.astimezone(sites[0].zone))
        }
        document = pdf.Document(
            title=title, subtitle=" · ".join(remarks), footer=footer, blocks=list(_blocks(overview))
        )
        return download(pdf.render_pdf(document), f"{name}.pdf")
    if field(request, "format") == "xlsx":
        sheets = [table_sheet(each) for each in (*overview.leading(), *overview.details())]
        return download(xlsx.render_xlsx(sheets), f"{name}.xlsx")
    earlier, later = (month - ONE_DAY).replace(day=1), end_of_month(month) + ONE_DAY
    context = {
        "title": title,
        "subtitle": " · ".join(remarks),
        "overview": overview,
        "month": f"{month:%Y-%m}",
        "earlier": (f"{earlier:%Y-%m}", wording.term_name("month", earlier)),
        "later": later <= this_month and (f"{later:%Y-%m}", wording.term_name("month", later)),
        "leading": [e if e.name == "sites" else e.first(_MOST_ROWS) for e in overview.leading()],
        "details": [each.first(_MOST_ROWS) for each in overview.details()],
    }
    return render(request, "reports/overview.html", context)


def _chosen_month(request: HttpRequest, sites: Sequence[Site], this_month: date) -> date:
    """The month that was asked for, or else the last in which something was observed."""
    if typed := field(request, "month"):
        if _MONTH.fullmatch(typed) and (month := date.fromisoformat(f"{typed}-01")) <= this_month:
            return month
        problem = _("“%(value)s” is not a month that has begun, such as 2026-03.")
        messages.error(request, problem % {"value": typed[:40]})
    issued = Report.objects.filter(site__in=sites, kind="month", superseded=False, observed__gt=0)
    return issued.order_by("first_day").values_list("first_day", flat=True).last() or this_month


def _blocks(overview: Overview) -> Iterator[pdf.Block]:
    yield pdf.Lead(f"{overview.lead()} {overview.summary()}".strip())
    yield pdf.KeyFigures([pdf.Figure(e.label, e.value, e.note) for e in overview.key_figures()])
    for table in overview.leading():
        yield from table_blocks(table if table.name == "sites" else table.first(_MOST_ROWS))
    heading = _("Availability over time")
    yield pdf.Heading(heading)
    yield pdf.Picture(paper_svg(overview.chart()), heading)
    for table in overview.details():
        yield from table_blocks(table.first(_MOST_ROWS))
    yield pdf.Heading(_("Basis"))
    yield pdf.Note(f"{overview.basis()} {flag_note()}")
