import re
from dataclasses import replace
from typing import Any
from zoneinfo import available_timezones

import msgspec
from django import forms
from django.contrib.auth.models import User
from django.db.models import Q
from django.utils.translation import get_language, gettext
from django.utils.translation import gettext_lazy as _

from journal.access import Right, may, sites_for
from journal.errors import InputError
from journal.models import Site
from journal.sites import draft_site, system_site
from loggers.files.importer import ImportOptions
from loggers.files.models import SavedProfile
from loggers.files.preview import Preview
from loggers.files.profile import FIELDS, ImportProfile, find_profile, profile_names
from presentation.forms import NumberField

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
_DAY = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
_FIRST = ("rows", "timezone")
# An option as a message names it, and the word after it.
_OPTION = re.compile(r"(?<![\w'-])--([a-z][a-z-]*[a-z])(?: ('\w+=[^']*'|\w+=[^\s.,]*|[\w|]+))?")
_FROM_THE_FILE = ("", _("Work it out from the file"))


def may_import(user: User, site_code: str, right: Right = Right.MAINTAIN) -> bool:
    """Whether the user may import into this site.

    Only those who administer all sites may create one.
    """
    site = Site.objects.filter(code=site_code).first()
    return may(user, right, site) if site else may(user, Right.ADMINISTER, system_site())


class FileForm(forms.Form):
    file = forms.FileField(
        label=_("Log file"),
        help_text=_("CSV, a workbook, JSON, Parquet or plain text, also in a zip or gzip file"),
    )
    site = forms.ChoiceField(label=_("Site"), required=False)
    new_site = forms.CharField(label=_("Or the code of a new site"), required=False, max_length=64)
    profile = forms.ChoiceField(label=_("Profile"), required=False)

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._user = user
        sites = sites_for(user, Right.MAINTAIN).railway()
        names = profile_names(site.code for site in sites)
        _offer(self, "site", [("", "—"), *((site.code, str(site)) for site in sites)])
        _offer(self, "profile", [("", _("None: suggest the columns")), *_same(names)])
        if not may(user, Right.ADMINISTER, system_site()):
            del self.fields["new_site"]

    def options(self) -> ImportOptions:
        """The import options as chosen. Raises InputError."""
        chosen, typed = self.cleaned_data["site"], self.cleaned_data.get("new_site", "")
        if typed:
            alike = Site.objects.railway().filter(Q(code__iexact=typed) | Q(name__iexact=typed))
            codes = list(alike.order_by("code").values_list("code", flat=True))
            if chosen and chosen not in codes:
                raise InputError(_("Choose a site or type the code of a new one, but not both."))
            chosen = chosen or (typed if typed in codes or not codes else codes[0])
        if not chosen:
            raise InputError(_("Choose a site."))
        draft_site(chosen, "UTC")
        name = self.cleaned_data["profile"]
        if name and name not in profile_names([chosen]):
            # One of another of this user's sites.
            own = sites_for(self._user, Right.MAINTAIN).values("code")
            saved = SavedProfile.objects.filter(name=name, site_code__in=own)[0]
            return ImportOptions(site=chosen, profile=find_profile(name, saved.site_code))
        return ImportOptions(site=chosen, profile=find_profile(name, chosen))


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
    wide = forms.BooleanField(label=_("Each channel has a column of its own"), required=False)
    year = forms.IntegerField(
        label=_("Year, if the dates have none"), required=False, min_value=1970, max_value=2999
    )
    duration_unit = forms.ChoiceField(
        label=_("Unit of the duration"),
        required=False,
        choices=[_FROM_THE_FILE, ("s", "s"), ("min", "min"), ("h", "h")],
    )
    split = forms.CharField(
        label=_("Sign between several elements in a cell"), required=False, max_length=10
    )
    covers = forms.DateField(label=_("First day that the file covers"), required=False, widget=_DAY)
    covers_to = forms.DateField(
        label=_("Last day that the file covers"), required=False, widget=_DAY
    )
    source = forms.CharField(label=_("Name of the logger"), required=False, max_length=255)
    element = forms.CharField(
        label=_("Element, if the file names none"), required=False, max_length=255
    )
    at = forms.CharField(label=_("Time of curves that have none"), required=False, max_length=50)
    interval_ms = NumberField(label=_("Milliseconds between samples"), required=False)
    pattern = forms.CharField(
        label=_("Pattern of a line (regular expression)"), required=False, max_length=2_000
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
            "covers": options.covers and options.covers[0],
            "covers_to": options.covers and options.covers[1],
            "at": options.at,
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

    def first(self) -> list[forms.BoundField]:
        """The fields that everybody must look at."""
        return [self[name] for name in _FIRST]

    def conventions(self) -> list[forms.BoundField]:
        shown = {*_FIRST, *(field.name for field in self.columns())}
        return [field for field in self if field.name not in shown]

    def worded(self, message: str) -> str:
        """An importer's message, with the page's fields in place of command-line options.

        The fields that it names are marked.
        """
        return _OPTION.sub(self._field_for_option, message)

    def _field_for_option(self, found: re.Match[str]) -> str:
        name, word = found[1].replace("-", "_"), found[2] or ""
        if name == "map" and "=" in word:
            field, _equals, column = word.strip("'").partition("=")
            label = str(_FIELD_LABELS.get(field, field))
            return _quoted(label if column == "COLUMN" else f"{label}: {column}")
        if name not in self.fields:
            return found[0]
        own = self.fields[name]
        own.help_text = _("The message above names this.")
        if choice := dict(getattr(own, "choices", ())).get(word) if word else None:
            return _quoted(f"{own.label}: {choice}")
        is_placeholder = not word or word == "WORD" or "|" in word
        return _quoted(str(own.label)) + ("" if is_placeholder else f" {word}")

    def clean(self) -> None:
        if bool(self.cleaned_data.get("covers")) != bool(self.cleaned_data.get("covers_to")):
            self.add_error("covers_to", _("Give both the first and the last day, or neither."))

    def clean_save_as(self) -> str:
        taken = profile_names([self._options.site])
        if (name := self.cleaned_data["save_as"]).lower() in map(str.lower, taken):
            raise forms.ValidationError(_("A profile of this name exists: choose another name."))
        return str(name)

    def options(self, user: User, *, dry_run: bool) -> ImportOptions:
        """The import options as chosen. Raises InputError."""
        chosen = self.cleaned_data
        settings = {
            **{name: chosen[name] for name in ("timezone", "encoding", "wide", "split")},
            **{name: chosen[name] for name in ("year", "element", "interval_ms", "pattern")},
            "duration_unit": chosen["duration_unit"] or None,
            "source": chosen["source"] or self._profile.source,
            **{name: chosen[name] or None for name in ("rows", "date_order", "repeated_hour")},
            **{name: _listed(chosen[name]) for name in ("on", "off")},
        }
        if chosen["pattern"] != self._profile.pattern:
            # The columns that the page offered are gone, and the new ones are yet to be seen.
            settings["columns"] = {}
        elif self.columns():
            settings["columns"] = {field: chosen[f"column_{field}"] for field in FIELDS}
        return replace(
            self._options,
            profile=ImportProfile(**msgspec.structs.asdict(self._profile) | settings),
            sheet=chosen.get("sheet", ""),
            open_rows=chosen["open_rows"],
            skip_bad_rows=chosen["skip_bad_rows"],
            covers=(chosen["covers"], chosen["covers_to"]) if chosen["covers"] else None,
            at=chosen["at"],
            language=get_language() or "",
            dry_run=dry_run,
            actor=user.get_username(),
            trusted=may_import(user, self._options.site, Right.ADMINISTER),
        )


class WithdrawalForm(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=500)


def _quoted(label: str) -> str:
    return gettext("“{label}”").format(label=label)


def _offer(form: forms.Form, name: str, choices: list[Any]) -> None:
    field = form.fields[name]
    assert isinstance(field, forms.ChoiceField)
    field.choices = choices


def _same(values: list[str]) -> list[tuple[str, str]]:
    return [(value, value) for value in dict.fromkeys(values) if value]


def _listed(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]
