import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any
from zoneinfo import available_timezones

import msgspec
from django import forms
from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _

from journal.access import Right, may, sites_for
from journal.errors import InputError
from journal.models import Site
from journal.sites import draft_site, system_site
from loggers.files.importer import ImportOptions
from loggers.files.preview import Preview
from loggers.files.profile import FIELDS, ImportProfile, find_profile, profile_names

_FIELD_LABELS = {
    "time": _("Time, or start"),
    "date": _("Date, if it has a column of its own"),
    "end": _("End"),
    "element": _("Element"),
    "code": _("Fault code"),
    "state": _("State (on or off)"),
    "severity": _("Severity"),
    "text": _("Text"),
    "duration": _("Duration"),
    "quantity": _("Quantity"),
    "value": _("Value"),
    "unit": _("Unit"),
    "counter": _("Counter"),
    "direction": _("Direction of the throw"),
}
_FROM_THE_FILE = ("", _("Work it out from the file"))


def may_import(user: User, site_code: str, right: Right = Right.MAINTAIN) -> bool:
    """Whether the user may import into this site.

    Only those who administer all sites may create one.
    """
    site = Site.objects.filter(code=site_code).first()
    return may(user, right, site) if site else may(user, Right.ADMINISTER, system_site())


class FileForm(forms.Form):
    file = forms.FileField(label=_("Log file"), help_text=_("CSV, TSV, XLSX, JSON or JSON Lines"))
    site = forms.ChoiceField(label=_("Site"), required=False)
    new_site = forms.CharField(label=_("Or the code of a new site"), required=False, max_length=64)
    profile = forms.ChoiceField(label=_("Profile"), required=False)

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._user = user
        sites = sites_for(user, Right.MAINTAIN).railway()
        _offer(self, "site", [("", "—"), *((site.code, str(site)) for site in sites)])
        _offer(self, "profile", [("", _("None: suggest the columns")), *_same(profile_names())])
        if not may(user, Right.ADMINISTER, system_site()):
            del self.fields["new_site"]

    def options(self) -> ImportOptions:
        """The import options as chosen. Raises InputError."""
        code = self.cleaned_data.get("new_site") or self.cleaned_data["site"]
        if not code:
            raise InputError(_("Choose a site."))
        draft_site(code, "UTC")
        return ImportOptions(site=code, profile=find_profile(self.cleaned_data["profile"]))


class ReadingForm(forms.Form):
    rows = forms.ChoiceField(
        label=_("Each row is"),
        required=False,
        choices=[
            _FROM_THE_FILE,
            ("faults", _("A fault, or its coming or going")),
            ("relays", _("A relay change")),
            ("readings", _("A measured value")),
            ("events", _("A plain event, only to be searched")),
            ("curves", _("A point machine's curve")),
        ],
    )
    timezone = forms.ChoiceField(label=_("Time zone"))
    encoding = forms.ChoiceField(label=_("Encoding"), required=False)
    date_order = forms.ChoiceField(
        label=_("Order of dates"),
        required=False,
        choices=[
            _FROM_THE_FILE,
            ("dmy", _("Day first")),
            ("mdy", _("Month first")),
            ("ymd", _("Year first")),
        ],
    )
    repeated_hour = forms.ChoiceField(
        label=_("The hour that autumn repeats"),
        required=False,
        choices=[_FROM_THE_FILE, ("first", _("Summer time")), ("second", _("Winter time"))],
    )
    on = forms.CharField(label=_("Words for on, with commas"), required=False)
    off = forms.CharField(label=_("Words for off, with commas"), required=False)
    open_rows = forms.ChoiceField(
        label=_("Rows with no end"),
        choices=[("keep", _("Keep as open faults")), ("skip", _("Leave out"))],
    )
    sheet = forms.ChoiceField(label=_("Sheet"), required=False)
    skip_bad_rows = forms.BooleanField(
        label=_("Leave out rows that cannot be read"), required=False
    )
    save_as = forms.CharField(
        label=_("Save these settings as a profile named"), required=False, max_length=100
    )

    def __init__(self, options: ImportOptions, preview: Preview, data: Any = None) -> None:
        profile, site = preview.profile, Site.objects.filter(code=options.site).first()
        initial: dict[str, Any] = msgspec.structs.asdict(profile) | {
            **{f"column_{field}": name for field, name in profile.columns.items()},
            "timezone": profile.timezone or (site.timezone if site else ""),
            "on": ", ".join(profile.on),
            "off": ", ".join(profile.off),
            "open_rows": options.open_rows,
            "sheet": options.sheet,
            "skip_bad_rows": options.skip_bad_rows,
        }
        super().__init__(data, initial=initial)
        self._options, self._profile = options, profile
        zones = sorted({*available_timezones(), initial["timezone"]} - {"", "localtime"})
        encodings = ["utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "cp852", profile.encoding]
        _offer(self, "timezone", [("", "—"), *_same(zones)])
        _offer(self, "encoding", [_FROM_THE_FILE, *_same(encodings)])
        _offer(self, "sheet", [("", _("All with these columns")), *_same(preview.sheets)])
        if len(preview.sheets) < 2 and not options.sheet:
            del self.fields["sheet"]
        for field in () if preview.native or preview.problem else FIELDS:
            names = [*preview.columns, profile.columns.get(field, "")]
            self.fields[f"column_{field}"] = forms.ChoiceField(
                label=_FIELD_LABELS[field], required=False, choices=[("", "—"), *_same(names)]
            )

    def columns(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith("column_")]

    def conventions(self) -> list[forms.BoundField]:
        columns = {field.name for field in self.columns()}
        return [field for field in self if field.name not in columns]

    def mark_options_named_in(self, messages: Iterable[str]) -> None:
        """Label the fields whose command-line options the importer's messages name."""
        named = set(re.findall(r"--[a-z-]+", " ".join(messages)))
        for field in self.conventions():
            if (option := f"--{field.name.replace('_', '-')}") in named:
                field.help_text = field.field.help_text = option

    def clean_save_as(self) -> str:
        if (name := self.cleaned_data["save_as"]).lower() in map(str.lower, profile_names()):
            raise forms.ValidationError(_("A profile of this name exists: choose another name."))
        return str(name)

    def options(self, user: User, *, dry_run: bool) -> ImportOptions:
        """The import options as chosen. Raises InputError."""
        chosen = self.cleaned_data
        settings = {
            **{name: chosen[name] for name in ("timezone", "encoding")},
            **{name: chosen[name] or None for name in ("rows", "date_order", "repeated_hour")},
            **{name: _listed(chosen[name]) for name in ("on", "off")},
        }
        if self.columns():
            settings["columns"] = {field: chosen[f"column_{field}"] for field in FIELDS}
        return replace(
            self._options,
            profile=ImportProfile(**msgspec.structs.asdict(self._profile) | settings),
            sheet=chosen.get("sheet", ""),
            open_rows=chosen["open_rows"],
            skip_bad_rows=chosen["skip_bad_rows"],
            dry_run=dry_run,
            actor=user.get_username(),
            trusted=may_import(user, self._options.site, Right.ADMINISTER),
        )


class WithdrawalForm(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=500)


def _offer(form: forms.Form, name: str, choices: list[Any]) -> None:
    field = form.fields[name]
    assert isinstance(field, forms.ChoiceField)
    field.choices = choices


def _same(values: list[str]) -> list[tuple[str, str]]:
    return [(value, value) for value in dict.fromkeys(values) if value]


def _listed(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]
