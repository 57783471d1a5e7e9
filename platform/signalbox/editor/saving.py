"""Records a drawn layout as a new version, for the time that its author chooses."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from django import forms
from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from history.correcting import ALWAYS, Period, element_correction
from history.events import history_of
from history.layouts import loaded_at
from interlocking.layout.model import Layout
from journal import times
from journal.append import append
from journal.errors import InputError
from journal.models import Site
from presentation.forms import typed_instant
from signalbox.layouts import layout_event, load_layout_into

DRAWN_KINDS = ("section", "point", "signal", "derailer", "crossing")


class VersionForm(forms.Form):
    """Why and since when a new version holds, and which renamed elements keep their history."""

    WRONG, CHANGED = "wrong", "changed"

    holds = forms.ChoiceField(
        choices=[(WRONG, WRONG), (CHANGED, CHANGED)],
        error_messages={
            "required": _("Choose whether the diagram was wrong or the railway changed.")
        },
    )
    since = forms.CharField(required=False)
    reason = forms.CharField(label=_("Reason"), max_length=2000)

    def __init__(
        self, site: Site, data: Any, *, is_first: bool, renamed: Sequence[tuple[str, str]]
    ) -> None:
        super().__init__(data)
        self.site, self.is_first = site, is_first
        if is_first or site.simulated:
            del self.fields["holds"], self.fields["since"]
            self.fields["reason"].required = False
        logged = logged_elements(site, (name for pair in renamed for name in pair))
        # Where the log has both names, the drawing was wrong about which is which.
        self.renamed = [(old, new) for old, new in renamed if old in logged and new not in logged]

    def clean_since(self) -> datetime | None:
        typed = self.cleaned_data["since"]
        if typed and self.cleaned_data.get("holds") == self.WRONG:
            raise forms.ValidationError(gettext("A date belongs to “The railway changed”."))
        try:
            return typed_instant(typed, self.site.zone) if typed else None
        except InputError as error:
            raise forms.ValidationError(str(error)) from None

    @property
    def aliases(self) -> list[tuple[str, str, bool]]:
        """Each former and present name that can be joined, and whether the user wants that."""
        ticked = self.data.getlist("alias") if self.is_bound else None  # type: ignore[attr-defined]
        return [(old, new, ticked is None or old in ticked) for old, new in self.renamed]

    def save(self, layout: Layout, actor: str) -> None:
        """Raises InputError, and then has recorded nothing."""
        site = self.site
        reason = self.cleaned_data["reason"] or gettext("Drawn in the editor")
        with transaction.atomic():
            aliases = [
                element_correction(site, new, alias=old, actor=actor, reason=reason)
                for old, new, is_wanted in self.aliases
                if is_wanted
            ]
            if site.simulated:
                load_layout_into(site, layout, actor=actor, reason=reason)
            else:
                append(site, [layout_event(site, layout, actor, self._period(), reason)])
            if aliases:
                append(site, aliases)

    def _period(self) -> Period:
        if self.is_first:
            return ALWAYS
        if self.cleaned_data["holds"] == self.WRONG:
            return present_period(self.site)
        return Period(self.cleaned_data["since"] or times.now())


def present_period(site: Site) -> Period:
    """The time for which the layout in force holds. Other versions were not the ones edited."""
    corrections = history_of(site).corrections
    loaded, now = loaded_at(corrections), times.now()
    own = (each for each in corrections.layouts.periods if each.value == loaded and now < each.end)
    start, end, _loaded = next(own, (times.EARLIEST, times.LATEST, None))
    return Period(start if start > times.EARLIEST else None, end if end < times.LATEST else None)


def logged_elements(site: Site, among: Iterable[str] | None = None) -> dict[str, str]:
    """The kind of each element that can be drawn and has events of its own."""
    events = history_of(site).events().filter(element=OuterRef("name"))
    elements = site.elements.filter(Exists(events), kind__in=DRAWN_KINDS)
    if among is not None:
        elements = elements.filter(name__in=list(among))
    return dict(elements.order_by("name").values_list("name", "kind"))
