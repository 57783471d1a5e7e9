"""The list of alarms, and acknowledging from it."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext_lazy
from django.views.decorators.http import require_http_methods

from diagnostics.alarms import actions
from diagnostics.alarms.queries import alarms_at, open_alarms, unfinished_alarms, with_repeats
from diagnostics.models import Alarm, AlarmState, Origin, Severity
from history.events import recorded_events
from journal import times
from journal.access import Right, require_site, signed_in, sites_for
from journal.models import Checkpoint, Site
from journal.stream import BATCH_SIZE
from presentation.forms import chosen_page, chosen_sites, field, refusals_shown, typed_instant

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
    page = chosen_page(request, _filtered(request, sites, view, now), _PAGE_SIZE)
    alarms = with_repeats(page)
    allowed = set(sites_for(request.user, Right.ACKNOWLEDGE).values_list("pk", flat=True))
    context = {
        "title": _("Alarms"),
        "sites": sites_for(request.user),
        "show_site": len(sites) > 1,
        "views": _VIEWS.items(),
        "view": view,
        "severities": Severity.choices,
        "origins": Origin.choices,
        "rows": _rows(alarms, sites, now, nested=not view),
        "allowed": allowed,
        "may_acknowledge": any(site.pk in allowed for site in sites),
        "derived_positions": _derived_positions([site for site in sites if site.pk in allowed]),
        "is_behind": _is_behind(sites, now),
        "page": page,
    }
    return render(request, "diagnostics/alarms.html", context)


def _filtered(request: HttpRequest, sites: list[Site], view: str, now: datetime) -> QuerySet[Alarm]:
    asked = {name: field(request, name).strip() for name in _FILTERS}
    wanted = {name: value for name, value in asked.items() if value}
    until = field(request, "to").strip()
    if view == "all":
        alarms = alarms_at(sites, now).order_by("-raised_at", "id")
    elif view:
        alarms = unfinished_alarms(sites, now).filter(Q(state=view))
    else:
        # A filter must find an effect too, which its cause would otherwise stand in for.
        alarms = open_alarms(sites, now, grouped=not wanted)
    if view == "all" and until:
        with refusals_shown(request):
            zone = sites[0].zone if sites else UTC
            alarms = alarms.filter(raised_at__lt=typed_instant(until, zone, is_end=True))
    return alarms.filter(**wanted)


def _rows(alarms: list[Alarm], sites: list[Site], now: datetime, nested: bool) -> list[Any]:
    effects = defaultdict(list)
    if nested and alarms:
        shown = {(alarm.site_id, alarm.id) for alarm in alarms}
        grouped = unfinished_alarms(sites, now).exclude(group="")
        for effect in grouped.filter(group__in=[alarm.id for alarm in alarms]):
            if (effect.site_id, effect.id) not in shown:
                effects[effect.site_id, effect.group].append(effect)
    return [(alarm, effects[alarm.site_id, alarm.id]) for alarm in alarms]


def _is_behind(sites: list[Site], now: datetime) -> bool:
    """Whether events have waited too long to be derived.

    An empty list must not pass for good news while events wait to be derived.
    """
    done = dict(Checkpoint.objects.filter(site__in=sites).values_list("site_id", "position"))
    waiting = Q(position__in=[])
    for site in sites:
        waiting |= Q(site=site, position=done.get(site.pk, 0) + 1)
    return recorded_events().filter(waiting, recorded_at__lt=now - _LONGEST_DELAY).exists()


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
    count = 0
    for site in sites:
        alarms = alarms_at([site], times.now()).filter(id__in=ids[site.code])
        seen = [alarm for alarm in alarms if alarm.ticket in tickets]
        if len(seen) < len(set(ids[site.code])):
            messages.warning(
                request, _("An alarm has changed since the page showed it: look again.")
            )
        count += actions.acknowledge(site, seen, actor=request.user.get_username())
    return count


def _acknowledge_returned(request: HttpRequest, derived: str) -> int:
    code, _space, position = derived.partition(" ")
    site = require_site(request.user, code, Right.ACKNOWLEDGE)
    if not position.isdecimal() or len(position) > 18:
        return 0
    alarms = _filtered(request, [site], "", times.now())
    returned = alarms.filter(Q(state=AlarmState.RETURNED), position__lte=int(position))
    chosen = returned.exclude(severity=Severity.CRITICAL)[:BATCH_SIZE]
    return actions.acknowledge(site, chosen, actor=request.user.get_username())
