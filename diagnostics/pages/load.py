"""The page of alarm load."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta, tzinfo
from math import ceil
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from diagnostics.alarms.load import alarm_load, stale_alarms
from journal import times
from journal.access import signed_in
from journal.models import SYSTEM_SITE, Site
from presentation.forms import chosen_period, chosen_sites, offered_sites

_DEFAULT_DAYS = 7
_MOST_BARS = 170
_MOST_ROWS = 50


@signed_in
def load_page(request: HttpRequest) -> HttpResponse:
    sites, now = chosen_sites(request), times.now()
    # Several sites share one time axis, in the zone of the first railway among them.
    clock = max(sites, key=lambda site: site.code != SYSTEM_SITE, default=Site(timezone="UTC"))
    start, end = chosen_period(request, clock.zone, _DEFAULT_DAYS)
    load = alarm_load(sites, start, end, now)
    hours = ceil((end - start) / timedelta(hours=_MOST_BARS))
    stale = stale_alarms(sites, now)
    context = {
        "title": _("Alarm load"),
        "sites": offered_sites(request),
        "show_site": len(sites) > 1,
        "clock": clock,
        "start": start,
        "end": end,
        "load": load,
        "floods": load.floods[::-1][:_MOST_ROWS],
        "bars": _bars(load.times, start, end, timedelta(hours=hours), clock.zone),
        "bar_s": hours * 3600,
        "stale": stale[:_MOST_ROWS],
        "stale_count": stale.count(),
    }
    return render(request, "diagnostics/load.html", context)


def _bars(
    starts: list[datetime], start: datetime, end: datetime, width: timedelta, zone: tzinfo
) -> list[dict[str, Any]]:
    start = start.astimezone(UTC).replace(minute=0, second=0, microsecond=0)
    edges = [start + index * width for index in range(ceil((end - start) / width))]
    return [
        {
            "label": f"{edge.astimezone(zone):%Y-%m-%d %H:%M}",
            "value": bisect_left(starts, edge + width) - bisect_left(starts, edge),
        }
        for edge in edges
    ]
