"""What the panel asks for beside its feed: axle counts, who works each station, and, for a
browser with many panels open, the feed's own changes."""

import re
from datetime import timedelta

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_GET

from history.events import history_of, standing_events
from history.layouts import layout_at
from journal import times
from journal.access import site_view
from journal.models import Site
from signalbox.commands import runtime_is_alive
from signalbox.replay.events import read_events
from signalbox.screens.follower import JournalFollower
from signalbox.screens.messages import event_messages
from signalbox.screens.responses import json_response
from signalbox.workplaces import Control, controls_of

_PASSAGES = 3
_PASSAGES_WITHIN = timedelta(days=7)
_GAPS_EVERY_S = 5


@require_GET
@site_view()
def axles(request: HttpRequest, site: Site) -> HttpResponse:
    """A section's last reported count since its last passage, and its latest passages (D5)."""
    now, section = times.now(), request.GET.get("section", "").replace("\0", "")
    recent = standing_events(site).filter(element=section, time__gte=now - _PASSAGES_WITHIN)
    newest_first = recent.order_by("-time", "-position")
    passages = read_events(newest_first.filter(type="passage.recorded")[:_PASSAGES])
    counts = newest_first.filter(type="axles.counted")
    counted = (counts.filter(time__gt=passages[0].time) if passages else counts).first()
    count = counted.data.get("count") if counted else None
    return json_response({"count": count, "passages": event_messages(site, passages)})


@require_GET
@site_view()
def control(request: HttpRequest, site: Site) -> HttpResponse:
    return json_response(
        [
            {"station": each.station, "text": _control_text(each), "requested": each.requested}
            for each in controls_of(site, layout_at(site))
        ]
    )


def _control_text(control: Control) -> str:
    text = _("worked by the centre") if control.at_centre else _("worked by its own signaller")
    return f"{text}, {_('control requested')}" if control.requested else text


@require_GET
@site_view()
def changes(request: HttpRequest, site: Site) -> HttpResponse:
    """One message of the feed: what has changed `after` a position, or else the whole picture."""
    follower, history, now = JournalFollower(site), history_of(site), times.now()
    head, derived = history.stored, history.derived if history.overlaid else 0
    after = re.fullmatch(r"([0-9]{1,18})-([0-9]{1,18})", request.GET.get("after", ""))
    if after and int(after[1]) <= head and int(after[2]) == derived:
        follower.position, follower.derived = int(after[1]), derived
        message = follower.changes(head) if head > follower.position else {}
        if now.second % _GAPS_EVERY_S == 0:
            message |= follower.gaps()
    else:
        message = follower.full_state()
    stopped = site.simulated and not runtime_is_alive(site)
    position = f"{follower.position}-{follower.derived}"
    pulse = {"now": times.to_ms(now), "stopped": stopped, "position": position}
    return json_response(message | pulse)
