"""The form on which a rule is made."""

from collections import defaultdict
from difflib import get_close_matches
from typing import Any, cast

from django import forms
from django.utils.text import capfirst
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from diagnostics.models import Severity
from diagnostics.rules.definition import (
    CONDITION_COUNTS,
    FOLLOWS,
    LASTS,
    LONGEST_LIMIT_S,
    LONGEST_NAME,
    STATES_BY_KIND,
    TOGETHER,
    Condition,
    Rule,
)
from history.corrections import Corrections, plain_name
from history.models import Mention
from journal.models import Site
from presentation.forms import NumberField
from presentation.wording.vocabulary import kind_name, state_name

USUAL_DAYS = 30

_UNITS_S = {"h": 3600, "min": 60, "s": 1}
_SEVERITIES = (Severity.WARNING, Severity.DISTURBANCE, Severity.FAULT)
# For each kind of rule: what stands before each condition, and before the limit.
_LEADS = {
    FOLLOWS: (_("After this"), _("this must follow"), _("within")),
    TOGETHER: (_("This"), _("and this"), _("are never together for longer than")),
    LASTS: (_("This"), _("lasts no longer than")),
}


def reporting_elements(site: Site) -> dict[str, list[str]]:
    """The elements that a rule can name, each with the kinds of state that it has."""
    kinds = defaultdict(set)
    types = [f"{kind}.changed" for kind in STATES_BY_KIND]
    reported = Mention.objects.filter(site=site, type__in=types).values_list("element", "type")
    for name, type in reported:
        kinds[name].add(type.removesuffix(".changed"))
    for name, kind in site.elements.filter(kind__in=STATES_BY_KIND).values_list("name", "kind"):
        kinds[name].add(kind)
    return {name: sorted(kinds[name]) for name in sorted(kinds)}


def initial_for(rule: Rule) -> dict[str, Any]:
    unit = next((u for u, s in _UNITS_S.items() if rule.limit_s and not rule.limit_s % s), "s")
    initial = {"name": rule.name, "severity": rule.severity, "unit": unit}
    for number, each in enumerate(rule.conditions):
        initial[f"element{number}"] = each.element
        initial[f"sense{number}"] = "not" if each.negated else "is"
        initial[f"state{number}"] = f"{each.kind}:{each.state}"
    return initial | {"limit": rule.limit_s / _UNITS_S[unit]}


class RuleForm(forms.Form):
    """A rule of one kind. The name is asked for only when it is saved."""

    limit = NumberField(min_value=0)
    unit = forms.ChoiceField(label=_("Unit"), choices=[(u, u) for u in reversed(_UNITS_S)])
    name = forms.CharField(
        label=_("Name of the rule"),
        max_length=LONGEST_NAME,
        required=False,
        help_text=_("Its alarms and its trend bear this name, so it cannot be changed later."),
    )
    severity = forms.ChoiceField(label=_("Severity of its alarms"), initial=Severity.DISTURBANCE)
    past = forms.BooleanField(
        label=_("Judge the past by it too"),
        required=False,
        initial=True,
        help_text=_("Past breaches become alarms, and the trend starts with a history."),
    )
    days = forms.TypedChoiceField(
        label=_("Period to try"),
        coerce=int,
        initial=USUAL_DAYS,
        choices=[(days, f"{days} d") for days in (1, 7, USUAL_DAYS, 365)],
    )

    def __init__(
        self, kind: str, elements: dict[str, list[str]], corrections: Corrections, **options: Any
    ) -> None:
        super().__init__(**options)
        self.kind, self.elements, self._corrections = kind, elements, corrections
        self.fields["limit"].label = _LEADS[kind][-1]
        cast(forms.ChoiceField, self.fields["severity"]).choices = [
            (each.value, capfirst(each.label)) for each in _SEVERITIES
        ]
        present = {kind for kinds in elements.values() for kind in kinds}
        states = [
            (kind_name(kind), [(f"{kind}:{state}", state_name(kind, state)) for state in states])
            for kind, states in STATES_BY_KIND.items()
            if kind in present
        ]
        senses = [("is", pgettext_lazy("rule", "is")), ("not", pgettext_lazy("rule", "is not"))]
        for number in range(CONDITION_COUNTS[kind]):
            attributes = {"list": "elements", "autocomplete": "off", "placeholder": _("Element")}
            self.fields[f"element{number}"] = forms.CharField(
                label=_LEADS[kind][number], widget=forms.TextInput(attrs=attributes)
            )
            self.fields[f"sense{number}"] = forms.ChoiceField(
                choices=senses, widget=forms.Select(attrs={"aria-label": _("Is or is not")})
            )
            self.fields[f"state{number}"] = forms.ChoiceField(
                choices=[("", _("State")), *states],
                widget=forms.Select(attrs={"aria-label": _("State")}),
            )
        self.fields["unit"].widget.attrs["aria-label"] = _("Unit")

    @property
    def rows(self) -> list[list[forms.BoundField]]:
        """The fields that make the rule's sentence, line by line."""
        conditions = [
            [self[f"{part}{number}"] for part in ("element", "sense", "state")]
            for number in range(CONDITION_COUNTS[self.kind])
        ]
        return [*conditions, [self["limit"], self["unit"]]]

    @property
    def rule(self) -> Rule:
        """The rule of a valid form."""
        asked = self.cleaned_data
        return Rule(
            name=plain_name(asked["name"]),
            kind=self.kind,  # type: ignore[arg-type]
            conditions=tuple(asked["conditions"]),
            limit_s=asked["limit_s"],
            severity=asked["severity"],
        )

    def clean(self) -> dict[str, Any]:
        asked = self.cleaned_data
        found = [self._condition(number) for number in range(CONDITION_COUNTS[self.kind])]
        conditions = asked["conditions"] = [each for each in found if each]
        if len(conditions) == 2 and conditions[0].element == conditions[1].element:
            self._check_one_element(*conditions)
        if "limit" in asked and "unit" in asked:
            limit_s = asked["limit_s"] = round(asked["limit"] * _UNITS_S[asked["unit"]], 3)
            if limit_s > LONGEST_LIMIT_S:
                self.add_error("limit", gettext("The time can be 7 days at most."))
            elif not limit_s and self.kind != TOGETHER:
                self.add_error("limit", gettext("The time must be above 0."))
        return asked

    def _condition(self, number: int) -> Condition | None:
        asked = self.cleaned_data
        typed, chosen = asked.get(f"element{number}"), asked.get(f"state{number}")
        if not typed:
            return None
        name = self._corrections.name_of(typed)
        if name not in self.elements:
            problem = gettext("No contact or element “%(name)s” reports a state here.")
            by_upper = {each.upper(): each for each in self.elements}
            if close := get_close_matches(name.upper(), by_upper, 3):
                hint = gettext("Similar names: %(names)s.")
                hint %= {"names": ", ".join(map(by_upper.__getitem__, close))}
                self.add_error(f"element{number}", f"{problem % {'name': typed}} {hint}")
            else:
                self.add_error(f"element{number}", problem % {"name": typed})
            return None
        if not chosen:
            return None
        kind, state = chosen.split(":")
        if kind not in self.elements[name]:
            problem = gettext("For %(name)s, choose a state from the group “%(kind)s”.")
            values = {"name": name, "kind": kind_name(self.elements[name][0])}
            self.add_error(f"state{number}", problem % values)
            return None
        return Condition(name, kind, state, asked.get(f"sense{number}") == "not")

    def _check_one_element(self, first: Condition, second: Condition) -> None:
        one, other = set(first.meeting_states), set(second.meeting_states)
        is_void = one <= other if self.kind == FOLLOWS else not one & other
        if is_void and first.kind == second.kind:
            self.add_error(None, gettext("This rule can never be broken: check its two states."))
