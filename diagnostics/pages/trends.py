"""A site's readings, one element's plots, and the limits that they are held against."""

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_http_methods

from diagnostics.condition.limits import set_limit
from diagnostics.condition.quantities import CURVE_FIGURES, Bounds, is_minor, watched_quantity
from diagnostics.condition.queries import SeriesSummary, series_summaries
from diagnostics.condition.restarts import restart_learning
from diagnostics.curves.display import throws_of
from diagnostics.pages.plots import COUNTED, series_plot
from diagnostics.recording import MAX_TEXT_LENGTH
from journal import times
from journal.access import Right, may, site_view
from journal.errors import InputError
from journal.models import Site
from presentation.forms import NumberField, chosen_period, field
from presentation.wording.vocabulary import kind_name, quantity_name

DEFAULT_DAYS = 30


class LimitForm(forms.Form):
    quantity = forms.ChoiceField()
    low = NumberField(label=_("Lower limit"), required=False)
    high = NumberField(
        label=_("Upper limit"), required=False, help_text=_("An empty field means no limit.")
    )
    whole_site = forms.BooleanField(
        label=_("For every element of the site without limits of its own"), required=False
    )
    history = forms.BooleanField(label=_("Judge past readings by them too"), required=False)

    def __init__(self, request: HttpRequest, found: list[SeriesSummary]) -> None:
        is_sent = request.method == "POST" and "reason" not in request.POST
        super().__init__(request.POST if is_sent else None)
        units = {each.series.quantity: each.series.unit for each in found}
        self.fields["quantity"] = forms.ChoiceField(
            label=_("Quantity"),
            choices=[
                (
                    quantity,
                    f"{quantity_name(quantity)} ({unit})" if unit else quantity_name(quantity),
                )
                for quantity, unit in units.items()
            ],
        )


class RestartForm(forms.Form):
    reason = forms.CharField(label=_("What was repaired or adjusted"), max_length=MAX_TEXT_LENGTH)


@site_view()
@require_http_methods(["GET", "HEAD", "POST"])
def trends(request: HttpRequest, site: Site) -> HttpResponse:
    if "element" not in request.GET:
        found = _measured(series_summaries(site, times.now()))
        found = [each for each in found if each.warned or not is_minor(each.series.quantity)]
        context = {"title": _("Trends"), "site": site, "summaries": found}
        return render(request, "diagnostics/trends.html", context)
    element = field(request, "element")
    found = sorted(series_summaries(site, times.now(), element), key=_place_among_figures)
    form = LimitForm(request, _measured(found))
    may_maintain = may(request.user, Right.MAINTAIN, site)
    if request.method == "POST" and not may_maintain:
        raise PermissionDenied
    restart_form = RestartForm(request.POST if "reason" in request.POST else None)
    has_learnt = throws_of(site, element).exists() or any(
        watched_quantity(each.series.quantity).wear_directions for each in found
    )
    if has_learnt and restart_form.is_valid():
        reason = restart_form.cleaned_data["reason"]
        restart_learning(site, element, actor=request.user.get_username(), reason=reason)
        messages.success(request, _("Recorded."))
        return redirect(request.get_full_path())
    if form.is_valid() and _saved(request, site, element, form):
        return redirect(request.get_full_path())
    # A log that was imported long after its time should not open on empty plots.
    latest = max((each.series.last_at for each in found if each.series.last_at), default=None)
    latest = latest or throws_of(site, element).values_list("time", flat=True).first()
    period = chosen_period(request, site.zone, DEFAULT_DAYS, latest)
    kind = site.elements.filter(name=element).values_list("kind", flat=True).first()
    context = {
        "title": f"{_('Trends')}: {kind_name(kind or '')} {element or site.name}",
        "site": site,
        "start": period[0],
        "end": period[1],
        "element": element,
        "summaries": _measured(found),
        "plots": [series_plot(site, summary, period) for summary in found],
        "form": form if may_maintain and _measured(found) else None,
        "restart_form": restart_form if may_maintain and has_learnt else None,
    }
    return render(request, "diagnostics/element_trends.html", context)


def _place_among_figures(summary: SeriesSummary) -> int:
    """A curve's figures come after all other series, in the order of the throw."""
    quantity = summary.series.quantity
    return CURVE_FIGURES.index(quantity) if quantity in CURVE_FIGURES else -1


def _measured(found: list[SeriesSummary]) -> list[SeriesSummary]:
    """The series that have a level and limits, and not a count. Those with warnings come first."""
    measured = [summary for summary in found if summary.series.quantity not in COUNTED]
    return sorted(measured, key=lambda summary: not summary.warned)


def _saved(request: HttpRequest, site: Site, element: str, form: LimitForm) -> bool:
    asked = form.cleaned_data
    try:
        set_limit(
            site,
            "" if asked["whole_site"] else element,
            asked["quantity"],
            Bounds(asked["low"], asked["high"]),
            actor=request.user.get_username(),
            history=asked["history"],
        )
    except InputError as error:
        form.add_error(None, str(error))
        return False
    messages.success(request, _("Recorded."))
    return True
