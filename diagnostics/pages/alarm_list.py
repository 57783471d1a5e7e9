"""The list of alarms, and acknowledging from it."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import chain
from typing import Any

from django.contrib import messages
from django.core.exceptions import BadRequest, PermissionDenied
from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext_lazy
from django.views.decorators.http import require_http_methods

from diagnostics.alarms import actions
from diagnostics.alarms.queries import (
    alarms_at,
    effects_under,
    open_alarms,
    unfinished_alarms,
    with_repeats,
)
from diagnostics.alarms.tickets import effects_shown, own_part, ticket_with
from diagnostics.models import Alarm, AlarmState, Origin, Severity
from diagnostics.models.occurrences import SAFETY_FINDING
from diagnostics.pages.alarm_workbook import workbook_response
from history.events import recorded_events
from journal import times
from journal.access import Right, require_site, signed_in, sites_for
from journal.errors import InputError
from journal.models import Checkpoint, Site
from journal.stream import BATCH_SIZE
from presentation.forms import (
    chosen_page,
    chosen_sites,
    field,
    offered_sites,
    refusals_shown,
    typed_instant,
)

_PAGE_SIZE = 100
_LONGEST_DELAY = timedelta(seconds=30)
_FILTERS = ("severity", "origin", "element", "code")

_VIEWS = {
    "": gettext_lazy("Need attention"),
    "shelved": pgettext_lazy("alarms", "Shelved"),
    "suppressed": gettext_lazy("In maintenance"),
    "all": gettext_lazy("History"),
}


@signed_in
@require_http_methods(["GET", "HEAD", "POST"])
def alarm_list(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        with refusals_shown(request):
            _acknowledge(request)
        return redirect(request.get_full_path())
    sites, now = chosen_sites(request), times.now()
    view = field(request, "show") if field(request, "show") in _VIEWS else ""
    exportable = set(sites_for(request.user, Right.EXPORT))
    if field(request, "format") == "xlsx":
        if not exportable.issuperset(sites):
            raise PermissionDenied
        return workbook_response(_filtered(request, sites, view, now, strict=True), now)
    page = chosen_page(request, _filtered(request, sites, view, now), _PAGE_SIZE)
    alarms = with_repeats(page)
    allowed = set(sites_for(request.user, Right.ACKNOWLEDGE).values_list("pk", flat=True))
    context = {
        "title": _("Alarms"),
        "sites": offered_sites(request),
        "show_site": len(sites) > 1,
        "views": _VIEWS.items(),
        "view": view,
        "severities": Severity.choices,
        "origins": Origin.choices,
        "rows": _rows(alarms, now, nested=not view),
        "allowed": allowed,
        "may_acknowledge": any(site.pk in allowed for site in sites),
        "derived_positions": _derived_positions([site for site in sites if site.pk in allowed]),
        "may_export": exportable.issuperset(sites),
        "is_behind": _is_behind(sites, now),
        "page": page,
    }
    return render(request, "diagnostics/alarms.html", context)


def _filtered(
    request: HttpRequest, sites: list[Site], view: str, now: datetime, *, strict: bool = False
) -> QuerySet[Alarm]:
    asked = {name: field(request, name).strip() for name in _FILTERS}
    wanted = {name: value for name, value in asked.items() if value}
    if view == "all":
        alarms = alarms_at(sites, now).order_by("-raised_at", "id")
    elif view:
        alarms = unfinished_alarms(sites, now).filter(Q(state=view))
    else:
        # A filter must find an effect too, which its cause would otherwise stand in for.
        alarms = open_alarms(sites, now, grouped=not wanted)
    if view == "all":
        try:
            alarms = alarms.filter(_period(request, sites))
        except InputError as error:
            if strict:
                raise BadRequest(str(error)) from None
            messages.error(request, str(error))
    return alarms.filter(**wanted)


def _period(request: HttpRequest, sites: list[Site]) -> Q:
    """The alarms that stood at some time in the period asked for, in each site's own time."""
    first, last = field(request, "from").strip(), field(request, "to").strip()
    if not first and not last:
        return Q()
    chosen = Q(site__in=[])
    for site in sites:
        start = typed_instant(first, site.zone) if first else times.EARLIEST
        end = typed_instant(last, site.zone, is_end=True) if last else times.LATEST
        if end <= start:
            raise InputError(_("The period must end after it starts."))
        stood = Q(returned_at=None) | Q(returned_at__gte=start)
        chosen |= Q(stood, site=site, raised_at__lt=end)
    return chosen


def _rows(alarms: list[Alarm], now: datetime, nested: bool) -> list[Any]:
    """Each alarm, the effects shown under it, and the ticket for both."""
    under, listed = effects_under(alarms if nested else [], now), set(alarms)
    rows = [(alarm, [e for e in under.get(alarm, []) if e not in listed]) for alarm in alarms]
    return [(alarm, effects, ticket_with(alarm, effects)) for alarm, effects in rows]


def _is_behind(sites: list[Site], now: datetime) -> bool:
    """Whether events have waited too long to be derived.

    An empty list must not pass for good news while events wait to be derived.
    """
    done = Checkpoint.objects.filter(site=OuterRef("pk")).values("position")
    waiting = recorded_events().filter(site=OuterRef("pk"), position=OuterRef("done") + 1)
    own = Site.objects.filter(pk__in=[site.pk for site in sites])
    since = own.annotate(done=Coalesce(Subquery(done), 0)).values_list(
        Subquery(waiting.values("recorded_at")), flat=True
    )
    return any(each < now - _LONGEST_DELAY for each in since if each)


def _derived_positions(sites: list[Site]) -> list[str]:
    """How far each site had got, so that "all" never takes in an alarm that came afterwards."""
    checkpoints = Checkpoint.objects.filter(site__in=sites).values_list("site__code", "position")
    return [f"{code} {position}" for code, position in checkpoints]


def _acknowledge(request: HttpRequest) -> None:
    if "returned" in request.POST:
        count = sum(
            _acknowledge_returned(request, each) for each in request.POST.getlist("horizon")
        )
    else:
        count = _acknowledge_seen(
            request, request.POST.getlist("one") or request.POST.getlist("tick")
        )
    if count:
        messages.success(request, _("Alarms acknowledged: %(count)d.") % {"count": count})
    else:
        messages.info(request, _("No alarm was acknowledged."))


def _acknowledge_seen(request: HttpRequest, tickets: Sequence[str]) -> int:
    """Acknowledge the alarms that the tickets name.

    A ticket names an alarm as the page showed it. One that has sounded again is left alone.
    """
    ids = defaultdict(list)
    for ticket in tickets:
        code, _space, rest = ticket.replace("\0", "").partition(" ")
        ids[code].append(rest.partition(" ")[0])
    sites = [require_site(request.user, code, Right.ACKNOWLEDGE) for code in ids]
    count, now, own = 0, times.now(), set(map(own_part, tickets))
    for site in sites:
        alarms = alarms_at([site], now).filter(id__in=ids[site.code])
        seen = [alarm for alarm in alarms if alarm.ticket in own]
        if len(seen) < len(set(ids[site.code])):
            messages.warning(
                request, _("An alarm has changed since the page showed it: look again.")
            )
        shown = effects_shown(seen, tickets, now)
        count += actions.acknowledge(site, seen, actor=request.user.get_username(), effects=shown)
    return count


def _acknowledge_returned(request: HttpRequest, derived: str) -> int:
    code, _space, position = derived.partition(" ")
    site = require_site(request.user, code, Right.ACKNOWLEDGE)
    if not position.isdecimal() or len(position) > 18:
        return 0
    alarms = _filtered(request, [site], "", times.now())
    returned = alarms.filter(Q(state=AlarmState.RETURNED), position__lte=int(position))
    chosen = list(returned.exclude(Q(severity=Severity.CRITICAL) | SAFETY_FINDING)[:BATCH_SIZE])
    under = chain(*effects_under(chosen, times.now()).values())
    shown = [each for each in under if not each.active and each.position <= int(position)]
    return actions.acknowledge(site, chosen, actor=request.user.get_username(), effects=shown)
