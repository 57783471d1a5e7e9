"""A site's elements, and one element's history, counters, availability and trends."""

from datetime import timedelta

from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from diagnostics.alarms.queries import unfinished_alarms
from diagnostics.counters.book import current_values
from diagnostics.models import Fault
from diagnostics.observation.queries import elements_at
from history.events import history_of
from journal import times
from journal.access import site_view
from journal.models import Element, Site
from presentation.folding import fold
from presentation.wording.vocabulary import kind_name
from reports.availability import measure
from reports.periods import Period, days, local_day
from search.filters import parse_search
from search.matching import undigested
from search.paging import page

_DAYS = 30
_ROWS = 12
_ELEMENTS_A_PAGE = 600


@site_view()
def element_list(request: HttpRequest, site: Site) -> HttpResponse:
    wanted = fold(request.GET.get("q", ""))
    known = elements_at(site, times.now()).order_by("station", "kind", "name")
    elements = [each for each in known if wanted in fold(each.name)]
    faults = Fault.objects.get_queryset().filter(site=site).open_at(times.now())
    # Of an element's open severities, "fault" sorts last and so wins.
    trouble = dict(faults.order_by("severity").values_list("element", "severity"))
    shown = Paginator(elements, _ELEMENTS_A_PAGE).get_page(request.GET.get("page"))
    rows = [
        {
            "station": each.station,
            "kind": each.kind,
            "name": each.name,
            "tone": trouble.get(each.name),
        }
        for each in shown
    ]
    context = {"title": _("Elements"), "site": site, "rows": rows, "page": shown}
    return render(request, "desk/elements.html", context)


@site_view()
def element_page(request: HttpRequest, site: Site) -> HttpResponse:
    now, element = times.now(), _element(site, request.GET.get("name", ""))
    name, last = element.name, local_day(site.zone, now)
    first = last - timedelta(days=_DAYS - 1)
    availability = measure(site, Period.of_days(site.zone, first, last), now, [name])
    each_day = [Period.of_days(site.zone, day, day) for day in days(first, last)]
    context = {
        "title": f"{capfirst(kind_name(element.kind))} {name}".strip(),
        "subtitle": "" if element.station == site.name else element.station,
        "site": site,
        "element": element,
        "now": now,
        "first_day": first,
        "last_day": last,
        "history": page(parse_search({"element": name}, [site]), size=_ROWS).events,
        "alarms": unfinished_alarms([site], now).filter(element=name)[:_ROWS],
        "counters": [
            (counter, value)
            for (owner, counter), value in current_values(site, now).items()
            if owner == name
        ],
        "figures": availability.elements.get(name),
        "down_by_day": [
            {
                "label": day.isoformat(),
                "value": round(figures.down_s / 60, 1) if figures.observed else None,
                "tone": "fault",
            }
            for day, figures in zip(
                days(first, last), availability.totals_over(each_day), strict=True
            )
        ],
    }
    return render(request, "desk/element.html", context)


def _element(site: Site, name: str) -> Element:
    """The named element, even if the workers have not registered it yet. Raises Http404."""
    if name.strip() and "\0" not in name:
        if known := site.elements.filter(name=name).first():
            return known
        # A printed label may bear a name that has since become an alias.
        if known := site.elements.filter(name=history_of(site).corrections.name_of(name)).first():
            return known
        if undigested(site).filter(element=name).exists():
            return Element(site=site, name=name)
    raise Http404("No such element")
