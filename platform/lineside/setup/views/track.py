"""The pages that learn a site's track from its log, or load it from a file."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_http_methods

from interlocking.layout.importing.document import is_xml
from interlocking.layout.problems import LayoutError
from interlocking.layout.railjson.reader import is_railjson
from interlocking.layout.textfile import EncodingError, decode
from interlocking.loader import convert_layout, parse_layout
from journal.access import Right, site_view
from journal.models import Site
from lineside.setup.channels import Channels, draft_of
from lineside.setup.evidence import conclusions, open_questions
from lineside.setup.learning import learn_site
from lineside.setup.views.recording import require_railway, setup_page
from lineside.setup.views.review import Candidate, Review, carried
from presentation.forms import refusals_shown

_MAX_MEGABYTES = 20


class LayoutFileForm(forms.Form):
    file = forms.FileField(
        label=gettext_lazy("Layout file"),
        help_text=gettext_lazy(
            "railML, OpenStreetMap XML, RailJSON, or a Lineside layout in YAML."
            " You will see it first."
        ),
        widget=forms.FileInput(
            attrs={"accept": ".yaml,.yml,.json,.railjson,.railml,.xml,.osm,.txt"}
        ),
    )

    candidate: Candidate

    def __init__(self, site: Site, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._site = site

    def clean_file(self) -> Any:
        upload = self.cleaned_data["file"]
        if upload.size > _MAX_MEGABYTES * 1_000_000:
            message = _("The file is over %d MB. Load it with: lineside layout load")
            raise forms.ValidationError(message % _MAX_MEGABYTES)
        try:
            self.candidate = _from_file(upload.read(), upload.name, self._site)
        except LayoutError as error:
            raise forms.ValidationError([str(problem) for problem in error.problems]) from None
        return upload


@site_view(Right.MAINTAIN)
@require_http_methods(["GET", "HEAD", "POST"])
def learn(request: HttpRequest, site: Site) -> HttpResponse:
    require_railway(site)
    title, questions = _("Learn the track from the log"), []
    if candidate := carried(request):
        return Review(request, site, candidate).page(title)
    with refusals_shown(request):
        learnt = learn_site(Channels(site, draft_of(site)))
        questions = list(open_questions(learnt))
        if learnt.layout:
            doubts = {_("What no train has shown"): questions}
            candidate = Candidate(learnt.layout, "", doubts, conclusions(learnt))
            candidate.wiring = learnt.channels.fingerprint
            return Review(request, site, candidate).page(title)
    context = {"title": title, "questions": questions}
    return setup_page(request, site, "not_learnt", context, "setup:site")


@site_view(Right.ADMINISTER)
@require_http_methods(["GET", "HEAD", "POST"])
def load(request: HttpRequest, site: Site) -> HttpResponse:
    require_railway(site)
    title, candidate = _("Load a layout"), carried(request)
    is_sent = request.method == "POST" and "candidate" not in request.POST
    form = LayoutFileForm(site, *((request.POST, request.FILES) if is_sent else ()))
    if candidate is None and form.is_valid():
        candidate = form.candidate
    if candidate:
        return Review(request, site, candidate).page(title)
    return setup_page(request, site, "load", {"title": title, "form": form}, "setup:site")


def _from_file(raw: bytes, name: str, site: Site) -> Candidate:
    if not _is_from_another_tool(raw):
        layout, warnings = parse_layout(raw, name)
        return Candidate(layout, doubts={_("Warnings"): list(map(str, warnings))})
    conversion = convert_layout(raw, name, site.timezone)
    layout, warnings = parse_layout(conversion.text.encode(), name)
    # Its lines are those of the converted text, which the user has not seen.
    told = [f"{each.path[-1]}: {each.message}" if each.path else each.message for each in warnings]
    # One that begins with an element's name must keep its spelling.
    assumed = [
        e if e.partition(" ")[0].endswith(":") else capfirst(e) for e in conversion.assumptions
    ]
    doubts = {_("What was assumed"): assumed, _("Warnings"): told}
    routes = {_("The file's own routes"): conversion.comparison}
    return Candidate(layout, conversion.summary, doubts, routes)


def _is_from_another_tool(raw: bytes) -> bool:
    try:
        return is_xml(raw) or is_railjson(decode(raw))
    except EncodingError:
        return False
