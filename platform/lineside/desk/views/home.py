"""The home page: what needs attention now, on every site that the user may see."""

from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from diagnostics.alarms.queries import open_alarms
from journal import times
from journal.access import administers_everything, require_site, signed_in, sites_for
from lineside.desk.overview import SiteStatus, foremost, recent_operations, site_statuses
from presentation.links import page_url

_ROWS = 8


@signed_in
def home(request: HttpRequest) -> HttpResponse:
    now = times.now()
    code = request.GET.get("site")
    visible = sites_for(request.user).railway()
    sites = list(visible.filter(pk=require_site(request.user, code).pk) if code else visible)
    if code and sites and sites[0].retired_at:
        return redirect(page_url("search", sites[0]))
    sites = [site for site in sites if not site.retired_at]
    alarms = open_alarms(sites, now)
    statuses = site_statuses(sites, alarms, now)
    cards, others = foremost(statuses)
    context = {
        "title": _("Home"),
        "statuses": cards,
        "others": [(*health, list(own)) for health, own in groupby(others, attrgetter("health"))],
        **_banner_context(statuses),
        "alarms": alarms[:_ROWS],
        "open_alarms": sum(each.open_alarms for each in statuses),
        "uses": recent_operations(sites, now)[:_ROWS],
        "may_add_sites": administers_everything(request.user),
    }
    return render(request, "desk/home.html", context)


def _banner_context(statuses: Sequence[SiteStatus]) -> dict[str, object]:
    behind = [each for each in statuses if each.behind_since]
    return {
        "behind": [each.site for each in behind],
        "furthest": min(behind, key=attrgetter("behind_since"), default=None),
        "events_behind": sum(each.events_behind for each in behind),
        "stopped": [each.site for each in statuses if each.runtime_is_down],
    }
