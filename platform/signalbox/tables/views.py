from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from interlocking.drawing import render_diagram
from journal.access import Right, may, site_view
from journal.errors import InputError
from journal.models import SYSTEM_SITE, Site
from signalbox.layouts import layout_at, load_layout_into
from signalbox.tables.formats import FORMATS, fingerprint
from signalbox.tables.forms import LayoutForm
from signalbox.tables.rows import cell_titles, table_rows


@site_view()
@require_safe
def table(request: HttpRequest, site: Site) -> HttpResponse:
    context = {
        "title": _("Interlocking table"),
        "site": site,
        "may_load": site.code != SYSTEM_SITE and may(request.user, Right.ADMINISTER, site),
    }
    if layout := layout_at(site):
        context |= {
            "layout": layout,
            "fingerprint": fingerprint(layout),
            "svg": render_diagram(layout),
            "titles": cell_titles(),
            "rows": table_rows(layout),
        }
    return render(request, "tables/table.html", context)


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
    form = LayoutForm(request.POST, request.FILES) if request.method == "POST" else LayoutForm()
    if form.is_valid():
        try:
            changed = load_layout_into(site, form.layout, actor=request.user.get_username())
        except InputError as error:
            form.add_error(None, str(error))
        else:
            unchanged = _("The site has this layout already.")
            messages.success(request, _("The layout is loaded.") if changed else unchanged)
            for warning in form.warnings:
                messages.warning(request, str(warning))
            return redirect("tables:table", site=site.code)
    context = {"title": _("Load a layout"), "site": site, "form": form}
    return render(request, "tables/load.html", context)
