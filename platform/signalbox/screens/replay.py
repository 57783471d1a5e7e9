"""The replay page, and the history that it fetches."""

from contextlib import suppress
from datetime import datetime, timedelta

from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_GET

from journal import times
from journal.access import Right, may, site_view
from journal.archive.reading import files_out
from journal.models import Site
from journal.times import from_ms, to_ms
from presentation.typed_time import read_time
from signalbox.replay.clips import clip_around, extent, last_event_time, last_of_ms
from signalbox.replay.diagrams import site_diagrams
from signalbox.screens.legend import legend
from signalbox.screens.messages import clip_message, explanation_messages, overview_message
from signalbox.screens.responses import json_response, link_patterns
from signalbox.screens.words import common_settings

MOST_TRACES = 16
_MOST_SUGGESTIONS = 2_000
_LONGEST_PERIOD = timedelta(days=366)


@require_GET
@site_view()
def replay(request: HttpRequest, site: Site) -> HttpResponse:
    first, last = extent(site)
    names = site.elements.order_by("name").values_list("name", flat=True)
    archived = files_out(site).values_list("first_time", "last_time")
    settings = {
        **common_settings(site),
        "at": to_ms(min(_asked_time(request, site), last)),
        "first": to_ms(first),
        "archived": [[to_ms(time) for time in span if time] for span in archived],
        "elements": _names(request),
        "mostTraces": MOST_TRACES,
        "links": link_patterns(site),
        "reelUrl": reverse("signalbox:reel", args=[site.code]),
        "whyUrl": reverse("signalbox:why", args=[site.code]),
        "overviewUrl": reverse("signalbox:overview", args=[site.code]),
    }
    context = {
        "title": _("Replay"),
        "site": site,
        "settings": settings,
        "names": names[:_MOST_SUGGESTIONS],
        "legend": legend(),
        "whole": {site: (first, last)},
        "may_export": may(request.user, Right.EXPORT, site),
    }
    return render(request, "signalbox/replay.html", context)


@require_GET
@site_view()
def clip(request: HttpRequest, site: Site) -> HttpResponse:
    return json_response(clip_message(site, clip_around(site, _instant(request, "at"))))


@require_GET
@site_view()
def overview(request: HttpRequest, site: Site) -> HttpResponse:
    start, end = _instant(request, "start"), _instant(request, "end")
    if not timedelta() < end - start <= _LONGEST_PERIOD:
        raise BadRequest("the period must end after its start, and last a year at most")
    return json_response(overview_message(site, start, end, _names(request)))


@require_GET
@site_view()
def why(request: HttpRequest, site: Site) -> HttpResponse:
    time = _instant(request, "at")
    return json_response(explanation_messages(site, time, last_of_ms(time)))


@require_GET
@site_view()
def diagram(request: HttpRequest, site: Site, position: int) -> HttpResponse:
    site_diagram = next(
        (site_diagram for site_diagram in site_diagrams(site) if site_diagram.position == position),
        None,
    )
    if site_diagram is None:
        raise Http404("No layout was loaded at this position")
    return HttpResponse(site_diagram.diagram, content_type="image/svg+xml; charset=utf-8")


def _asked_time(request: HttpRequest, site: Site) -> datetime:
    """The time in `at`. `near` is where the page stood, and stands in for a mistake."""
    near = None
    with suppress(ValueError):
        near = times.parse_instant(request.GET.get("near", ""))
    if typed := request.GET.get("at", "").strip():
        try:
            return max(read_time(typed).start(site.zone, near), times.EARLIEST)
        except ValueError as error:
            messages.error(request, str(error))
    return near or last_event_time(site)


def _instant(request: HttpRequest, name: str) -> datetime:
    try:
        instant = from_ms(int(request.GET.get(name, "")))
        times.check_instant(instant)
    except (ValueError, OverflowError):
        raise BadRequest(f"{name} must be a time in milliseconds since 1970") from None
    return instant


def _names(request: HttpRequest) -> list[str]:
    given = (name for name in request.GET.getlist("element") if name and "\0" not in name)
    return list(dict.fromkeys(given))[:MOST_TRACES]
