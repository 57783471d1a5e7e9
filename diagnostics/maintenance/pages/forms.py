"""The fields and steps that the maintenance forms share."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_http_methods

from diagnostics.maintenance.entries import changed_meanwhile, element_names
from diagnostics.maintenance.models import Entry
from diagnostics.recording import MAX_TEXT_LENGTH
from journal import times
from journal.access import Right, may
from journal.errors import InputError
from journal.models import Site
from presentation.forms import typed_instant
from presentation.typed_time import read_time

form_methods = require_http_methods(["GET", "HEAD", "POST"])


class SiteForm(forms.Form):
    """A form whose times are a site's."""

    def __init__(self, request: HttpRequest, site: Site, initial: dict[str, Any] | None = None):
        is_sent = request.method == "POST"
        super().__init__(request.POST if is_sent else None, initial=initial)
        self.site = site
        for name, field in self.fields.items():
            if isinstance(field, TimeField):
                field.zone, field.shown = site.zone, self.initial.get(name)


class RevisionForm(SiteForm):
    """A form that revises an entry, unless somebody else has done so since it was opened."""

    revision = forms.IntegerField(required=False, widget=forms.HiddenInput)

    def check_revision(self, entry: Entry | None) -> None:
        if entry and self.cleaned_data["revision"] != entry.revision:
            raise changed_meanwhile()


class LineField(forms.CharField):
    def __init__(self, label: Any, *, suggestions: str = "", **options: Any) -> None:
        attributes = {"autocomplete": "off"} | ({"list": suggestions} if suggestions else {})
        options = {"required": False, "max_length": 200, **options}
        super().__init__(label=label, widget=forms.TextInput(attributes), **options)

    def to_python(self, value: object) -> str:
        return " ".join((super().to_python(value) or "").split())


class NoteField(forms.CharField):
    def __init__(self, label: Any = None, rows: int = 2, **options: Any) -> None:
        options = {"required": False, "max_length": MAX_TEXT_LENGTH, **options}
        super().__init__(label=label or _("Note"), widget=forms.Textarea({"rows": rows}), **options)


class DayField(forms.DateField):
    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")

    def validate(self, value: date | None) -> None:
        super().validate(value)
        if value and not times.EARLIEST.year < value.year < times.LATEST.year - 200:
            raise forms.ValidationError(self.error_messages["invalid"])


class TimeField(forms.Field):
    """A typed time. Unless it may be `ahead`, a bare time of day is the last one that was."""

    widget = forms.TextInput({"placeholder": "2026-12-20 14:05", "autocomplete": "off"})
    zone: tzinfo = UTC
    # What the field was filled with. It keeps its seconds if it is left alone.
    shown: datetime | None = None

    def __init__(self, label: Any, *, ahead: bool = False, **options: Any) -> None:
        super().__init__(label=label, **{"required": False, **options})
        self.ahead = ahead

    def prepare_value(self, value: object) -> object:
        if isinstance(value, datetime):
            return f"{value.astimezone(self.zone):%Y-%m-%d %H:%M}"
        return value

    def to_python(self, value: object) -> datetime | None:
        if not (text := str(value or "").strip()):
            return None
        if self.shown and text == self.prepare_value(self.shown):
            return self.shown
        try:
            instant = typed_instant(text, self.zone)
        except InputError as error:
            raise forms.ValidationError(str(error)) from None
        typed, soon = read_time(text), times.now() + timedelta(minutes=2)
        if typed.day is None and instant > soon and not self.ahead:
            return typed.start(self.zone, times.now() - timedelta(days=1))
        return instant


def chips(label: Any, **options: Any) -> forms.ChoiceField:
    """A choice that takes one tap."""
    return forms.ChoiceField(
        label=label, widget=forms.RadioSelect, **{"required": False, **options}
    )


def require(request: HttpRequest, site: Site, right: Right = Right.MAINTAIN) -> None:
    if not may(request.user, right, site):
        raise PermissionDenied


def saved(request: HttpRequest, form: forms.Form, save: Callable[[str], object]) -> bool:
    """If the form was sent and is sound, call `save` with who signs. A refusal goes on the form."""
    if not form.is_valid():
        return False
    try:
        save(request.user.get_username())
    except InputError as error:
        form.add_error(None, str(error))
        return False
    messages.success(request, gettext("Recorded."))
    return True


def show(request: HttpRequest, site: Site, template: str, **context: Any) -> HttpResponse:
    context |= {"site": site, "may_maintain": may(request.user, Right.MAINTAIN, site)}
    context["elements"] = lambda: element_names(site)
    return render(request, f"maintenance/{template}.html", context)
