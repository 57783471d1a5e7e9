"""The forms for accounts, roles and sites."""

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
