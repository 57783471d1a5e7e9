"""The page that makes, changes and ends a test plan."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _
from msgspec.structs import asdict

from diagnostics.maintenance import words
from diagnostics.maintenance.assets.register import stored_part
from diagnostics.maintenance.entries import today
from diagnostics.maintenance.events import Measurement, PlanData
from diagnostics.maintenance.pages.forms import (
    DayField,
    LineField,
    NoteField,
    SiteForm,
    form_methods,
    saved,
    show,
)
from diagnostics.maintenance.periodic.actions import end_plan, plan_test
from diagnostics.maintenance.periodic.due import Plan, plans_at
from diagnostics.maintenance.periodic.examples import example_plans
from journal import times
from journal.access import Right, site_view
from journal.errors import InputError
from journal.models import Site
from presentation.forms import NumberField, field
from presentation.wording.vocabulary import kind_name

_SPARE_ROWS = 3
_MEMBERS = ("name", "unit", "low", "high")


class PlanForm(SiteForm):
    task = LineField(_("Test"), required=True)
    kind = forms.ChoiceField(label=_("For every"), required=False)
    element = LineField(_("Or only for the element"), suggestions="elements")
    first_due = DayField(label=_("First due"))
    months = forms.IntegerField(
        label=_("Every so many months"), required=False, min_value=0, max_value=600
    )
    days = forms.IntegerField(label=_("And days"), required=False, min_value=0, max_value=9_999)
    operations = forms.IntegerField(
        label=_("Or after so many operations"), required=False, min_value=1, max_value=10**9
    )
    part = LineField(_("Counted afresh when this part is replaced"))
    checklist = NoteField(_("Checklist"), rows=4, help_text=_("One step on each line."))

    def __init__(self, request: HttpRequest, site: Site, element: str, plan: PlanData | None):
        super().__init__(request, site, _initial(site, element, plan))
        kinds = {*site.elements.values_list("kind", flat=True), self.initial.get("kind", "")}
        choices = sorted((each, kind_name(each)) for each in kinds - {""})
        self.fields["kind"].choices = [("", "–"), *choices]  # type: ignore[attr-defined]
        self.own_names = list(self.fields)
        self.count = len(plan.measurements if plan else ()) + _SPARE_ROWS
        for row in range(self.count):
            self.fields[f"name_{row}"] = LineField(_("Value to measure"))
            self.fields[f"unit_{row}"] = LineField(pgettext_lazy("of measure", "Unit"))
            self.fields[f"low_{row}"] = NumberField(label=_("At least"), required=False)
            self.fields[f"high_{row}"] = NumberField(label=_("At most"), required=False)

    def own_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.own_names]

    def measurement_rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{name}_{row}"] for name in _MEMBERS] for row in range(self.count)]

    def plan(self) -> PlanData:
        typed = self.cleaned_data
        rows = [Measurement(*(typed[f"{n}_{row}"] for n in _MEMBERS)) for row in range(self.count)]
        measurements = [each for each in rows if each != Measurement("")]
        if len({each.name for each in measurements} - {""}) < len(measurements):
            raise InputError(gettext("Give each value to measure a name of its own."))
        if any(e.low is not None and e.high is not None and e.low > e.high for e in measurements):
            raise InputError(gettext("A lower limit lies above its upper limit."))
        period = "".join(f"{typed[n]}{n[0].upper()}" for n in ("months", "days") if typed[n])
        steps = (" ".join(line.split()) for line in typed["checklist"].splitlines())
        return PlanData(
            task=typed["task"],
            first_due=typed["first_due"],
            every=period and f"P{period}",
            kind=typed["kind"],
            operations=typed["operations"],
            part=stored_part(typed["part"]),
            checklist=list(dict.fromkeys(filter(None, steps))),
            measurements=measurements,
        )


def _initial(site: Site, element: str, plan: PlanData | None) -> dict[str, Any]:
    if plan is None:
        return {"element": element, "first_due": today(site)}
    months, days = times.parse_period(plan.every) if plan.every else (0, 0)
    initial = asdict(plan) | {"element": element, "months": months or None, "days": days or None}
    for row, each in enumerate(plan.measurements):
        initial |= {f"{name}_{row}": getattr(each, name) for name in _MEMBERS}
    return initial | {"checklist": "\n".join(plan.checklist), "part": words.listed(plan.part)}


@site_view(Right.MAINTAIN)
@form_methods
def plan_page(request: HttpRequest, site: Site) -> HttpResponse:
    plan, examples = _named_plan(request, site), example_plans(today(site))
    if plan and request.method == "POST" and field(request, "end"):
        end_plan(site, plan, actor=request.user.get_username())
        messages.success(request, gettext("Recorded."))
        return redirect("maintenance:plans", site.code)
    example = next((each for each in examples if each.kind == request.GET.get("example")), None)
    form = PlanForm(request, site, request.GET.get("element", ""), plan.facts if plan else example)
    # Results are filed under these, so another name would be another plan.
    for name in ("task", "kind", "element") if plan else ():
        form.fields[name].disabled = True
    if plan and plan.element:
        form.initial["kind"] = ""

    def save(actor: str) -> None:
        plan_test(site, form.cleaned_data["element"], form.plan(), actor=actor)

    if saved(request, form, save):
        return redirect("maintenance:plans", site.code)
    title = plan.task if plan else _("Add a plan")
    return show(request, site, "plan", title=title, form=form, plan=plan, example=example)


def _named_plan(request: HttpRequest, site: Site) -> Plan | None:
    task, element, kind = (request.GET.get(name, "") for name in ("task", "element", "kind"))
    for plan in plans_at(site, times.LATEST):
        if (plan.task, plan.element) == (task, element) and (element or plan.facts.kind == kind):
            return plan
    return None
