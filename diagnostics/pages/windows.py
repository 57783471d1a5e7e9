"""The page that lists, plans and cancels maintenance windows."""

from datetime import datetime, timedelta

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_http_methods

from diagnostics.models import Window
from diagnostics.observation.queries import elements_at
from diagnostics.windows import cancel_window, is_issued, plan_window
from journal import times
from journal.access import Right, may, site_view
from journal.errors import InputError
from journal.models import Site
from presentation.forms import chosen_page, field, refusals_shown, typed_instant

_PAGE_SIZE = 100
_LONG = timedelta(days=7)
_TIME = forms.TextInput(attrs={"placeholder": "2026-12-20 14:05", "autocomplete": "off"})


class WindowForm(forms.Form):
    # Set when the window is so long that the page asks whether that is meant.
    question: dict[str, object] | None = None

    element = forms.CharField(
        label=_("Element"),
        required=False,
        help_text=_("Leave empty for the whole site."),
        widget=forms.TextInput(attrs={"list": "elements", "autocomplete": "off"}),
    )
    start = forms.CharField(label=_("From"), widget=_TIME)
    end = forms.CharField(
        label=_("To"), widget=_TIME, help_text=_("In the site's time. It may lie in the past.")
    )
    note = forms.CharField(label=_("Work"), widget=forms.Textarea(attrs={"rows": 2}))


@site_view()
@require_http_methods(["GET", "HEAD", "POST"])
def windows(request: HttpRequest, site: Site) -> HttpResponse:
    may_maintain = may(request.user, Right.MAINTAIN, site)
    form = WindowForm(initial={"element": field(request, "element")})
    if request.method == "POST":
        if not may_maintain:
            raise PermissionDenied
        form = WindowForm(request.POST)
        if field(request, "end_now") or field(request, "cancel"):
            with refusals_shown(request):
                _cancel(request, site)
                messages.success(request, _("Recorded."))
            return redirect(request.path)
        if _planned(request, site, form):
            messages.success(request, _("Recorded."))
            return redirect(request.path)
    newest_first = Window.objects.filter(site=site).order_by("-start", "id")
    context = {
        "title": _("Maintenance windows"),
        "site": site,
        "now": times.now(),
        "page": chosen_page(request, newest_first, _PAGE_SIZE),
        "form": form if may_maintain else None,
        "elements": elements_at(site, times.now()).order_by("name").values_list("name", flat=True),
    }
    return render(request, "diagnostics/windows.html", context)


def _cancel(request: HttpRequest, site: Site) -> None:
    ended = field(request, "end_now")
    window = get_object_or_404(Window, site=site, id=ended or field(request, "cancel"))
    since = times.now() if ended else window.start
    _check_not_issued(request, site, since, window.end)
    cancel_window(site, window, since, actor=request.user.get_username())


def _check_not_issued(request: HttpRequest, site: Site, start: datetime, end: datetime) -> None:
    if (
        start < end
        and is_issued(site, start, end)
        and not may(request.user, Right.ADMINISTER, site)
    ):
        raise InputError(
            gettext(
                "A report for this period has been issued, so only an administrator may do this."
            )
        )


def _is_meant(form: WindowForm, start: datetime, end: datetime) -> bool:
    """Ask whether a long window is meant. The answer holds only for the times typed."""
    typed = " ".join(form.cleaned_data[name] for name in ("element", "start", "end"))
    if end - start <= _LONG or form.data.get("confirmed") == typed:
        return True
    form.question = {"answer": typed, "days": (end - start).days, "end": end}
    return False


def _planned(request: HttpRequest, site: Site, form: WindowForm) -> bool:
    if not form.is_valid():
        return False
    asked = form.cleaned_data
    try:
        start = typed_instant(asked["start"], site.zone)
        end = typed_instant(asked["end"], site.zone, is_end=True, start=start)
        _check_not_issued(request, site, start, end)
        if not _is_meant(form, start, end):
            return False
        actor = request.user.get_username()
        plan_window(site, asked["element"], start, end, actor=actor, note=asked["note"])
    except InputError as error:
        form.add_error(None, str(error))
        return False
    return True
