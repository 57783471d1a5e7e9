"""Tells on a page that a period is archived, and takes the request to bring it back."""

from datetime import datetime

from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from history.archive.reading import ArchivedPeriod, files_between
from history.archive.returning import ask_for
from journal.access import Right, site_view
from journal.errors import ArchiveError
from journal.models import Site
from journal.times import parse_instant


def archived_sentence(period: ArchivedPeriod) -> str:
    start, end = (
        time.astimezone(period.site.zone).isoformat(" ")[:16] for time in (period.start, period.end)
    )
    return _(
        "Most events of %(site)s from %(start)s to %(end)s are in the archive, and are left out"
        " here (events: %(events)d)."
    ) % {"site": period.site.name, "start": start, "end": end, "events": period.events}


@site_view(Right.EXPORT)
@require_POST
def bring_back(request: HttpRequest, site: Site) -> HttpResponse:
    start, end = _instant(request, "from"), _instant(request, "to")
    try:
        ask_for(site, files_between(site, start, end))
    except ArchiveError as error:
        messages.error(request, _("The events cannot be brought back: %(why)s.") % {"why": error})
    else:
        messages.info(request, _("The events are being brought back. Reload the page in a moment."))
    following = request.POST.get("next", "")
    is_local = url_has_allowed_host_and_scheme(following, None) and following.startswith("/")
    return redirect(following if is_local else "admin:index")


def _instant(request: HttpRequest, name: str) -> datetime:
    try:
        return parse_instant(request.POST.get(name))
    except ValueError as error:
        raise BadRequest(f"{name}: {error}") from None
