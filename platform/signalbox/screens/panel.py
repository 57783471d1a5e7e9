"""The live panel: its page, its feed and its commands."""

from datetime import datetime, timedelta
from typing import Annotated

import msgspec
from django.conf import settings as django_settings
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.middleware.csrf import get_token
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import get_language
from django.utils.translation import gettext as _
from django.views.decorators.http import require_GET, require_POST, require_safe
from msgspec import Meta, Struct

from history.events import recorded_events, standing_events
from interlocking.logic.assembly import COMMANDS
from journal import times
from journal.access import site_view
from journal.errors import InputError
from journal.events import DESK_SOURCE, RUNTIME_SOURCE, StoredEvent
from journal.models import Site
from presentation.wording.vocabulary import refusal_text
from signalbox.commands import RuntimeUnavailableError, recorded_answer, submit
from signalbox.replay.diagrams import diagram_at
from signalbox.screens.controls import controls, verbs_for
from signalbox.screens.desk import desk_words, desks
from signalbox.screens.feed import feed
from signalbox.screens.legend import legend
from signalbox.screens.responses import json_response, link_patterns
from signalbox.screens.words import common_settings

_Word = Annotated[str, Meta(max_length=255)]


class _CommandRequest(Struct, forbid_unknown_fields=True):
    verb: _Word
    args: Annotated[list[_Word], Meta(max_length=20)]
    request_id: Annotated[str, Meta(pattern=r"^[\w-]{8,64}$")]
    reason: Annotated[str, Meta(max_length=1_000)] = ""
    user: _Word | None = None  # for whom the page was made


@require_safe
@site_view()
def panel(request: HttpRequest, site: Site) -> HttpResponse:
    site_diagram = diagram_at(site, times.now())
    layout = site_diagram.layout if site_diagram else None
    verbs = verbs_for(request.user, site)
    sections = layout.sections.items() if layout else {}.items()
    settings = {
        **common_settings(site),
        "plan": site_diagram and site_diagram.position,
        "controls": controls(layout, verbs),
        "links": link_patterns(site),
        "streamUrl": reverse("signalbox:stream", args=[site.code]),
        "commandUrl": reverse("signalbox:command", args=[site.code]),
        "changesUrl": reverse("signalbox:changes", args=[site.code]),
        "axlesUrl": reverse("signalbox:axles", args=[site.code]),
        "controlUrl": reverse("signalbox:control", args=[site.code]),
        "countsAxles": [name for name, s in sections if s.detection == "axle_counter"],
        "deskWords": desk_words(),
        "user": request.user.get_username(),
        "csrfToken": get_token(request),
        "csrfCookie": django_settings.CSRF_COOKIE_NAME,
    }
    context = {
        "title": _("Panel"),
        "site": site,
        "settings": settings,
        "legend": legend(),
        "desks": desks(layout),
        "silent_since": _silent_since(site),
        "has_layout": layout is not None,
        "may_operate": "set-route" in verbs,
        "may_simulate": "fail" in verbs,
    }
    return render(request, "signalbox/panel.html", context)


def _silent_since(site: Site) -> datetime | None:
    """When a real site was last heard, if that is too long ago to call its picture live."""
    if site.simulated:
        return None
    now = times.now()
    heard = standing_events(site).filter(time__lte=now).exclude(source=DESK_SOURCE)
    last = heard.order_by("-time").values_list("time", flat=True).first()
    return last if last and now - last > timedelta(days=1) else None


@require_GET
@site_view()
def stream(request: HttpRequest, site: Site) -> StreamingHttpResponse:
    return StreamingHttpResponse(
        feed(site, get_language()),
        content_type="text/event-stream",
        # Asks a proxy to pass each message on at once.
        headers={"X-Accel-Buffering": "no"},
    )


@require_POST
@site_view()
def command(request: HttpRequest, site: Site) -> HttpResponse:
    """Give a command from the panel.

    Only a 200 is the runtime's own answer. After any other, the same request may be repeated.
    """
    try:
        order = msgspec.json.decode(request.body, type=_CommandRequest)
    except (msgspec.MsgspecError, UnicodeError) as error:
        return json_response({"text": str(error)}, 400)
    actor = request.user.get_username()
    if order.user not in (None, actor):
        text = _("This browser is now logged in as {user}. Reload the panel.").format(user=actor)
        return json_response({"text": text}, 409)
    if order.verb not in verbs_for(request.user, site):
        raise PermissionDenied("Your role does not allow this command here.")
    reason = order.reason.strip()
    if order.verb in COMMANDS and COMMANDS[order.verb].counted and not reason:
        return json_response({"text": _("This operation is counted: give a reason.")}, 400)
    request_id = order.request_id
    while (earlier := recorded_answer(site, request_id)) and _is_outdated(site, earlier):
        # Derived from the first, so that this attempt too counts once if its answer is lost.
        request_id = f"{order.request_id}.{earlier.position}"
    try:
        answer = submit(
            site, order.verb, order.args, actor=actor, reason=reason, request_id=request_id
        )
    except InputError as error:
        return json_response({"text": str(error)}, 400)
    except RuntimeUnavailableError:
        text = _("The interlocking did not answer. Look at the panel, then confirm again.")
        return json_response({"text": text}, 503)
    why = [refusal_text(answer.reason), answer.text] if answer.reason else []
    text = ": ".join(filter(None, why))
    message = {"accepted": answer.accepted, "text": text, "inWay": answer.blocked_by}
    return json_response(message | {"earlier": earlier and times.to_ms(earlier.time)})


def _is_outdated(site: Site, answer: StoredEvent) -> bool:
    """Whether an answer that never reached the user no longer stands for the repeated command.

    A refusal changed nothing, so the command is tried afresh. So it is once the element has had
    another command, which may have undone it.
    """
    if answer.type == "command.refused":
        return True
    later = recorded_events(site).filter(
        position__gt=answer.position,
        source=RUNTIME_SOURCE,
        type__in=["command.accepted", "simulator.acted"],
        element=answer.element,
    )
    return later.exists()
