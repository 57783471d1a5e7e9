"""The page on which an administrator withdraws an event, or a range of its source's events."""

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_http_methods

from history.deriving import catch_up
from history.events import events_at
from journal.access import Right, site_view
from journal.append import append
from journal.errors import InputError
from journal.models import Site
from lineside.setup.preview import preview
from lineside.setup.withdrawal import plan_withdrawal


class WithdrawalForm(forms.Form):
    first = forms.IntegerField(label=_("First position"), min_value=1)
    last = forms.IntegerField(label=_("Last position"), min_value=1)
    reason = forms.CharField(label=_("Reason"))


@site_view(Right.ADMINISTER)
@require_http_methods(["GET", "HEAD", "POST"])
def withdraw_page(request: HttpRequest, site: Site, position: int) -> HttpResponse:
    if not (events := events_at(site, position)):
        raise Http404("No such event")
    form = WithdrawalForm(request.POST or None, initial={"first": position, "last": position})
    context = {"title": _("Withdraw events"), "site": site, "events": events[:1], "form": form}
    if form.is_valid():
        asked, actor = form.cleaned_data, request.user.get_username()
        shown = f"{asked['first']}-{asked['last']}"
        try:
            planned = plan_withdrawal(site, events[0].source, **asked, actor=actor)
        except InputError as error:
            form.add_error(None, str(error))
        else:
            # Only the very range whose effect was shown can be confirmed.
            if request.POST.get("confirm") == shown:
                append(site, [planned.notice])
                catch_up(site, wait=False, only_new=True)
                messages.success(request, _("Recorded."))
                return redirect("desk:event", site.code, position)
            effect = f"{planned.extent} {preview(site, [planned.notice])}"
            context |= {"effect": effect, "shown": shown}
    return render(request, "desk/withdraw.html", context)
