from typing import Any

from django import forms
from django.core import signing
from django.utils.translation import gettext_lazy as _

from interlocking.layout.model import Layout
from interlocking.layout.problems import LayoutError
from interlocking.loader import parse_layout

_MAX_MEGABYTES = 20
_SALT = "layout preview"


class LayoutForm(forms.Form):
    file = forms.FileField(
        label=_("Layout file"),
        help_text=_(
            "A Lineside layout in YAML, railML, OpenStreetMap XML or RailJSON. "
            "Earlier history keeps its own layout."
        ),
        widget=forms.FileInput(attrs={"accept": ".yaml,.yml,.json,.railml,.xml,.osm"}),
    )

    layout: Layout
    warnings: list[str]

    def clean_file(self) -> Any:
        upload = self.cleaned_data["file"]
        if upload.size > _MAX_MEGABYTES * 1_000_000:
            message = _("The file is over %d MB. Load it with: lineside layout load")
            raise forms.ValidationError(message % _MAX_MEGABYTES)
        try:
            self.layout, warnings = parse_layout(upload.read(), upload.name)
        except LayoutError as error:
            raise forms.ValidationError([str(problem) for problem in error.problems]) from None
        self.warnings = [str(warning) for warning in warnings]
        return upload


class ConfirmationForm(forms.Form):
    """Carries a checked layout through its preview, so that the file is not chosen again."""

    checked = forms.CharField(widget=forms.HiddenInput)

    layout: Layout
    warnings: list[str]
    # The fingerprint of the layout that it was compared with.
    compared_with: str

    @staticmethod
    def pack(layout: Layout, warnings: list[str], compared_with: str) -> str:
        checked = [layout.to_document(), warnings, compared_with]
        return signing.dumps(checked, salt=_SALT, compress=True)

    def clean_checked(self) -> None:
        try:
            checked = signing.loads(self.cleaned_data["checked"], salt=_SALT)
        except signing.BadSignature:
            raise forms.ValidationError(_("The form has expired")) from None
        document, self.warnings, self.compared_with = checked
        self.layout = Layout.from_document(document)
