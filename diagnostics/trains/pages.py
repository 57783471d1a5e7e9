"""The list of a site's trains, and the page of one passage."""

from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from diagnostics.alarms.queries import alarms_at
from diagnostics.clocks.agreement import SiteClocks
from diagnostics.clocks.wording import interval
from diagnostics.inference.models import Suspicion
from diagnostics.inference.pages import unjudged
from diagnostics.inference.settings import settings_of
from diagnostics.models import ElementSource
from diagnostics.models.occurrences import SHORT_WARNING
from diagnostics.trains.models import Passage, SignalPassed, Visit
from diagnostics.trains.queries import passages, sections_at
from history.events import history_of
from journal import times
from journal.access import site_view
from journal.models import Site
from presentation.forms import chosen_page, chosen_period, field
from presentation.wording.vocabulary import NOTHING, state_name

_PAGE_SIZE = 100
_MARGIN = timedelta(seconds=20)
# A train that saw a signal at Stop for less has not had to wait.
_HELD_S = 10
_MOST_CHANNELS = 30


class _Line(NamedTuple):
    """One row of a passage: a section, the signal before it, and the roads in it."""

    visit: Visit
    stay_s: float | None
    signal: SignalPassed | None
    aspect: str
    warnings: list[tuple[str, str]]


@site_view()
def trains_page(request: HttpRequest, site: Site) -> HttpResponse:
    latest = Passage.objects.filter(site=site).order_by("-began_at").first()
    # An imported log may be years old, so the list opens at its last train.
    start, end = chosen_period(request, site.zone, 7, latest.began_at + _MARGIN if latest else None)
    found = passages(site, start, end)
    if number := field(request, "number").strip():
        found = found.filter(number=number)
    if element := field(request, "element").strip():
        found = found.filter(_passing(site, element, end))
    if field(request, "held"):
        found = found.filter(held_s__gte=_HELD_S)
    history = history_of(site)
    context = {
        "title": _("Trains"),
        "site": site,
        "start": start,
        "end": end,
        "count": found.count(),
        "page": chosen_page(request, found.reverse(), _PAGE_SIZE),
        "has_layout": bool(history.corrections.layouts.periods),
        "is_inferring": settings_of(history).on,
        "unjudged": unjudged(site).filter(raised_at__range=(start, end)).count(),
    }
    return render(request, "trains/list.html", context)


@site_view()
def train_page(request: HttpRequest, site: Site, id: str) -> HttpResponse:
    train = None if "\0" in id else Passage.objects.filter(site=site, id=id).first()
    if train is None:
        raise Http404("No such train")
    start, end = train.began_at, train.ended_at or train.visits[-1].entered_at
    # Each signal stands before its section, and each crossing follows it.
    elements = [
        name
        for step in train.steps
        for name in (step.signal and step.signal.signal, step.section, *dict(step.roads))
        if name
    ]
    alarms = alarms_at([site], times.now()).filter(element__in=elements, raised_at__lte=end)
    standing = Q(cleared_at__gte=start) | Q(cleared_at=None, last_raised_at__gte=start)
    context = {
        "title": train.label,
        "site": site,
        "train": train,
        "lines": _lines(train),
        "channels": list(dict.fromkeys(elements))[:_MOST_CHANNELS],
        "start": start - _MARGIN,
        "end": end + _MARGIN,
        "alarms": alarms.filter(standing).order_by("raised_at")[:_PAGE_SIZE],
    }
    return render(request, "trains/train.html", context)


def _passing(site: Site, element: str, at: datetime) -> Q:
    if site.elements.filter(name=element, kind="signal").exists():
        return Q(signal_names__contains=[element])
    return Q(sections__overlap=sorted(sections_at(site, element, at) | {element}))


def _lines(train: Passage) -> list[_Line]:
    signals, clocks, lines = iter(train.signals), SiteClocks(history_of(train.site)), []
    for step, visit in zip(train.steps, train.visits, strict=True):
        signal = next(signals) if step.signal else None
        aspect = state_name("signal", signal.aspect) if signal and signal.aspect else NOTHING
        stay_s = (visit.left_at - visit.entered_at).total_seconds() if visit.left_at else None
        warnings = [(name, _warning(clocks, name, visit, ms)) for name, ms in step.roads]
        lines.append(_Line(visit, stay_s, signal, aspect, warnings))
    return lines


def _warning(clocks: SiteClocks, crossing: str, visit: Visit, warning_ms: int | None) -> str:
    site, at = clocks.history.site, visit.entered_at
    near = (at - timedelta(seconds=1), at + timedelta(seconds=1))
    doubted = Suspicion.objects.filter(site=site, element=crossing, raised_at__range=near)
    if warning_ms is None or doubted.filter(code=SHORT_WARNING).exists():
        return _("cannot judge")
    own = ElementSource.objects.filter(site=site, element=crossing).values_list("source", flat=True)
    sources = [] if visit.source in own else [visit.source, *own]
    return interval(warning_ms / 1000, clocks.among(sources, at))
