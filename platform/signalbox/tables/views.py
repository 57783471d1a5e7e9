from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.http import content_disposition_header
from django.utils.safestring import mark_safe
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from history.layouts import layout_at
from interlocking.drawing import render_diagram
from journal.access import Right, may, site_view
from journal.models import SYSTEM_SITE, Site
from signalbox.tables.formats import FORMATS, fingerprint
from signalbox.tables.matrix import matrix_sheets, render_sheet
from signalbox.tables.rows import RouteRow, cell_titles, table_routes, table_rows


@site_view()
@require_safe
def table(request: HttpRequest, site: Site) -> HttpResponse:
    context = {
        "title": _("Interlocking table"),
        "site": site,
        "may_load": site.code != SYSTEM_SITE and may(request.user, Right.ADMINISTER, site),
    }
    if layout := layout_at(site):
        rows = table_rows(table_routes(layout))
        context |= _matrix(rows, request.GET.get("sheet", "")) | {
            "layout": layout,
            "fingerprint": fingerprint(layout),
            "svg": render_diagram(layout),
            "titles": cell_titles(),
            "rows": rows,
        }
    return render(request, "tables/table.html", context)


def _matrix(rows: list[RouteRow], asked: str) -> dict[str, Any]:
    """The context for one sheet of the conflict matrix: the one asked for, or else the first."""
    sheets = {str(number): sheet for number, sheet in enumerate(matrix_sheets(len(rows)), 1)}
    if not sheets:
        return {}
    chosen = asked if asked in sheets else "1"
    matrix = mark_safe(render_sheet(rows, sheets[chosen]))  # it escapes every name
    return {"sheets": sheets, "chosen_sheet": chosen, "matrix": matrix}


@site_view()
@require_safe
def download(request: HttpRequest, site: Site, form: str) -> HttpResponse:
    layout, chosen = layout_at(site), FORMATS.get(form)
    if layout is None or chosen is None:
        raise Http404("No such table")
    disposition = content_disposition_header(True, f"{site.code}-table.{chosen.suffix}")
    headers = {"Content-Disposition": disposition}
    return HttpResponse(chosen.render(layout), chosen.content_type, headers=headers)
