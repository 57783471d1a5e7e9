"""A site's corrections, newest first, and the undoing of some."""

from collections.abc import Iterator
from typing import Any

import msgspec
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from history.correcting import undoing
from history.corrections import (
    ClockData,
    CorrectionData,
    Corrections,
    LayoutData,
    TimedData,
    WiringData,
    read_data,
)
from history.events import history_of
from history.listing import ListedCorrection, listed_corrections
from history.wiring import SiteWiring
from journal import times
from journal.access import Right, site_view
from journal.errors import InputError
from journal.events import LAYOUT_LOADED, UNDONE, NewEvent, StoredEvent
from journal.models import Site
from lineside.setup.channels import natural_order
from lineside.setup.meanings import meanings_in
from lineside.setup.names import listed
from lineside.setup.views.recording import CorrectionForm, decide, require_railway, setup_page
from lineside.setup.words import meanings_text
from presentation.wording.sentences import sentence

_ROWS = 50
_MOST_DETAILS = 3


@site_view(Right.MAINTAIN)
@require_http_methods(["GET", "HEAD", "POST"])
def corrections_page(request: HttpRequest, site: Site) -> HttpResponse:
    require_railway(site)
    form, history = CorrectionForm(request.POST or None), history_of(site)
    ticked = {int(e) for e in request.POST.getlist("undo") if e.isdecimal() and len(e) < 19}

    def build() -> list[NewEvent]:
        if not ticked:
            raise InputError(_("Tick the corrections to undo first."))
        actor, reason = request.user.get_username(), form.cleaned_data["reason"]
        return [undoing(site, number, actor=actor, reason=reason) for number in sorted(ticked)]

    if decide(request, site, form, build):
        return redirect("setup:corrections", site.code)
    made = [each for each in listed_corrections(history) if each.event.type != UNDONE]
    page = Paginator(made[::-1], _ROWS).get_page(request.GET.get("page"))
    rows = [_row(site, history.corrections, each) for each in page]
    context = {"title": _("Corrections"), "form": form, "page": page, "rows": rows}
    context |= {"ticked": ticked, "can_undo": any(row["can_undo"] for row in rows)}
    return setup_page(request, site, "corrections", context)


def _row(site: Site, corrections: Corrections, made: ListedCorrection) -> dict[str, Any]:
    event = made.event
    try:
        data = read_data(event.type, event.data)
    except msgspec.ValidationError:
        data = None
    start, end = (data.start, data.end) if isinstance(data, TimedData) else (None, None)
    if event.type == LAYOUT_LOADED and start is None:
        start = event.time
    return {
        "event": event,
        "text": sentence(event, site.zone),
        "details": list(_rewirings(corrections, event, data))
        if isinstance(data, WiringData)
        else [],
        "start": start if start and start > times.EARLIEST else None,
        "end": end,
        "undoing": made.undoing,
        "is_overruled": _is_overruled(corrections, event, data),
        "can_undo": not made.undoing and not (event.type == LAYOUT_LOADED and site.simulated),
    }


def _is_overruled(
    corrections: Corrections, event: StoredEvent, data: CorrectionData | None
) -> bool:
    """Whether later ones cover all of its period, so that undoing it alone would change nothing."""
    if isinstance(data, WiringData):
        return all(each.value != data for each in corrections.wirings.periods)
    if isinstance(data, LayoutData):
        return all(each.value.event.id != event.id for each in corrections.layouts.periods)
    if isinstance(data, ClockData) and data.source in corrections.clocks:
        return all(each.value != data for each in corrections.clocks[data.source].periods)
    return False


def _rewirings(corrections: Corrections, event: StoredEvent, data: WiringData) -> Iterator[str]:
    """What a wiring changed in the one that held before it, at the end of its period."""
    last = data.end - times.MILLISECOND if data.end else max(data.start or event.time, event.time)
    earlier = corrections.as_of(event.time - times.MILLISECOND).wirings.at(last)
    before, after = (
        meanings_in(wiring, corrections.name_of)
        for wiring in (earlier.wiring if earlier else SiteWiring(), data.wiring)
    )
    changed = [name for name in before | after if before.get(name) != after.get(name)]
    changed.sort(key=natural_order)
    if len(changed) > _MOST_DETAILS:
        yield listed(changed)
    else:
        yield from (f"{name} → {meanings_text(after.get(name))}" for name in changed)
