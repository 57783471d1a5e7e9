"""Reads a design's figures, for the page and the command alike."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext as _
from msgspec import inspect, structs

from interlocking.design.proposal import Proposal
from presentation.forms import NumberField, number_to_edit
from signalbox.design import words

# Vehicles are about this wide, so two could not pass on tracks that lie closer.
_LEAST_SPACING_M = 3


def _field(kind: inspect.Type, label: Any) -> forms.Field:
    if isinstance(kind, inspect.UnionType):
        kind = kind.types[0]
    if isinstance(kind, inspect.LiteralType):
        choices = [(value, text) for value, text in words.CHOICES.items() if value in kind.values]
        return forms.ChoiceField(label=label, choices=choices, required=False)
    assert isinstance(kind, inspect.IntType | inspect.FloatType)
    number = forms.IntegerField if isinstance(kind, inspect.IntType) else NumberField
    widget = forms.TextInput({"inputmode": "decimal"})
    limits: dict[str, Any] = {"min_value": kind.ge, "max_value": kind.le}
    return number(label=label, required=False, widget=widget, **limits)


class ProposalForm(forms.Form):
    """A design's figures.

    A figure that is not given is that of `base`. One given as empty is the default.
    """

    def __init__(self, given: Mapping[str, Any], base: Proposal) -> None:
        figures = {name: _typed(value) for name, value in structs.asdict(base).items()}
        super().__init__(figures | {name: given[name] for name in figures if name in given})
        described = inspect.type_info(Proposal)
        assert isinstance(described, inspect.StructType)
        for field in described.fields:
            self.fields[field.name] = _field(field.type, words.FIGURES[field.name])
            self.fields[field.name].widget.attrs["placeholder"] = _typed(field.default)

    @property
    def groups(self) -> list[tuple[Any, list[forms.BoundField]]]:
        return [(title, [self[name] for name in group]) for title, group in words.GROUPS.items()]

    @property
    def proposal(self) -> Proposal:
        return Proposal(**{n: v for n, v in self.cleaned_data.items() if v not in (None, "")})

    def clean(self) -> None:
        if self.errors:
            return
        proposal = self.proposal
        for name in ("lowest_speed_kmh", "constant_warning_from_kmh"):
            if (
                proposal.protection == "active"
                and (getattr(proposal, name) or 0) > proposal.speed_kmh
            ):
                self.add_error(name, _("This cannot be above the top speed."))
        if proposal.tracks == 1 and proposal.track_spread_m:
            self.add_error("track_spread_m", _("One track has no distance between axes."))
        least_m = _LEAST_SPACING_M * (proposal.tracks - 1)
        if proposal.spread_m < least_m:
            problem = _("This many tracks need at least %(least)s m between the outer axes.")
            self.add_error("track_spread_m", problem % {"least": least_m})


def _typed(value: object) -> str:
    return (
        "" if value is None else number_to_edit(value) if isinstance(value, float) else str(value)
    )
