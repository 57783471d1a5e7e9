"""What the pages that make corrections share: the reason, the period, the preview, the record."""

from collections.abc import Callable, Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from history.correcting import ALWAYS, Period
from history.deriving import catch_up
from history.events import History, history_of
from journal.access import Right, may
from journal.append import append
from journal.errors import InputError
from journal.events import NewEvent
from journal.models import SYSTEM_SITE, Checkpoint, Site
from lineside.setup.preview import Preview, preview
from presentation.forms import typed_instant
from presentation.links import page_url

# A live site is always a few events behind.
_NOTICEABLE_LAG = 1_000
_TABS = (
    ("setup:site", _("Steps")),
    ("setup:wiring", _("Wiring")),
    ("setup:names", _("Names")),
    ("diagnostics:clocks", _("Clocks")),
    ("setup:corrections", _("Corrections")),
)


class CorrectionForm(forms.Form):
    reason = forms.CharField(
        label=_("Reason"), max_length=2_000, help_text=_("Reports that change will quote it.")
    )

    # What the correction would change, once that has been asked.
    effect: Preview | None = None


class TimedForm(CorrectionForm):
    holds = forms.ChoiceField(
        label=_("It holds"),
        widget=forms.RadioSelect,
        choices=[
            ("always", _("For the past too: the railway has been like this all along")),
            ("now", _("From now on: the railway has just changed")),
            ("period", _("From a day, or for a period")),
        ],
    )
    start = forms.CharField(label=_("From"), required=False)
    end = forms.CharField(label=_("To"), required=False)

    def period(self, site: Site) -> Period | None:
        """The period as chosen, or None for from now on. Raises InputError."""
        holds, first, last = (self.cleaned_data[name] for name in ("holds", "start", "end"))
        if (holds == "period") != bool(first or last):
            raise InputError(_("Either choose a period and give its days, or leave them empty."))
        if holds != "period":
            return ALWAYS if holds == "always" else None
        start = typed_instant(first, site.zone) if first else None
        end = typed_instant(last, site.zone, is_end=True, start=start) if last else None
        if start and end and end <= start:
            raise InputError(_("The period must end after it starts."))
        return Period(start, end)


def decide(
    request: HttpRequest,
    site: Site,
    form: CorrectionForm,
    build: Callable[[], Sequence[NewEvent]],
    record: Callable[[Site, Sequence[NewEvent]], object] = append,
) -> bool:
    """Record or preview the events that `build` makes of a form. Returns whether it recorded.

    A preview copies the site's derived tables, so it runs only when its button is pressed.
    """
    if not form.is_valid():
        return False
    try:
        if not (events := build()):
            raise InputError(_("This would change nothing."))
        if "record" not in request.POST:
            form.effect = preview(site, events)
            return False
        if not may(request.user, Right.ADMINISTER, site):
            raise PermissionDenied(_("Only an administrator of the site can record a correction."))
        record(site, events)
    except InputError as error:
        form.add_error(None, str(error))
        return False
    catch_up(site, wait=False, only_new=True)
    messages.success(request, _("Recorded."))
    return True


def setup_page(
    request: HttpRequest, site: Site, template: str, context: dict[str, Any], tab: str = ""
) -> HttpResponse:
    """Render one of the set-up pages. `tab` names the view under whose tab it stands."""
    current = tab or (request.resolver_match.view_name if request.resolver_match else "")
    tabs = [(page_url(name, site), label, name == current) for name, label in _TABS]
    shared = {
        "site": site,
        "tabs": [each for each in tabs if each[0]],
        "is_working": is_being_derived(history_of(site)),
        "may_record": may(request.user, Right.ADMINISTER, site),
    }
    return render(request, f"setup/{template}.html", shared | context)


def is_being_derived(history: History) -> bool:
    """Whether the workers are still busy with an import or a correction."""
    unfinished = Checkpoint.objects.filter(site=history.site).exclude(pending="")
    return history.stored - history.derived > _NOTICEABLE_LAG or unfinished.exists()


def require_railway(site: Site) -> None:
    if site.code == SYSTEM_SITE:
        raise Http404("No such railway site")
