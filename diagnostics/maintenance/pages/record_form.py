"""The form that signs a fault record: from an alarm, by telephone, or as a correction."""

import re
from datetime import timedelta
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from msgspec.structs import asdict

from diagnostics.alarms.queries import find_alarm
from diagnostics.maintenance.book import signing
from diagnostics.maintenance.book.lists import lists_of
from diagnostics.maintenance.book.queries import records_of, restored_at
from diagnostics.maintenance.book.sheets import trouble_rows
from diagnostics.maintenance.entries import known_element
from diagnostics.maintenance.events import FaultData, Trouble
from diagnostics.maintenance.models import Asset, FaultRecord
from diagnostics.maintenance.pages.forms import (
    LineField,
    NoteField,
    RevisionForm,
    TimeField,
    chips,
    form_methods,
    saved,
    show,
)
from diagnostics.maintenance.printing import minute
from diagnostics.maintenance.troubles import troubles_of
from diagnostics.maintenance.words import listed
from diagnostics.models import Alarm
from journal import times
from journal.access import Right, site_view
from journal.errors import InputError
from journal.models import Site
from presentation.typed_time import read_time

_NO_FAULT = "no fault found"
_CLOCK = forms.TextInput({"placeholder": "--:--", "autocomplete": "off"})
# The fields that go into the record as they are.
_PLAIN = (
    *("reported_at", "attended_at", "restored_at", "reported_by", "symptom", "kept_working"),
    *("part", "remedy", "wrong_side", "trains_held", "party", "disputed", "note"),
    *("cancelled", "reason"),
)


class RecordForm(RevisionForm):
    covers = forms.MultipleChoiceField(
        label=_("It covers"), required=False, widget=forms.CheckboxSelectMultiple
    )
    tickets = forms.CharField(required=False, widget=forms.HiddenInput)
    elements = LineField(
        _("Elements that raised no alarm"),
        suggestions="elements",
        max_length=2_000,
        help_text=_("Put commas between them. They are down from “Reported” until “Restored”."),
    )
    whole_site = forms.BooleanField(label=_("Whole site"), required=False)
    symptom = LineField(_("What was wrong"))
    reported_by = LineField(_("Reported by"))
    kept_working = forms.BooleanField(label=_("It went on working"), required=False)
    reported_at = TimeField(_("Reported"), required=True)
    attended_at = TimeField(_("Attended"), widget=_CLOCK)
    restored_at = TimeField(_("Restored"), widget=_CLOCK)
    part = chips(_("Failed part"))
    cause = chips(_("Cause"))
    remedy = chips(_("Remedy"))
    serial = LineField(_("Serial number of the new part"))
    wrong_side = forms.BooleanField(
        label=_("Wrong-side failure: it could have endangered a train or the road"), required=False
    )
    trains_held = forms.IntegerField(
        label=_("Trains held"), required=False, min_value=0, max_value=100_000
    )
    party = forms.ChoiceField(label=_("Responsible party"), required=False)
    disputed = forms.BooleanField(label=_("That party disputes it"), required=False)
    note = NoteField()
    reason = LineField(_("Reason for the correction"))
    cancelled = forms.BooleanField(label=_("This was entered by mistake"), required=False)

    def __init__(
        self, request: HttpRequest, site: Site, alarm: Alarm | None, record: FaultRecord | None
    ) -> None:
        self.record = record
        start = record.facts.reported_at if record else alarm.raised_at if alarm else times.now()
        offered = [*filter(None, [alarm]), *signing.neighbours(site, start, alarm)]
        self.alarms = {each.id: each for each in offered}
        initial = self._initial(site, alarm) | {"tickets": "\n".join(e.ticket for e in offered)}
        initial.setdefault("elements", request.GET.get("element", ""))
        super().__init__(request, site, initial)
        # An alarm that the page offered may have moved since, or others may have crowded it out.
        for id in request.POST.getlist("covers")[:200]:
            if id not in self.alarms and (found := find_alarm(site, id, times.now())):
                self.alarms[id] = found
        self._offer(alarm.element if alarm else record.element if record else initial["elements"])

    def _initial(self, site: Site, alarm: Alarm | None) -> dict[str, Any]:
        if self.record:
            facts = self.record.facts
            return asdict(facts) | {
                "covers": [str(index) for index in range(len(facts.troubles))],
                "cause": _NO_FAULT if facts.no_fault_found else facts.cause,
                "restored_at": restored_at(self.record),
                "reason": "",
            }
        if alarm is None:
            return {"reported_at": times.now()}
        own = [e for e in self.alarms.values() if e == alarm or signing.belongs_with(e, alarm)]
        return asdict(signing.draft(site, own)) | {"covers": [each.id for each in own]}

    def _offer(self, element: str) -> None:
        lists = lists_of(self.site)
        fitted = Asset.standing(site=self.site, element=element, is_open=True).order_by("number")
        lists["parts"][:0] = [each.facts.part for each in fitted]
        choices = {}
        for name, key in zip(("part", "cause", "remedy", "party"), lists, strict=True):
            entries = dict.fromkeys([*lists[key], self.initial.get(name)])
            choices[name] = [(each, listed(each)) for each in entries if each and each != _NO_FAULT]
        choices["cause"].append((_NO_FAULT, gettext("No fault found")))
        for name in ("part", "remedy") if self.record else ():
            choices[name].append(("", "–"))
        choices["party"].insert(0, ("", "–"))
        signed = trouble_rows(self.record) if self.record else []
        choices["covers"] = [(str(at), f"{r[0]}: {r[1]}, {r[2]}") for at, r in enumerate(signed)]
        choices["covers"] += [
            (id, f"{each}, {minute(each.raised_at, self.site)}") for id, each in self.alarms.items()
        ]
        for name, own in choices.items():
            self.fields[name].choices = own  # type: ignore[attr-defined]

    def clean(self) -> None:
        """A bare time of day is the first such since the report, however long ago that was."""
        typed = self.cleaned_data
        for name in ("attended_at", "restored_at") if typed.get("reported_at") else ():
            if typed.get(name) and (written := read_time(self.data[name])).day is None:
                near = written.end(self.site.zone, typed["reported_at"] - timedelta(minutes=1))
                typed[name] = max(near, typed["reported_at"])

    def sign(self, actor: str) -> int:
        self.check_revision(self.record)
        typed = self.cleaned_data
        is_unfounded = typed["cause"] == _NO_FAULT
        facts = FaultData(
            troubles=self._troubles(),
            cause="" if is_unfounded else typed["cause"],
            no_fault_found=is_unfounded,
            **{name: typed[name] for name in _PLAIN},
        )
        seen = typed["tickets"].splitlines()
        return signing.sign_record(
            self.site,
            facts,
            actor=actor,
            revises=self.record,
            new_serial=typed["serial"],
            seen=seen,
        )

    def _troubles(self) -> list[Trouble]:
        typed, ticked = self.cleaned_data, self.cleaned_data["covers"]
        signed = self.record.facts.troubles if self.record else []
        troubles = [each for index, each in enumerate(signed) if str(index) in ticked]
        troubles += troubles_of(self.site, [e for id, e in self.alarms.items() if id in ticked])
        names = [*_element_list(self.site, typed["elements"]), *[""] * typed["whole_site"]]
        covered = {each.element for each in troubles}
        return troubles + [Trouble(e, typed["reported_at"]) for e in names if e not in covered]


def _element_list(site: Site, typed: str) -> list[str]:
    try:
        # A name may itself hold a comma.
        return [known_element(site, typed)]
    except InputError:
        names = [each.strip() for each in re.split("[,;]", typed) if each.strip()]
        return list(dict.fromkeys(known_element(site, each) for each in names))


@site_view(Right.MAINTAIN)
@form_methods
def new_record(request: HttpRequest, site: Site) -> HttpResponse:
    alarm = find_alarm(site, request.GET.get("alarm", ""), times.now())
    is_first_look = request.method != "POST" and "again" not in request.GET
    if alarm and is_first_look and (known := records_of(alarm).last()):
        return redirect(known)
    title = gettext("Fault record") if alarm else gettext("Enter a telephoned fault")
    return _page(request, RecordForm(request, site, alarm, None), title, alarm)


@site_view(Right.MAINTAIN)
@form_methods
def correct_record(request: HttpRequest, site: Site, record: int) -> HttpResponse:
    known = get_object_or_404(FaultRecord.standing(site=site, number=record))
    return _page(request, RecordForm(request, site, None, known), str(known), None)


def _page(request: HttpRequest, form: RecordForm, title: str, alarm: Alarm | None) -> HttpResponse:
    numbers = []
    if saved(request, form, lambda actor: numbers.append(form.sign(actor))):
        return redirect("maintenance:record", form.site.code, *numbers)
    is_by_hand = not alarm and (
        not form.record or not all(e.code for e in form.record.facts.troubles)
    )
    return show(request, form.site, "record_form", title=title, form=form, is_by_hand=is_by_hand)
