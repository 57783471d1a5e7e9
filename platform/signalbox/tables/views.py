from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.http import content_disposition_header
from django.utils.safestring import mark_safe
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from history.layouts import layout_at
from interlocking.drawing import render_diagram
from journal.access import Right, may, site_view
from journal.models import SYSTEM_SITE, Site
from presentation.forms import refusals_shown
from signalbox.layouts import load_layout_into, require_no_locked_route
from signalbox.tables.difference import differences, is_another_place
from signalbox.tables.formats import FORMATS, fingerprint
from signalbox.tables.forms import ConfirmationForm, LayoutForm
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


@site_view(Right.ADMINISTER)
@require_http_methods(["GET", "POST"])
def load(request: HttpRequest, site: Site) -> HttpResponse:
    if site.code == SYSTEM_SITE:
        raise Http404("No such railway site")
    form: LayoutForm | ConfirmationForm = LayoutForm()
    if "checked" in request.POST:
        form = ConfirmationForm(request.POST)
    elif request.method == "POST":
        form = LayoutForm(request.POST, request.FILES)
    context: dict[str, Any] = {"title": _("Load a layout"), "site": site}
    if not form.is_valid():
        blank = form if isinstance(form, LayoutForm) else LayoutForm({})
        return render(request, "tables/load.html", context | {"form": blank})

    current, new = layout_at(site), form.layout
    is_other = current is not None and is_another_place(current, new)
    is_confirmed = (
        isinstance(form, ConfirmationForm)
        and current is not None
        and form.compared_with == fingerprint(current)
        and (not is_other or "another_place" in request.POST)
    )
    with refusals_shown(request):
        if current and not is_confirmed and current.to_document() != new.to_document():
            require_no_locked_route(site, current)
        else:
            changed = load_layout_into(site, new, actor=request.user.get_username())
            unchanged = _("The site has this layout already.")
            messages.success(request, _("The layout is loaded.") if changed else unchanged)
            for warning in form.warnings:
                messages.warning(request, warning)
            return redirect("tables:table", site=site.code)
    if current is None:
        return render(request, "tables/load.html", context | {"form": LayoutForm()})
    context |= {
        "current": current,
        "new": new,
        "is_another_place": is_other,
        "differences": differences(current, new),
        "warnings": form.warnings,
        "checked": ConfirmationForm.pack(new, form.warnings, fingerprint(current)),
    }
    return render(request, "tables/preview.html", context)
