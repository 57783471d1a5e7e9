"""One event: what caused it, what followed, and whether its element has failed before."""

from datetime import timedelta

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from diagnostics.causes.queries import explain_event
from history.events import events_at, history_of
from history.listing import contacts_behind, corrections_behind
from history.models import HistoryEvent
from journal.access import Right, may, site_view
from journal.archive.reading import check_reachable, files_at
from journal.errors import ArchiveError
from journal.models import Site
from journal.times import EARLIEST, format_instant
from lineside.setup.withdrawal import may_be_withdrawn
from presentation.links import page_url, replay_url
from presentation.wording.sentences import sentence, value_text
from reports.coverage.sources import Coverage
from search.filters import parse_search
from search.paging import cursor_after, page
from search.surroundings import cause_of, followers_of

_LONGEST_TEXT = 5_000
_LONGEST_DOCUMENT = 300
_ROWS = 5
_AROUND = timedelta(minutes=2)


@site_view()
def event_page(request: HttpRequest, site: Site, position: int) -> HttpResponse:
    if not (events := events_at(site, position)):
        return _unreachable(request, site, position)
    # A state that the wiring no longer derives leads to its contact.
    event = next((each for each in events if str(each.part) == request.GET.get("part")), events[0])
    history = history_of(site)
    cause = cause_of(event)
    is_withdrawn = history.corrections.is_withdrawn(event.source, position)
    around = {
        "from": format_instant(max(event.time - _AROUND, EARLIEST)),
        "to": format_instant(event.time + _AROUND),
    }
    context = {
        "title": sentence(event, site.zone),
        "site": site,
        "moment": {site: (event.time, event.time)},
        "event": event,
        "is_withdrawn": is_withdrawn,
        "is_of_reset_clock": Coverage(site).is_reset(event.source, event.time),
        "may_withdraw": may(request.user, Right.ADMINISTER, site)
        and may_be_withdrawn(site, event.source)
        and not event.is_derived,
        "corrections": corrections_behind(history, event),
        "contacts": contacts_behind(history, event),
        "data": [(key, _excerpt(value)) for key, value in event.data.items()],
        "hash": bytes(event.hash).hex(),
        "why": None if is_withdrawn else explain_event(event),
        "same_cause": [each for each in followers_of(cause) if each != event] if cause else [],
        "followers": followers_of(event),
        "replay_url": replay_url(site, event.time, event.element),
        "around_url": page_url("desk:search", site, order="oldest", **around),
        "export_url": may(request.user, Right.EXPORT, site)
        and page_url("export:events", site, **around),
    }
    if event.element:
        context["lead_up"] = _earlier(site, event)[::-1]
        context["earlier_faults"] = _earlier(site, event, type="fault.raised")
        context["faults_url"] = page_url("desk:search", site, element=event.element, type="fault")
    return render(request, "desk/event.html", context)


def _unreachable(request: HttpRequest, site: Site, position: int) -> HttpResponse:
    """The page of an event whose archive file cannot be had."""
    try:
        check_reachable(file for file, _within in files_at(site, [position]))
    except ArchiveError as error:
        context = {"title": _("This event is in the archive"), "site": site, "error": error}
        return render(request, "desk/archived_event.html", context, status=503)
    raise Http404("No such event")


def _excerpt(value: object) -> str:
    text = value_text(value)
    if not isinstance(value, str) and len(text) > _LONGEST_DOCUMENT:
        return _("Too long to show here. An export has it whole.")
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"


def _earlier(site: Site, event: HistoryEvent, **filters: str) -> list[HistoryEvent]:
    """The element's last events before this one, newest first."""
    search = parse_search({"element": event.element, **filters}, [site])
    return page(search, cursor_after(event), _ROWS).events
