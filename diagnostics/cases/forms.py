"""The form that puts a period into a case, filled in from an alarm or a chart."""

from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.http import Http404, QueryDict
from django.utils.translation import gettext_lazy as _

from diagnostics.alarms.queries import find_alarm
from diagnostics.cases.findings import Subject
from diagnostics.cases.passage import elements_around
from diagnostics.cases.record import LONGEST_TITLE, Case, checked_title
from diagnostics.chart.address import LONGEST, MOST_CHANNELS, View, read_view
from history.events import history_of
from journal import times
from journal.errors import InputError
from journal.models import Site
from presentation.forms import typed_instant

_MARGIN = timedelta(minutes=5)
_LONGEST_ALARM = timedelta(hours=1)


class PeriodForm(forms.Form):
    case = forms.ChoiceField(label=_("Case"), required=False)
    title = forms.CharField(
        label=_("Title of a new case"), max_length=LONGEST_TITLE, required=False
    )
    start = forms.CharField(label=_("From"))
    end = forms.CharField(label=_("To"))
    elements = forms.CharField(
        label=_("Elements"),
        required=False,
        widget=forms.Textarea(attrs={"rows": 4}),
        help_text=_(
            "One on each line. They are drawn in the chart; the rest of the site's events are"
            " kept too."
        ),
    )

    def __init__(
        self, site: Site, cases: list[Case], query: QueryDict, data: QueryDict | None
    ) -> None:
        """Raises InputError for a query that names no chart."""
        self.site, self.cases = site, {each.label: each for each in cases}
        self.chart: View | None = read_view(site, query) if "channel" in query else None
        super().__init__(data, initial=self._initial(query))
        if cases:
            choices = [("", _("A new case")), *((each.label, str(each)) for each in cases)]
            self.fields["case"].choices = choices  # type: ignore[attr-defined]
        else:
            del self.fields["case"]

    def _initial(self, query: QueryDict) -> dict[str, Any]:
        found: dict[str, Any] = {"case": query.get("case", "")}
        elements, period = query.getlist("element"), None
        if self.chart:
            elements, period = [each.element for each in self.chart.channels], self.chart.period
        elif id := query.get("alarm"):
            if (alarm := find_alarm(self.site, id, times.now())) is None:
                raise Http404("No such alarm")
            last = min(alarm.cleared_at or alarm.last_raised_at, alarm.raised_at + _LONGEST_ALARM)
            period = alarm.raised_at - _MARGIN, last + _MARGIN
            elements = elements_around(history_of(self.site), alarm.element, alarm.raised_at)
            found["title"] = str(alarm)[:LONGEST_TITLE]
        if period:
            found |= {"start": self._typed(period[0]), "end": self._typed(period[1])}
        else:
            found |= {"start": query.get("from", ""), "end": query.get("to", "")}
        return found | {"elements": "\n".join(dict.fromkeys(filter(None, elements)))}

    def _typed(self, time: datetime) -> str:
        """A time as people type it, with its offset only where the hour comes twice."""
        local = time.astimezone(self.site.zone)
        text = local.isoformat(
            " ", "milliseconds" if self.chart and time.microsecond else "seconds"
        )
        is_plain = local.replace(fold=0).utcoffset() == local.replace(fold=1).utcoffset()
        return text[: -len("+00:00")] if is_plain else text

    def clean_elements(self) -> list[str]:
        name_of = history_of(self.site).corrections.name_of
        names = list(
            dict.fromkeys(filter(None, map(name_of, self.cleaned_data["elements"].splitlines())))
        )
        if len(names) > MOST_CHANNELS:
            raise forms.ValidationError(
                _("Name at most %(count)d elements.") % {"count": MOST_CHANNELS}
            )
        known = set(self.site.elements.filter(name__in=names).values_list("name", flat=True))
        if unknown := [name for name in names if name not in known]:
            raise forms.ValidationError(
                _("This site has no element “%(name)s”.") % {"name": unknown[0]}
            )
        return names

    def chosen(self) -> tuple[Case | str, Subject]:
        """The case, or the title of a new one, and the period. Raises InputError."""
        typed, zone = self.cleaned_data, self.site.zone
        start = typed_instant(typed["start"], zone)
        end = typed_instant(typed["end"], zone, is_end=True, start=start)
        if end - start > LONGEST:
            raise InputError(str(_("A chart shows two years at most: choose a shorter period.")))
        channels = self.chart.channels if self.chart else []
        kept = [each.key for each in channels if each.element in ("", *typed["elements"])]
        subject = Subject(
            start, end, typed["elements"], kept, self.chart.cursors if self.chart else ()
        )
        return self.cases.get(typed.get("case", "")) or checked_title(typed["title"]), subject
