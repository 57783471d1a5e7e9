"""The manual's pages, their pictures and sample files, and its search."""

from django.http import FileResponse, Http404, HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext as _

from journal.access import signed_in
from lineside.manual.pages import chapters, files, pages
from lineside.manual.search import find


@signed_in
def page(request: HttpRequest, url: str = "") -> HttpResponseBase:
    if url not in files():
        raise Http404("No such page in the manual")
    if url not in pages():
        is_sample = url.startswith("samples/")
        return FileResponse(files()[url].open("rb"), as_attachment=is_sample)
    context = {"title": _("Manual"), "chapters": chapters(), "page": pages()[url]}
    if query := request.GET.get("q", "").strip():
        context |= {"page": None, "query": query, "hits": find(query)}
    return render(request, "manual/page.html", context)
