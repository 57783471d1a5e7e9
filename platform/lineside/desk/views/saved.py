"""Saving and forgetting one's own searches."""

from typing import cast
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from journal.access import signed_in
from lineside.desk.models import SavedSearch


class _NameForm(forms.Form):
    name = forms.CharField(max_length=80)


@signed_in
@require_POST
def save_search(request: HttpRequest) -> HttpResponse:
    """Saves the search in its own query string under `name`; with `forget`, deletes that name."""
    user = cast(User, request.user)
    given = [
        (name, value)
        for name, values in request.GET.lists()
        for value in values
        if value and name != "cursor"
    ]
    query, own = urlencode(given), SavedSearch.objects.filter(user=user)
    form = _NameForm({"name": request.POST.get("forget") or request.POST.get("name")})
    if not form.is_valid():
        messages.error(request, _("Give the search a name of at most 80 characters."))
    elif "forget" in request.POST:
        own.filter(**form.cleaned_data).delete()
    else:
        other = own.filter(**form.cleaned_data).exclude(query=query).first()
        if other and request.POST.get("replace") != other.name:
            context = {"title": _("Saved searches"), "other": other, "query": query}
            return render(request, "desk/replace_search.html", context)
        own.update_or_create(user=user, **form.cleaned_data, defaults={"query": query})
        messages.success(request, _("The search is saved as “%(name)s”.") % form.cleaned_data)
    return redirect(reverse("desk:search", query=given))
