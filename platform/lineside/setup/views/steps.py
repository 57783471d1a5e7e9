"""The guided path: five steps from a log to replay, each with how far the site has got."""

from datetime import datetime, timedelta
from itertools import pairwise

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import Min
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from history.events import History
from history.layouts import layout_at
from history.models import Mention
from journal import times
from journal.access import Right, administers_everything, signed_in, site_view, sites_for
from journal.events import DESK_SOURCE
from journal.models import Site
from lineside.setup.channels import Channels, draft_of
from lineside.setup.checks import findings
from lineside.setup.names import listed
from lineside.setup.views.recording import is_being_derived, require_railway, setup_page
from loggers.files.imports import imports
from loggers.files.pages.forms import FileForm
from presentation.links import page_url, replay_url
from signalbox.replay.diagrams import diagram_at

_MOVES_SEARCHED = 200
_LEAD_IN = timedelta(seconds=2)


@signed_in
@require_safe
def new_site(request: HttpRequest) -> HttpResponse:
    user = request.user
    if not isinstance(user, User) or not administers_everything(user):
        raise PermissionDenied(_("Only an administrator of all sites can add one."))
    form = FileForm(user)
    form.fields["new_site"].label = _("A short code for the site, such as breza")
    form.fields["new_site"].required = True
    context = {
        "title": _("Set up a site"),
        "form": form,
        "sites": sites_for(user, Right.MAINTAIN).railway(),
    }
    return render(request, "setup/new_site.html", context)


@site_view(Right.MAINTAIN)
@require_safe
def steps(request: HttpRequest, site: Site) -> HttpResponse:
    require_railway(site)
    channels, layout = Channels(site, draft_of(site)), layout_at(site)
    history = channels.history
    logged = Mention.objects.filter(site=site).exclude(source=DESK_SOURCE)
    first = logged.aggregate(first=Min("first_time"))["first"]
    is_working = is_being_derived(history)
    found = [] if is_working else findings(channels, layout)
    diagram = diagram_at(site, times.now())
    train = _last_train(history) if layout else None
    done = {
        "log": bool(first) or site.simulated,
        "wiring": not channels.is_changed and bool(channels.recorded or not channels.activity),
        "track": layout is not None,
        "check": not is_working and not any(each.tone == "warning" for each in found),
    }
    context = {
        "title": _("Set up a site"),
        "first": first,
        "files": listed([name for run in imports(site) if not run.withdrawn for name in run.files]),
        "channels": channels,
        "wired": sum(map(bool, channels.recorded.values())),
        "layout": layout,
        "svg": diagram.diagram if diagram else "",
        "findings": found,
        "done": done,
        "next": next((step for step, is_done in done.items() if not is_done), "replay"),
        "replay_url": replay_url(site, train, None) if train else page_url("replay", site),
        "may_add_sites": administers_everything(request.user),
    }
    response = setup_page(request, site, "steps", context)
    if is_working:
        response["Refresh"] = "3"
    return response


def _last_train(history: History) -> datetime | None:
    """Just before a recent train came: the end of the longest pause among the latest moves."""
    moves = history.events().filter(type__endswith=".changed", type="section.changed")
    past = moves.filter(time__lte=times.now()).order_by("-time")
    latest = list(past.values_list("time", flat=True)[:_MOVES_SEARCHED])
    if not latest:
        return None
    later, _earlier = max(pairwise(latest), key=lambda p: p[0] - p[1], default=(latest[0], None))
    return later - _LEAD_IN
