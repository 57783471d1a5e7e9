from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from history.layouts import layout_at
from interlocking.design.calculation import calculate, figure
from interlocking.design.proposal import Proposal
from interlocking.design.survey import survey
from journal.access import require_site, signed_in, sites_for
from signalbox.design import words
from signalbox.design.drawing import draw
from signalbox.design.forms import ProposalForm


@signed_in
def crossing(request: HttpRequest) -> HttpResponse:
    """A calculator, which `site` and `crossing` fill in from a layout."""
    code, name = request.GET.get("site"), request.GET.get("crossing")
    site = require_site(request.user, code) if code else None
    layout = layout_at(site) if site else None
    if name and (layout is None or name not in layout.crossings):
        raise Http404("No such crossing")
    form = ProposalForm(request.GET, survey(layout, name) if layout and name else Proposal())
    context: dict[str, Any] = {
        "title": _("Crossing design"),
        "site": site,
        "sites": sites_for(request.user).railway().in_service(),
        "crossing": name,
        "crossings": sorted(layout.crossings) if layout else [],
        "form": form,
    }
    if form.is_valid():
        steps = calculate(form.proposal)
        context |= {
            "steps": [(step, words.STEPS[step.name], figure(step.value)) for step in steps],
            "failed": [words.STEPS[step.name] for step in steps if step.passed is False],
            "drawing": draw(form.proposal, steps),
        }
    return render(request, "design/crossing.html", context)
