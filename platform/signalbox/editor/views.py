from typing import Any
from urllib.parse import urlencode

import msgspec
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import content_disposition_header, url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from history.events import history_of
from history.layouts import layout_at, loaded_at, names_in_layout
from interlocking.drawing import render_diagram
from interlocking.layout.importing.writer import layout_text
from interlocking.layout.model import Layout
from journal.access import Right, site_view
from journal.errors import InputError
from journal.models import SYSTEM_SITE, Site
from presentation.forms import field, refusals_shown
from signalbox.editor import words
from signalbox.editor.checking import Checked, Finding, check_sketch, read_sketch
from signalbox.editor.saving import VersionForm, logged_elements, present_period
from signalbox.editor.sketch import empty_sketch, sketch_of
from signalbox.tables.difference import differences
from signalbox.tables.formats import fingerprint


@site_view(Right.ADMINISTER)
@require_http_methods(["GET", "POST"])
def draw(request: HttpRequest, site: Site) -> HttpResponse:
    if site.code == SYSTEM_SITE:
        raise Http404("No such railway site")
    current = layout_at(site)
    if request.method == "POST":
        return _submit(request, site, current)
    sketch = sketch_of(current) if current else empty_sketch(site.code, site.name, site.timezone)
    settings = {
        "site": site.code,
        "version": _version(current),
        "sketch": msgspec.to_builtins(sketch),
        "checkUrl": reverse("editor:check", args=[site.code]),
        "logged": list(_logged(site).items()),
        "words": words.script_words(),
        "symbols": words.script_symbols(),
    }
    context = {
        "title": _("Diagram editor"),
        "site": site,
        "settings": settings,
        "tools": words.tools(),
        "choices": words.choices(),
        "has_layout": current is not None,
        "next": _next(request),
    }
    return render(request, "editor/draw.html", context)


@site_view(Right.ADMINISTER)
@require_POST
def check(request: HttpRequest, site: Site) -> HttpResponse:
    findings = _checked(request, site, layout_at(site)).findings
    return JsonResponse({"findings": [each._asdict() for each in findings]})


@site_view()
@require_safe
def file(request: HttpRequest, site: Site) -> HttpResponse:
    if (layout := layout_at(site)) is None:
        raise Http404("This site has no layout")
    return _download(site, layout)


def _submit(request: HttpRequest, site: Site, current: Layout | None) -> HttpResponse:
    """Download a drawing, show what saving it would change, or save it."""
    checked = _checked(request, site, current)
    if (layout := checked.layout) is None:
        mistake = next(each for each in checked.findings if not each.warning)
        messages.error(request, _("The drawing is kept, but has a mistake: %s") % mistake.message)
        return redirect(_editor_url(request))
    if "download" in request.POST:
        return _download(site, layout)
    # The page drops its draft once it is told that this very one is saved.
    saved = _editor_url(request, saved=field(request, "draft"))
    if layout == current:
        messages.success(request, _("The site has this layout already."))
        return redirect(saved)
    is_answer = "compared_with" in request.POST
    data = request.POST if is_answer else None
    form = VersionForm(site, data, is_first=current is None, renamed=checked.renamed)
    if is_answer and request.POST["compared_with"] != _version(current):
        messages.error(request, _("Somebody has saved another layout meanwhile. Look again."))
    elif form.is_valid():
        with refusals_shown(request):
            form.save(layout, request.user.get_username())
            messages.success(request, _("The diagram is saved."))
            return redirect(saved)
    context: dict[str, Any] = {
        "title": _("Save the diagram"),
        "site": site,
        "form": form,
        "svg": render_diagram(layout),
        "layout": layout,
        "back": _editor_url(request),
        "carried": {
            "sketch": field(request, "sketch"),
            "draft": field(request, "draft"),
            "compared_with": _version(current),
        },
    }
    if current:
        context |= {"differences": differences(current, layout), "period": present_period(site)}
    return render(request, "editor/save.html", context)


def _checked(request: HttpRequest, site: Site, current: Layout | None) -> Checked:
    try:
        sketch = read_sketch(field(request, "sketch"))
    except InputError as error:
        return Checked([Finding(str(error))])
    return check_sketch(sketch, current, simulated=site.simulated)


def _logged(site: Site) -> dict[str, str]:
    """The elements of the log, each by the name under which the layout would show it."""
    corrections = history_of(site).corrections
    loaded = loaded_at(corrections)
    former = names_in_layout(corrections, loaded) if loaded else {}
    return {former.get(name, name): kind for name, kind in logged_elements(site).items()}


def _download(site: Site, layout: Layout) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, f"{site.code}.yaml")}
    return HttpResponse(layout_text(layout, []), "application/yaml; charset=utf-8", headers=headers)


def _version(layout: Layout | None) -> str:
    return fingerprint(layout) if layout else ""


def _next(request: HttpRequest) -> str:
    asked = request.GET.get("next", "")
    return asked if asked.startswith("/") and url_has_allowed_host_and_scheme(asked, None) else ""


def _editor_url(request: HttpRequest, **query: str) -> str:
    given = {name: value for name, value in {"next": _next(request), **query}.items() if value}
    return f"{request.path}?{urlencode(given)}".removesuffix("?")
