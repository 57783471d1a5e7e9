from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from interlocking.layout.model import Layout
from interlocking.layout.problems import LayoutError, Problem
from interlocking.loader import parse_layout

_MAX_MEGABYTES = 20


class LayoutForm(forms.Form):
    file = forms.FileField(
        label=_("Layout file"),
        help_text=_(
            "A Lineside layout in YAML, or RailJSON. Earlier history keeps its own layout."
        ),
        widget=forms.FileInput(attrs={"accept": ".yaml,.yml,.json"}),
    )

    layout: Layout
    warnings: list[Problem]

    def clean_file(self) -> Any:
        upload = self.cleaned_data["file"]
        if upload.size > _MAX_MEGABYTES * 1_000_000:
            message = _("The file is over %d MB. Load it with: lineside layout load")
            raise forms.ValidationError(message % _MAX_MEGABYTES)
        try:
            self.layout, self.warnings = parse_layout(upload.read(), upload.name)
        except LayoutError as error:
            raise forms.ValidationError([str(problem) for problem in error.problems]) from None
        return upload
