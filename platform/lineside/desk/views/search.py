"""The search page, and the parts of it that load by themselves."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import wraps
from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse, JsonResponse, QueryDict
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from history.models import HistoryEvent
from journal import times
from journal.access import Right, View, signed_in, sites_for
from journal.models import Element, Head, Site
from lineside.desk import search_form
from lineside.desk.models import SavedSearch
from presentation.links import page_url
from search.filters import PARAMETERS, InvalidSearchError, Search, parse_search
from search.histogram import MOST_COUNTED, Bucket, histogram
from search.paging import page

_ROWS = 50
_PRINTED_ROWS = 2_000
_CHARTED_ELEMENTS, _LONGEST_CHART = 12, timedelta(days=730)


@signed_in
def search_page(request: HttpRequest) -> HttpResponse:
    query = request.GET
    if "" in query.values():
        # A form sends its empty boxes too, and the address should be fit to pass on.
        return redirect(_address(query))
    visible = list(sites_for(request.user))
    names = {site.code: str(site) for site in visible if not site.retired_at}
    names |= {site.code: f"{site} ({_('Retired')})" for site in visible if site.retired_at}
    context: dict[str, Any] = {
        "title": _("Search"),
        "main": search_form.controls(search_form.MAIN, query, names),
        "further": search_form.controls(search_form.FURTHER, query, names),
        "further_in_use": any(name in query for name in (*search_form.FURTHER, "background")),
        "periods": [
            (label, _address(query, **{"from": start, "to": end, "cursor": None}))
            for label, start, end in search_form.PERIODS
        ],
        "saved": SavedSearch.objects.filter(user_id=request.user.pk or 0),
    }
    try:
        search = parse_search(query, visible)
        context |= _results(request, search, _ROWS)
    except InvalidSearchError as error:
        label = PARAMETERS[error.field].label if error.field in PARAMETERS else ""
        context |= {"error": error, "error_label": label}
        status = 404 if error.field == "site" else 400
        return render(request, "desk/search.html", context, status=status)
    if not context["page"].events and (typed := _unknown_element(search)):
        similar = search_form.similar_elements(search.sites, typed)
        same = [name for name in similar if name.casefold() == typed.casefold()]
        if len(same) == 1 and len(search.given["element"]) == 1:
            return redirect(_address(query, element=same[0]))
        context["unknown_element"] = typed
        context["similar"] = [(name, _address(query, element=name)) for name in similar]
    context["chart_url"] = _chart_url(search, context["page"].events)
    return render(request, "desk/search.html", context)


def _chart_url(search: Search, events: Sequence[HistoryEvent]) -> str:
    """The chart of the elements on this page, over the period that was asked or that they span."""
    sites = {event.site_id for event in events}
    names = list(dict.fromkeys(event.element for event in events if event.element))
    if len(sites) != 1 or not names:
        return ""
    site, moments = events[0].site, [event.time for event in events]
    margin = max((max(moments) - min(moments)) / 20, timedelta(seconds=30))
    start, end = search.period(site)
    if not (start and end):
        start, end = min(moments) - margin, max(moments) + margin
    period = {"from": max(start, end - _LONGEST_CHART), "to": end}
    query = {name: times.format_instant(at) for name, at in period.items()}
    elements = {"element": names[:_CHARTED_ELEMENTS]}
    return f"{page_url('chart', site)}?{urlencode(elements | query, doseq=True)}"


def _searching(view: Callable[[HttpRequest, Search], HttpResponse]) -> View:
    @wraps(view)
    def with_search(request: HttpRequest) -> HttpResponse:
        try:
            return view(request, parse_search(request.GET, sites_for(request.user)))
        except InvalidSearchError as error:
            status = 404 if error.field == "site" else 400
            return HttpResponse(str(error), "text/plain; charset=utf-8", status)

    return signed_in(with_search)


@_searching
def tail(request: HttpRequest, search: Search) -> HttpResponse:
    """The rows again, unless the journals still end where the browser last saw them end."""
    if request.headers.get("Seen") == str(_journal_length(search)):
        return HttpResponse(status=204)
    return render(request, "desk/parts/results.html", _results(request, search, _ROWS))


@_searching
def printout(request: HttpRequest, search: Search) -> HttpResponse:
    context = {"title": _("Events"), "now": times.now(), **_results(request, search, _PRINTED_ROWS)}
    return render(request, "desk/printout.html", context)


@_searching
def histogram_part(request: HttpRequest, search: Search) -> HttpResponse:
    buckets = histogram(search)
    context = {
        "bars": [_bar(request.GET, search.sites[0], each) for each in buckets],
        "most_counted": any(each.events is None for each in buckets) and MOST_COUNTED,
        "events": sum(each.events or 0 for each in buckets),
        "faults": sum(each.faults for each in buckets),
    }
    return render(request, "desk/parts/histogram.html", context)


@_searching
def suggestions(request: HttpRequest, search: Search) -> HttpResponse:
    return JsonResponse(search_form.suggestions(search.sites))


def _results(request: HttpRequest, search: Search, rows: int) -> dict[str, Any]:
    query = request.GET
    # Read first, so that an event which arrives meanwhile counts as not seen.
    seen = _journal_length(search)
    oldest_first = query.get("order") == "oldest"
    found = page(search, query.get("cursor"), rows, oldest_first=oldest_first)
    exportable = sites_for(request.user, Right.EXPORT)
    return {
        "search": search,
        "searched": {site: search.period(site) for site in search.sites},
        "page": found,
        "seen": str(seen),
        "oldest_first": oldest_first,
        "show_site": len(search.sites) > 1 or "site" not in search.given,
        "next_url": found.next and _address(query, cursor=found.next, live=None),
        "previous_url": found.previous and _address(query, cursor=found.previous, live=None),
        "export_url": exportable.filter(pk__in=[site.pk for site in search.sites]).exists()
        and page_url("export:events", None),
    }


def _unknown_element(search: Search) -> str | None:
    known = Element.objects.filter(site__in=search.sites)
    typed = (name.strip() for name in search.given.get("element", ()))
    return next((name for name in typed if not known.filter(name=name).exists()), None)


def _journal_length(search: Search) -> int:
    return sum(Head.objects.filter(site__in=search.sites).values_list("position", flat=True))


def _address(query: QueryDict, **changes: str | None) -> str:
    merged = {**dict(query.lists()), **{name: [value or ""] for name, value in changes.items()}}
    given = [(name, value) for name, values in merged.items() for value in values if value]
    return reverse("desk:search", query=given)


def _bar(query: QueryDict, site: Site, bucket: Bucket) -> dict[str, Any]:
    start, end = (time.astimezone(site.zone) for time in (bucket.start, bucket.end))
    span = bucket.end - bucket.start
    label = start.isoformat(" ")[: 16 if span >= timedelta(minutes=1) else 19]
    events = _("not counted") if bucket.events is None else bucket.events
    period = {"from": start.isoformat(" "), "to": end.isoformat(" ")}
    return {
        "label": label,
        "value": bucket.events,
        "marked": bool(bucket.faults),
        "title": _("From %(time)s. Events: %(events)s. Faults and disturbances: %(faults)s.")
        % {"time": label, "events": events, "faults": bucket.faults},
        "url": _address(query, **period, cursor=None, live=None),
    }
