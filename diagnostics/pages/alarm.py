"""One alarm: what happened, what to do, and what has been done."""

from datetime import timedelta

from django.contrib import messages
from django.core.exceptions import BadRequest, PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from diagnostics.alarms import actions
from diagnostics.alarms.former import removed_alarm
from diagnostics.alarms.queries import alarms_at, find_alarm, with_repeats
from diagnostics.keys import parse_alarm_id
from diagnostics.models import Action, Alarm, Occurrence, Origin, Severity
from diagnostics.pages.plots import alarm_plot
from history.events import events_at, history_of
from journal import times
from journal.access import Right, may, site_view
from journal.errors import InputError
from journal.models import Site
from presentation.forms import field, refusals_shown
from presentation.wording.sentences import sentence

_SHELF_HOURS = (1, 8, 24, 7 * 24, 30 * 24)
_MOST_ROWS = 20
_RIGHTS = {
    "acknowledge": Right.ACKNOWLEDGE,
    "note": Right.ACKNOWLEDGE,
    "shelve": Right.MAINTAIN,
    "unshelve": Right.MAINTAIN,
    "close": Right.MAINTAIN,
}


@site_view()
@require_http_methods(["GET", "HEAD", "POST"])
def alarm_page(request: HttpRequest, site: Site, id: str) -> HttpResponse:
    now = times.now()
    alarm = find_alarm(site, id, now)
    if alarm is None:
        return _removed_page(request, site, id)
    if request.method == "POST":
        with refusals_shown(request):
            _act(request, site, alarm)
        return redirect(alarm)
    alarms = alarms_at([site], now)
    own = {"topic": alarm.topic, "raised_at__range": (alarm.raised_at, alarm.last_raised_at)}
    earlier = alarms.filter(topic=alarm.topic, raised_at__lt=alarm.raised_at).order_by("-raised_at")
    behind = events_at(site, alarm.position)
    # Where the wiring derived a fault, the contact that brought it about has the same position.
    event = next(
        (
            e
            for e in reversed(behind)
            if e.element == alarm.element and e.data.get("code") == alarm.code
        ),
        behind[0],
    )
    context = {
        "title": str(alarm),
        "site": site,
        "alarm": with_repeats([alarm])[0],
        "events": [event],
        # A finding of Lineside's own may come about by time alone, after its last event.
        "moment": event.time if alarm.origin == Origin.FAULT else alarm.annunciated_at,
        "plot": alarm_plot(alarm, now),
        "occurrences": Occurrence.objects.filter(**own).order_by("-raised_at")[:_MOST_ROWS],
        "log": _log(alarm),
        "earlier": earlier[:_MOST_ROWS],
        "effects": alarms.filter(group=alarm.id).exclude(group="").order_by("raised_at"),
        "common_cause": alarms.filter(id=alarm.group).first(),
        "may_acknowledge": may(request.user, Right.ACKNOWLEDGE, site),
        "may_maintain": may(request.user, Right.MAINTAIN, site),
        "can_close": actions.can_close(alarm, now),
        "can_shelve": alarm.severity != Severity.CRITICAL,
        "shelf_times_s": [hours * 3600 for hours in _SHELF_HOURS],
    }
    return render(request, "diagnostics/alarm.html", context)


def _removed_page(request: HttpRequest, site: Site, id: str) -> HttpResponse:
    try:
        removed = removed_alarm(history_of(site), id, *parse_alarm_id(site, id))
    except ValueError:
        removed = None
    if removed is None:
        raise Http404("No such alarm")
    context = {
        "title": _("This alarm no longer stands"),
        "site": site,
        "corrections": [(each, sentence(each.event, site.zone)) for each in removed.corrections],
        "events": [removed.event] if removed.event else [],
        "log": removed.actions,
    }
    return render(request, "diagnostics/removed_alarm.html", context)


def _log(alarm: Alarm) -> QuerySet[Action]:
    log = Action.objects.filter(
        topic=alarm.topic, raised_at__range=(alarm.raised_at, alarm.cleared_at or times.LATEST)
    )
    later = Alarm.objects.filter(topic=alarm.topic, raised_at__gt=alarm.raised_at)
    if following := later.order_by("raised_at").first():
        log = log.filter(raised_at__lt=following.raised_at)
    return log.order_by("time", "position")


def _act(request: HttpRequest, site: Site, alarm: Alarm) -> None:
    action, note = field(request, "action"), field(request, "note")
    if action not in _RIGHTS:
        raise BadRequest(f"{action!r} is not an action")
    if not may(request.user, _RIGHTS[action], site):
        raise PermissionDenied
    actor = request.user.get_username()
    if action in ("acknowledge", "shelve", "close") and field(request, "ticket") != alarm.ticket:
        raise InputError(_("An alarm has changed since the page showed it: look again."))
    match action:
        case "acknowledge":
            actions.acknowledge(site, [alarm], actor=actor)
        case "note":
            actions.add_note(site, alarm, actor=actor, note=note)
        case "shelve":
            until = times.now() + _shelf_time(field(request, "for_s"))
            actions.shelve(site, alarm, until, actor=actor, note=note)
        case "unshelve":
            actions.unshelve(site, alarm, actor=actor)
        case "close":
            actions.close(site, alarm, actor=actor, cause=field(request, "cause"))
    messages.success(request, _("Recorded."))


def _shelf_time(seconds: str) -> timedelta:
    return timedelta(seconds=int(seconds) if seconds.isdecimal() and len(seconds) < 9 else 0)
