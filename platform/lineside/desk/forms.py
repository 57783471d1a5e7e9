"""The forms for accounts, roles and sites."""

from collections.abc import Iterable
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _

from journal.models import Grant, Site


def _zones() -> list[tuple[str, str]]:
    return [("", ""), *((name, name) for name in sorted(available_timezones()))]


class SiteForm(forms.ModelForm[Site]):
    timezone = forms.ChoiceField(
        label=_("Time zone"),
        choices=_zones,
        help_text=_("Times are shown in it, and reports count its days."),
    )

    class Meta:
        model = Site
        fields = ["code", "name", "timezone", "simulated"]
        help_texts = {
            "code": _("Senders and scripts use it. It can never be changed."),
            "simulated": _("Lineside runs the site's layout itself, on simulated equipment."),
        }

    def clean(self) -> None:
        super().clean()
        others = list(Site.objects.railway().exclude(pk=self.instance.pk))
        for name in {"code", "name"}.intersection(self.changed_data, self.cleaned_data):
            typed = self.cleaned_data[name].casefold()
            if any(typed == getattr(site, name).casefold() for site in others):
                self.add_error(name, _("Another site is called this already."))


class SiteOrAllField(forms.ChoiceField):
    """A role's site. All sites, which is None, has to be chosen like any other."""

    ALL = "*"

    def __init__(self, sites: Iterable[Site], *, offers_all: bool) -> None:
        self._sites = {str(site.pk): site for site in sites}
        choices = [("", ""), *((key, str(site)) for key, site in self._sites.items())]
        everywhere = [(self.ALL, _("all sites"))] if offers_all else []
        super().__init__(label=_("Site"), choices=[*choices, *everywhere])

    def clean(self, value: Any) -> Site | None:
        return self._sites.get(super().clean(value))


class RoleForm(forms.ModelForm[Grant]):
    """One role of a person."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if self.instance.pk and self.instance.site_id is None:
            self.initial["site"] = SiteOrAllField.ALL


class LabelledFormSet(forms.BaseInlineFormSet[Any, Any, Any]):
    """Rows of a table in which each field is named for a screen reader."""

    def add_fields(self, form: Any, index: int | None) -> None:
        super().add_fields(form, index)
        for field in form.fields.values():
            # The admin site wraps the widget of a foreign key.
            widget = getattr(field.widget, "widget", field.widget)
            if not widget.is_hidden:
                widget.attrs["aria-label"] = field.label


class RoleFormSet(LabelledFormSet):
    def clean(self) -> None:
        """Refuse a role given twice. Django's own check passes over those for all sites."""
        rows = [form for form in self.forms if form.is_valid() and form.cleaned_data]
        rows = [form for form in rows if not form.cleaned_data.get("DELETE")]
        # Rows are saved from the top, so a later row still has its former role.
        former = [(row.initial.get("role"), str(row.initial.get("site"))) for row in rows]
        chosen = [(row["role"].value(), str(row["site"].value())) for row in rows]
        for index, role in enumerate(chosen):
            if role in (*chosen[:index], *former[index + 1 :]):
                rows[index].add_error("role", _("The person has this role already."))
        super().clean()


class GrantForm(forms.ModelForm[Grant]):
    # Typed, so that the administrator of one site is not shown everybody's name.
    user = forms.ModelChoiceField(
        User.objects.all(),
        to_field_name="username",
        widget=forms.TextInput,
        label=_("User name"),
        error_messages={"invalid_choice": _("There is no account of this name.")},
    )

    class Meta:
        model = Grant
        fields = ["user", "role", "site"]
