from django import forms
from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from journal.errors import InputError
from loggers.files.models import SavedProfile
from loggers.files.profile import ImportProfile
from loggers.yaml_files import parse_yaml


class ProfileForm(forms.ModelForm[SavedProfile]):
    text = forms.CharField(
        label="YAML",
        initial="format: 1\n",
        widget=forms.Textarea({"class": "mono", "rows": 24, "cols": 90, "spellcheck": "false"}),
    )

    def clean_text(self) -> str:
        try:
            parse_yaml(self.cleaned_data["text"], ImportProfile)
        except InputError as error:
            raise forms.ValidationError(str(error)) from None
        return str(self.cleaned_data["text"])


@admin.register(SavedProfile)
class SavedProfileAdmin(admin.ModelAdmin[SavedProfile]):
    purpose = _("A profile says how to read one kind of log. Save one from an import's preview.")
    add_label = _("Add a profile")
    form = ProfileForm
    fields = ["name", "text"]
