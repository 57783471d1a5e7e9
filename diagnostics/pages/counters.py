"""The counter book's page."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from diagnostics.counters.book import counter_book
from journal.access import site_view
from journal.models import Site
from presentation.forms import chosen_page, chosen_period, field

_DEFAULT_DAYS = 30
_PAGE_SIZE = 500


@site_view()
def counters(request: HttpRequest, site: Site) -> HttpResponse:
    start, end = chosen_period(request, site.zone, _DEFAULT_DAYS)
    element = field(request, "element").strip()
    entries = [each for each in counter_book(site, start, end) if element in ("", each.element)]
    uses = [use for entry in entries if entry.emergency for use in entry.uses]
    uses.sort(key=lambda use: (use.time, use.value), reverse=True)
    context = {
        "title": _("Counter book"),
        "site": site,
        "start": start,
        "end": end,
        "entries": sorted(entries, key=lambda entry: not entry.emergency),
        "page": chosen_page(request, uses, _PAGE_SIZE),
    }
    return render(request, "diagnostics/counters.html", context)
