"""Where a figure leads."""

from dataclasses import dataclass, field
from datetime import datetime

from django.utils.translation import gettext as _

from journal.models import Site
from presentation.links import event_url, page_url, replay_url
from reports.display.table import Cell
from reports.query import UNNAMED


@dataclass(frozen=True)
class Links:
    """The addresses that a site's figures link to.

    `query` is the availability page's: the period, and whatever narrows it.
    """

    site: Site
    query: dict[str, str] = field(default_factory=dict)

    def availability(self, **changed: str) -> str:
        return page_url("reports:availability", self.site, **self.query | changed)

    def search(self, **filters: str) -> str:
        named = {name: value for name, value in (self.query | filters).items() if value != UNNAMED}
        return page_url("search", self.site, **named)

    def event(self, position: int) -> str:
        return event_url(self.site, position)

    def element_cell(self, name: str) -> Cell:
        if not name:
            return Cell(_("Whole site"))
        return Cell(name, page_url("element", self.site, name=name))

    def replay(self, instant: datetime, element: str) -> str:
        return replay_url(self.site, instant, element)
