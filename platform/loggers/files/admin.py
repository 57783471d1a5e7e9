import os
from pathlib import Path
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from journal.errors import InputError
from journal.models import Site
from loggers.files.models import SavedProfile, WatchedFolder
from loggers.files.profile import ImportProfile, profile_names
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
    fields = ["name", "site_code", "text"]
    list_display = ["name", "site_code"]


class FolderForm(forms.ModelForm[WatchedFolder]):
    def clean_path(self) -> str:
        path = Path(self.cleaned_data["path"])
        if not path.is_absolute() or not os.path.isdir(path):  # noqa: PTH112
            raise forms.ValidationError(_("The server has no such folder, or may not read it."))
        return str(path)

    def clean(self) -> None:
        site = self.instance.site if self.instance.pk else self.cleaned_data.get("site")
        name = self.cleaned_data.get("profile")
        if site and name and name not in (names := profile_names([site.code])):
            self.add_error("profile", _("Choose one of: %(names)s") % {"names": ", ".join(names)})


@admin.register(WatchedFolder)
class WatchedFolderAdmin(admin.ModelAdmin[WatchedFolder]):
    purpose = _("Files that a logger puts in a watched folder are imported by themselves.")
    add_label = _("Watch a folder")
    form = FolderForm
    fields = ["site", "path", "names", "profile", "due_h"]
    list_display = ["path", "site", "heard_at", "problem"]

    @admin.display(description=_("Problem"))
    def problem(self, folder: WatchedFolder) -> str:
        return " ".join(folder.problems.values())

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        # Its alarms and what it has imported belong to the site.
        return ["site"] if obj else []

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        sites = Site.objects.railway().in_service()
        return super().formfield_for_foreignkey(db_field, request, queryset=sites)

    def delete_model(self, request: HttpRequest, obj: WatchedFolder) -> None:
        # It loads the whole importer, and every command loads this module.
        from loggers.files.watching import note_problems

        note_problems(obj, {})
        super().delete_model(request, obj)

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[WatchedFolder]) -> None:
        for folder in queryset:
            self.delete_model(request, folder)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Leaves out its list of tried files, which nobody has a permission for."""
        return [str(folder) for folder in objs], {}, set(), []
