"""The page that turns inference on and says what it could not judge, and an alarm's evidence."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple, get_args, get_type_hints

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_http_methods
from msgspec.structs import asdict

from diagnostics.inference.models import Suspicion
from diagnostics.inference.settings import InferenceSettings, changing, settings_of
from diagnostics.models import Alarm, Occurrence, Origin
from diagnostics.trains.models import Passage
from diagnostics.trains.queries import trains_in
from diagnostics.wording import title_of
from history.events import history_of
from journal.access import Right, may, site_view
from journal.append import append
from journal.models import Site
from presentation.forms import NumberField, chosen_page

_PAGE_SIZE = 50
_MARGIN, _LONGEST_CHART = timedelta(seconds=45), timedelta(hours=2)
_JUST = timedelta(seconds=1)
_LABELS = {
    "stop_shown_s": _("Passed at Stop: Stop was shown for at least (s)"),
    "occupied_s": _("Passed at Stop: the section beyond was occupied for over (s)"),
    "neighbours_clear_s": _("Lost train or false occupation: no neighbour occupied within (s)"),
    "flicker_s": _("Flicker of an aspect or of detection: lasts at most (s)"),
    "slow_throw_percent": _("Slow throw: longer than usual by (%)"),
    "release_percent": _("Release delay: differs from the layout's by (%)"),
    "button_s": _("Stuck button: pressed for over (s)"),
    "overspeed_percent": _("Too fast: over the limit by (%)"),
    "occupation_factor": _("Far too short or long: times the usual occupation"),
}


class SettingsForm(forms.Form):
    on = forms.BooleanField(label=_("Find faults from states"), required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        hints = get_type_hints(InferenceSettings, include_extras=True)
        for name, label in _LABELS.items():
            allowed = get_args(hints[name])[1]
            self.fields[name] = NumberField(label=label, min_value=allowed.ge, max_value=allowed.le)


def unjudged(site: Site) -> QuerySet[Suspicion]:
    return Suspicion.objects.filter(site=site).exclude(doubt="").order_by("-raised_at", "element")


@site_view()
@require_http_methods(["GET", "HEAD", "POST"])
def inference_page(request: HttpRequest, site: Site) -> HttpResponse:
    history, may_set = history_of(site), may(request.user, Right.ADMINISTER, site)
    settings = settings_of(history)
    form = SettingsForm(initial=asdict(settings))
    if request.method == "POST":
        if not may_set:
            raise PermissionDenied
        form = SettingsForm(request.POST)
        if form.is_valid():
            if events := changing(site, actor=request.user.get_username(), **form.cleaned_data):
                append(site, events)
            messages.success(request, gettext("Recorded. The past is now being gone through."))
            return redirect(request.path)
    page = chosen_page(request, unjudged(site), _PAGE_SIZE)
    context = {
        "title": _("Inference"),
        "site": site,
        "is_on": settings.on,
        "has_layout": bool(history.corrections.layouts.periods),
        "form": form if may_set else None,
        "page": page,
        "unjudged": [(each, title_of(each.code, None)) for each in page],
    }
    return render(request, "inference/settings.html", context)


class Evidence(NamedTuple):
    """What the timing chart of an inferred alarm shows."""

    elements: list[str]
    start: datetime
    end: datetime
    raised_at: datetime
    cleared_at: datetime | None
    trains: list[Passage]


def evidence_of(alarm: Alarm) -> Evidence | None:
    """The chart of the occurrence that the alarm tells of."""
    if alarm.origin != Origin.INFERRED or not alarm.details:
        return None
    own = Occurrence.objects.filter(topic=alarm.topic, raised_at__lte=alarm.annunciated_at)
    if (shown := own.order_by("-raised_at").first()) is None:
        return None
    began, ended = shown.raised_at, shown.cleared_at
    if ended and not timedelta(0) < ended - began <= _LONGEST_CHART:
        ended = None
    # The evidence may begin well before the finding, as the Stop that a train passed does.
    lead_s = max(alarm.details.get(key, 0) for key in ("stop_s", "length_s"))
    is_brief = alarm.code in ("aspect_flicker", "detection_flicker", "throw_slow")
    margin = max(_MARGIN / (3 if is_brief else 1), ((ended or began) - began) / 4)
    start = began - margin - min(timedelta(seconds=lead_s), _LONGEST_CHART / 12)
    elements = alarm.details["shown"]
    near = (train for name in elements for train in trains_in(alarm.site, name, began, _JUST))
    trains = list({train.id: train for train in near}.values())
    return Evidence(elements, start, (ended or began) + margin, began, ended, trains)
