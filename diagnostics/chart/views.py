"""The chart's page, the parts of it that load by themselves, and its files."""

from collections.abc import Callable
from functools import wraps
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, JsonResponse, QueryDict
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from diagnostics.chart import address, files
from diagnostics.chart.address import MOST_CHANNELS, View
from diagnostics.chart.axis import local_text
from diagnostics.chart.channels import Channel, element_channels, site_channels, unique
from diagnostics.chart.cursors import measure, next_change
from diagnostics.chart.picture import CURSORS, draw
from diagnostics.models import Alarm
from history.models import Mention
from journal.access import Right, may, site_view
from journal.access import View as Page
from journal.errors import InputError
from journal.models import Site
from journal.times import MILLISECOND, from_ms, to_ms
from presentation.documents import xlsx
from presentation.forms import field, refusals_shown
from presentation.links import page_url

_USUAL_PX, _NARROWEST_PX, _WIDEST_PX = 1200, 280, 4000
_FIRST_CHANNELS, _FIRST_ALARMS = 8, 3
_LENGTHS_S = (10, 60, 600, 3600, 86_400, 7 * 86_400, 30 * 86_400, 365 * 86_400)
_TABLES = {"csv": (files.chart_csv, "text/csv"), "xlsx": (files.chart_xlsx, xlsx.CONTENT_TYPE)}
_EDITS = ("add", "remove", "raise")


@site_view()
@require_safe
def chart_page(request: HttpRequest, site: Site) -> HttpResponse:
    view, is_as_asked = _asked_view(request, site)
    suffix = field(request, "format")
    # After a mistake the page says so: a file would hide it.
    if is_as_asked and (suffix == "svg" or suffix in _TABLES):
        with refusals_shown(request):
            return _file(request, site, view, suffix)
    if any(name in request.GET for name in _EDITS):
        view = view._replace(channels=_edited(request, site, view.channels))
        return redirect(f"{request.path}?{view.query}")
    known = site_channels(site)
    readings = [each.label for each in known if each.family == "reading"]
    context = {
        "title": _("Chart"),
        "site": site,
        "view": view,
        "names": [*sorted({each.element for each in known} - {""}), *readings],
        "lengths_s": _LENGTHS_S,
        "may_export": may(request.user, Right.EXPORT, site),
        "case_url": may(request.user, Right.ACKNOWLEDGE, site) and page_url("cases:add", site),
        "start": _typed(site, to_ms(view.period[0])),
        "end": _typed(site, to_ms(view.period[1])),
        "settings": {
            "channels": [each.key for each in view.channels],
            "period": [to_ms(at) for at in view.period],
            "cursors": [at and to_ms(at) for at in view.cursors],
            "lengths": [each // MILLISECOND for each in (address.SHORTEST, address.LONGEST)],
            "zone": site.timezone,
        },
    }
    return render(request, "diagnostics/chart/chart.html", context)


def _asked_view(request: HttpRequest, site: Site) -> tuple[View, bool]:
    """The view, and whether all of the query could be followed. A mistake loses only its part."""
    query, is_as_asked = request.GET.copy(), True
    for names in (("channel",), ("from", "to"), ("a", "b")):
        part = QueryDict(urlencode({name: query.getlist(name) for name in names}, doseq=True))
        try:
            address.read_view(site, part)
        except InputError as error:
            messages.error(request, str(error))
            is_as_asked = False
            for name in names:
                query.pop(name, None)
    view = address.read_view(site, query)
    if not view.channels:
        if name := field(request, "element"):
            messages.error(request, _nothing_called(name))
        channels = _first_channels(site)
        view = View(channels, address.read_period(site, query, channels), view.cursors)
    return view, is_as_asked


def _first_channels(site: Site) -> list[Channel]:
    """What a chart opens with: the elements of the latest alarms, and then the busiest."""
    latest = Alarm.objects.filter(site=site).exclude(element="").order_by("-raised_at")
    alarmed = list(dict.fromkeys(latest.values_list("element", flat=True)[:50]))[:_FIRST_ALARMS]
    busiest = Mention.objects.filter(site=site, type__endswith=".changed").order_by("-events")
    names = [*alarmed, *busiest.values_list("element", flat=True)[:_FIRST_CHANNELS]]
    found = [each for each in site_channels(site, names) if each.family != "reading"]
    found.sort(key=lambda each: (each.element not in alarmed, each.element))
    return (found or site_channels(site))[:_FIRST_CHANNELS]


def _edited(request: HttpRequest, site: Site, channels: list[Channel]) -> list[Channel]:
    channels = [each for each in channels if each.key != field(request, "remove")]
    for index, channel in enumerate(channels[1:], 1):
        if channel.key == field(request, "raise"):
            channels[index - 1 : index + 1] = channel, channels[index - 1]
    if typed := field(request, "add").strip():
        if not (found := _channels_called(site, typed)):
            messages.error(request, _nothing_called(typed))
        if len(channels := unique([*channels, *found])) > MOST_CHANNELS:
            problem = _("A chart holds %(count)d channels, so some were left out.")
            messages.warning(request, problem % {"count": MOST_CHANNELS})
    return channels[:MOST_CHANNELS]


def _channels_called(site: Site, typed: str) -> list[Channel]:
    """All of the element with this name, or else every channel whose name holds the text."""
    if found := element_channels(site, typed):
        return found
    known, wanted = site_channels(site), typed.casefold()
    if same := next((each.element for each in known if each.element.casefold() == wanted), ""):
        return element_channels(site, same)
    holding = [each for each in known if wanted in each.label.casefold()]
    return [each for each in holding if each.label.casefold() == wanted] or holding


def _nothing_called(name: str) -> str:
    return _("No states, readings or faults are recorded for “%(name)s”.") % {"name": name[:80]}


def _typed(site: Site, at: int) -> str:
    return local_text(at, site.zone).removesuffix(":00.000").removesuffix(".000")


def _file(request: HttpRequest, site: Site, view: View, suffix: str) -> HttpResponse:
    if suffix in _TABLES:
        if not may(request.user, Right.EXPORT, site):
            raise PermissionDenied("Your role does not allow you to export here.")
        write, content_type = _TABLES[suffix]
        content = write(site, view)
    else:
        drawing = draw(
            site, view.channels, view.period, _USUAL_PX, cursors=view.cursors, titled=True
        )
        content, content_type = drawing.svg.encode(), "image/svg+xml"
    name = f"{site.code}-chart-{view.period[0].astimezone(site.zone):%Y-%m-%d-%H%M%S}.{suffix}"
    headers = {"Content-Disposition": content_disposition_header(True, name)}
    return HttpResponse(content, content_type, headers=headers)


def _part(answer: Callable[[Site, View, QueryDict], dict[str, Any]]) -> Page:
    @wraps(answer)
    def with_view(request: HttpRequest, site: Site) -> HttpResponse:
        try:
            return JsonResponse(answer(site, address.read_view(site, request.GET), request.GET))
        except InputError as error:
            return JsonResponse({"problem": str(error)}, status=400)

    return site_view()(require_safe(with_view))


@_part
def picture_part(site: Site, view: View, query: QueryDict) -> dict[str, Any]:
    asked = query.get("width", "")
    width = int(asked) if asked.isdecimal() and len(asked) < 9 else _USUAL_PX
    drawing = draw(site, view.channels, view.period, min(max(width, _NARROWEST_PX), _WIDEST_PX))
    return {
        "svg": drawing.svg,
        "left": drawing.axis.left,
        "right": drawing.axis.right,
        "lanes": [lane._asdict() for lane in drawing.lanes],
        "typed": [_typed(site, to_ms(at)) for at in view.period],
    }


@_part
def cursors_part(site: Site, view: View, query: QueryDict) -> dict[str, Any]:
    """What the cursors measure. With `next` or `previous`, that cursor first moves to a change."""
    cursors = list(view.cursors)
    for name, direction in (("next", 1), ("previous", -1)):
        if (letter := query.get(name)) in tuple(CURSORS):
            index = CURSORS.index(str(letter))
            start = cursors[index] or cursors[1 - index] or view.period[direction < 0]
            found = next_change(site, view.channels, to_ms(start), direction)
            cursors[index] = cursors[index] if found is None else from_ms(found)
    view = view._replace(cursors=cursors)
    context = {
        "site": site,
        "cursors": [(name, at) for name, at in zip(CURSORS, cursors, strict=True) if at],
        "measured": measure(site, view),
    }
    return {
        "cursors": [at and to_ms(at) for at in cursors],
        "readout": render_to_string("diagnostics/chart/readout.html", context),
        "table": render_to_string("diagnostics/chart/channels.html", context),
    }
