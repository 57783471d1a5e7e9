"""One alarm: what happened, what to do, and what has been done."""

from datetime import timedelta
from operator import attrgetter

from django.contrib import messages
from django.core.exceptions import BadRequest, PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from diagnostics.alarms import actions
from diagnostics.alarms.former import removed_alarm
from diagnostics.alarms.queries import alarms_at, effects_under, find_alarm, with_repeats
from diagnostics.alarms.tickets import effects_shown, own_part, ticket_with
from diagnostics.causes.queries import explain_alarm
from diagnostics.clocks.notes import alarm_note
from diagnostics.curves.display import alarm_throw, shift_alarm_at
from diagnostics.inference.pages import evidence_of
from diagnostics.keys import parse_alarm_id
from diagnostics.models import Action, Alarm, Occurrence, Origin
from diagnostics.models.occurrences import is_equipment_fault
from diagnostics.pages.plots import alarm_plot
from diagnostics.trains.models import Passage
from diagnostics.trains.queries import LONGEST_COUNTED, Held, trains_held
from history.events import events_at, history_of
from journal import times
from journal.access import Right, may, site_view
from journal.errors import InputError
from journal.models import Site
from presentation.forms import field, refusals_shown
from presentation.wording.sentences import sentence

_SHELF_HOURS = (1, 8, 24, 7 * 24, 30 * 24)
_MOST_ROWS = 20
_TYPED, _DRAFT = ("note", "cause", "reason", "dismissal"), "alarm_draft"
_RIGHTS = {
    "acknowledge": Right.ACKNOWLEDGE,
    "note": Right.ACKNOWLEDGE,
    "shelve": Right.MAINTAIN,
    "unshelve": Right.MAINTAIN,
    "close": Right.MAINTAIN,
    "dismiss": Right.MAINTAIN,
}


@site_view()
@require_http_methods(["GET", "HEAD", "POST"])
def alarm_page(request: HttpRequest, site: Site, id: str) -> HttpResponse:
    now = times.now()
    alarm = find_alarm(site, id, now)
    if alarm is None:
        return _removed_page(request, site, id)
    if request.method == "POST":
        typed = {name: field(request, name) for name in _TYPED}
        with refusals_shown(request):
            _act(request, site, alarm, typed)
        # What the action did not record is put back into its field.
        request.session[_DRAFT] = typed | {"alarm": alarm.id}
        return redirect(alarm)
    draft = request.session.pop(_DRAFT, {})
    alarms = alarms_at([site], now)
    own = {"topic": alarm.topic, "raised_at__range": (alarm.raised_at, alarm.last_raised_at)}
    earlier = alarms.filter(topic=alarm.topic, raised_at__lt=alarm.raised_at).order_by("-raised_at")
    under = effects_under([alarm], now)[alarm]
    caused = alarms.filter(group=alarm.id).exclude(group="")
    behind = events_at(site, alarm.position)
    # Where the wiring derived a fault, the contact that brought it about has the same position.
    event = next(
        (
            e
            for e in reversed(behind)
            if e.element == alarm.element and e.data.get("code") == alarm.code
        ),
        # There is none if it is archived, and its file cannot be had.
        behind[0] if behind else None,
    )
    context = {
        "title": str(alarm),
        "site": site,
        "alarm": with_repeats([alarm])[0],
        "ticket": ticket_with(alarm, under),
        "draft": draft if draft.get("alarm") == alarm.id else {},
        "events": [event] if event else [],
        "around": {site: (alarm.raised_at, alarm.raised_at)},
        "explanations": explain_alarm(alarm, event) if event else [],
        # A finding of Lineside's own may come about by time alone, after its last event.
        "moment": event.time if event and alarm.origin == Origin.FAULT else alarm.annunciated_at,
        "plot": alarm_plot(alarm, now),
        "throw": alarm_throw(alarm),
        "occurrences": Occurrence.objects.filter(**own).order_by("-raised_at")[:_MOST_ROWS],
        "clocks": alarm_note(alarm),
        "log": _log(alarm),
        "earlier": earlier[:_MOST_ROWS],
        "effects": sorted({*under, *caused}, key=attrgetter("raised_at", "id")),
        "common_cause": alarms.filter(id=alarm.group).first(),
        "may_acknowledge": may(request.user, Right.ACKNOWLEDGE, site),
        "may_maintain": may(request.user, Right.MAINTAIN, site),
        "evidence": evidence_of(alarm),
        "held": _held(alarm),
        "can_dismiss": actions.can_dismiss(alarm),
        "can_close": actions.can_close(alarm, now),
        "shelf_times_s": [hours * 3600 for hours in _SHELF_HOURS],
    }
    return render(request, "diagnostics/alarm.html", context)


def _held(alarm: Alarm) -> Held | None:
    """The trains that an outage held, on a site whose trains are followed."""
    is_outage = is_equipment_fault(alarm.origin, alarm.code) and alarm.severity != "disturbance"
    is_outage &= (alarm.cleared_at or times.now()) - alarm.raised_at <= LONGEST_COUNTED
    if not (is_outage and Passage.objects.filter(site=alarm.site).exists()):
        return None
    return trains_held(alarm.site, alarm.element, alarm.raised_at, alarm.cleared_at)


def _removed_page(request: HttpRequest, site: Site, id: str) -> HttpResponse:
    try:
        topic, second = parse_alarm_id(site, id)
    except ValueError:
        raise Http404("No such alarm") from None
    if shift := shift_alarm_at(site, second):
        return redirect(shift)
    removed = removed_alarm(history_of(site), id, topic, second)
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


def _act(request: HttpRequest, site: Site, alarm: Alarm, typed: dict[str, str]) -> None:
    """Do what was asked, with the note, and take what is recorded out of `typed`."""
    action, note, ticket = field(request, "action"), typed["note"], field(request, "ticket")
    if action == "enter":
        action = "shelve" if typed["reason"].strip() else "close"
        action = "dismiss" if typed["dismissal"].strip() else action
    if action not in _RIGHTS:
        raise BadRequest(f"{action!r} is not an action")
    if not may(request.user, _RIGHTS[action], site):
        raise PermissionDenied
    actor, now = request.user.get_username(), times.now()
    if action in ("acknowledge", "shelve", "close", "dismiss") and own_part(ticket) != alarm.ticket:
        raise InputError(_("An alarm has changed since the page showed it: look again."))
    match action:
        case "acknowledge" if alarm.acknowledged_at is None:
            shown = effects_shown([alarm], [ticket], now)
            actions.acknowledge(site, [alarm], actor=actor, note=note, effects=shown)
        case "shelve":
            until = now + _shelf_time(field(request, "for_s"))
            reason = f"{typed['reason']}\n{note}"
            actions.shelve(site, alarm, until, actor=actor, note=reason)
            typed["reason"] = ""
        case "close":
            actions.close(site, alarm, actor=actor, cause=typed["cause"], note=note)
            typed["cause"] = ""
        case "dismiss":
            actions.dismiss(site, alarm, actor=actor, reason=typed["dismissal"], note=note)
            typed["dismissal"] = ""
        case _:
            if action == "unshelve":
                actions.unshelve(site, alarm, actor=actor)
            if action == "note" or note.strip():
                actions.add_note(site, alarm, actor=actor, note=note)
    typed["note"] = ""
    messages.success(request, _("Recorded."))


def _shelf_time(seconds: str) -> timedelta:
    return timedelta(seconds=int(seconds) if seconds.isdecimal() and len(seconds) < 9 else 0)
