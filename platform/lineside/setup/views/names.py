"""The names page: matching logged names to the layout's, other names, and an element's life."""

from collections import defaultdict
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_http_methods

from history.correcting import element_correction
from history.corrections import Life, plain_name
from history.events import history_of
from history.layouts import layout_at
from journal.access import Right, site_view
from journal.errors import InputError
from journal.events import NewEvent
from journal.models import Site
from lineside.setup.channels import natural_order
from lineside.setup.names import NameComparison, compare_names, listed
from lineside.setup.views.recording import CorrectionForm, decide, require_railway, setup_page
from presentation.wording.vocabulary import kind_name

# Two fields each, and a form may have a thousand.
_MOST_MATCHES = 300
_MOST_SUGGESTIONS = 2_000
_KNOWN = forms.TextInput({"list": "site-names", "autocomplete": "off"})
_DAY = forms.DateInput({"type": "date", "min": "1901-01-01", "max": "8998-12-31"})


class ElementForm(CorrectionForm):
    prefix = "element"

    name = forms.CharField(label=_("Element"), max_length=255, widget=_KNOWN)
    renamed = forms.CharField(
        label=_("Rename it to"),
        help_text=_("Its history goes with it, and so does whatever is logged under the old name."),
        required=False,
        max_length=255,
    )
    alias = forms.CharField(
        label=_("It is also logged as"),
        help_text=_("That name's history becomes this element's."),
        required=False,
        max_length=255,
        widget=_KNOWN,
    )
    since = forms.DateField(label=_("Commissioned on"), required=False, widget=_DAY)
    until = forms.DateField(
        label=_("Last day in service"),
        help_text=_("Outside these days it is in no figure."),
        required=False,
        widget=_DAY,
    )

    def corrections(self, site: Site, actor: str) -> list[NewEvent]:
        asked = self.cleaned_data
        name, by = history_of(site).corrections.name_of(asked["name"]), {"actor": actor}
        life, renamed = Life(asked["since"], asked["until"]), plain_name(asked["renamed"])
        if not site.elements.filter(name=name).exists():
            raise InputError(_("This site has no element “%(name)s”.") % {"name": name})
        if any(day and not 1900 < day.year < 8999 for day in life):
            raise InputError(_("Give days between the years 1901 and 8998."))
        if not renamed:
            alias = asked["alias"] or None
            return [
                element_correction(site, name, alias=alias, life=life, reason=asked["reason"], **by)
            ]
        if asked["alias"]:
            raise InputError(_("Rename it first, and then give it the other name."))
        if site.elements.filter(name=renamed).exists():
            raise InputError(
                _(
                    "There is an element “%(name)s” already. If the two are one, give the"
                    " other name under “It is also logged as”."
                )
                % {"name": renamed}
            )
        # Its life is stated under its name, and must go with it.
        known = history_of(site).corrections.lives.get(name, Life())
        life = Life(life.since or known.since, life.until or known.until)
        return [
            element_correction(site, renamed, alias=name, life=life, reason=asked["reason"], **by)
        ]


@site_view(Right.MAINTAIN)
@require_http_methods(["GET", "HEAD", "POST"])
def names_page(request: HttpRequest, site: Site) -> HttpResponse:
    require_railway(site)
    layout, actor = layout_at(site), request.user.get_username()
    compared = compare_names(site, layout) if layout else None
    is_matching = "logged" in request.POST
    matching = CorrectionForm(
        request.POST if is_matching else None, initial={"reason": _("the logger's name for it")}
    )
    element = ElementForm(request.POST if request.method == "POST" and not is_matching else None)
    if decide(request, site, element, lambda: element.corrections(site, actor)) or (
        compared
        and decide(
            request,
            site,
            matching,
            lambda: match_corrections(request, site, compared, matching.cleaned_data["reason"]),
        )
    ):
        return redirect("setup:names", site.code)
    corrections, others = history_of(site).corrections, defaultdict(list)
    for alias, name in sorted(corrections.aliases.items()):
        others[name].append(alias)
    context = {
        "title": _("Names"),
        "names": match_context(request, compared) if compared else None,
        "matching": matching,
        "element": element,
        "known": site.elements.order_by("name").values_list("name", flat=True)[:_MOST_SUGGESTIONS],
        "stated": [
            (name, others.get(name, []), corrections.lives.get(name, Life()))
            for name in sorted({*others, *corrections.lives}, key=natural_order)
        ],
    }
    return setup_page(request, site, "names", context)


def match_context(request: HttpRequest, compared: NameComparison) -> dict[str, Any]:
    """What setup/parts/matches.html shows. A likely match is filled in, unless one was typed."""
    typed = _typed_matches(request)
    shown = sorted(compared.unmatched, key=lambda each: not each.offers)[:_MOST_MATCHES]
    return {
        "rows": [(e, typed.get(e.name, e.offers[0] if e.is_likely else "")) for e in shown],
        "more": len(compared.unmatched) - len(shown),
        "drawn": sorted(compared.drawn.items(), key=lambda each: natural_order(each[0])),
        "unlogged": listed(compared.unlogged),
        "clashes": compared.clashes,
    }


def match_corrections(
    request: HttpRequest, site: Site, compared: NameComparison, reason: str
) -> list[NewEvent]:
    """The events that give the layout's elements the histories of the names matched to them."""
    events, actor = [], request.user.get_username()
    typed, name_of = _typed_matches(request), history_of(site).corrections.name_of
    for logged in compared.unmatched:
        if not (name := name_of(typed.get(logged.name, ""))):
            continue
        if name not in compared.drawn:
            raise InputError(_("The layout has no element “%(name)s”.") % {"name": name})
        if logged.kind not in ("", compared.drawn[name]):
            text = _(
                "The log and the layout differ on what “%(name)s” is: %(logged)s, or %(drawn)s."
            )
            kinds = {"logged": kind_name(logged.kind), "drawn": kind_name(compared.drawn[name])}
            raise InputError(text % (kinds | {"name": logged.name}))
        events.append(element_correction(site, name, alias=logged.name, actor=actor, reason=reason))
    return events


def _typed_matches(request: HttpRequest) -> dict[str, str]:
    return dict(zip(request.POST.getlist("logged"), request.POST.getlist("match"), strict=False))
