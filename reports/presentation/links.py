"""Where a figure leads."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from urllib.parse import urlencode

from django.urls import reverse
from django.utils.translation import gettext as _

from journal.times import format_instant
from reports.presentation.table import Cell
from reports.question import UNNAMED


@dataclass(frozen=True)
class Links:
    """`query` is the availability page's: the period, and whatever narrows it."""

    site_code: str
    query: dict[str, str] = field(default_factory=dict)

    def availability(self, **changed: str) -> str:
        return f"{self._availability_page}?{urlencode(self.query | changed)}"

    def search(self, **filters: str) -> str:
        query = {"site": self.site_code, **self.query, **filters}
        named = {name: value for name, value in query.items() if value != UNNAMED}
        return f"{reverse('desk:search')}?{urlencode(named)}"

    def event(self, position: int) -> str:
        return reverse("desk:event", args=[self.site_code, position])

    def element_cell(self, name: str) -> Cell:
        if not name:
            return Cell(_("Whole site"))
        page = reverse("desk:element", args=[self.site_code])
        return Cell(name, f"{page}?{urlencode({'name': name})}")

    def replay(self, instant: datetime, element: str) -> str:
        query = urlencode({"at": format_instant(instant), "element": element})
        return f"{reverse('signalbox:replay', args=[self.site_code])}?{query}"

    @cached_property
    def _availability_page(self) -> str:
        return reverse("reports:availability", args=[self.site_code])
