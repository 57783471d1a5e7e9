"""Everything that the availability page and its workbook show for one query."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta

from django.utils.translation import gettext as _

from presentation.charts import Chart
from reports.acknowledgement import mean_wait_s, waits
from reports.content import WHOLE_SITE, ElementLine
from reports.display import wording
from reports.display.chart import availability_chart
from reports.display.figure_tables import (
    FIGURES,
    MAIN_FIGURES,
    FigureTables,
    KeyFigure,
    worst_first,
)
from reports.display.links import Links
from reports.display.table import ReportTable
from reports.display.workbook import Fact, workbook
from reports.outages import longest_outages
from reports.pages.figure_details import FigureDetails
from reports.periods import local_day
from reports.query import AvailabilityQuery
from reports.targets import targets
from reports.trend import trend

_ROWS_ON_PAGE = 25
_ROWS_OF_A_FEW_ELEMENTS = 200
_ROWS_IN_WORKBOOK = 20_000


class AvailabilityPage:
    def __init__(self, query: AvailabilityQuery, now: datetime) -> None:
        site = query.site
        self.query = query
        self.measured = query.measure(now)
        self.total = self.measured.total
        self.links = Links(site, query.given)
        self._waits = {
            element: waited
            for element, waited in waits(site, query.period, now).items()
            if element in self.measured.elements or not query.narrowed
        }
        self._tables = FigureTables(site.zone, self.links, targets(site), MAIN_FIGURES, self._waits)
        kinds = {identity.kind for identity in self.measured.identities.values()}
        of_one_kind = query.narrowed and len(kinds) == 1
        self.target = self._tables.target_for(kinds.pop() if of_one_kind else WHOLE_SITE)

    def verdict(self) -> str:
        return wording.verdict(self.total, self.target)

    def definition(self) -> str:
        return wording.definition()

    def key_figures(self) -> list[KeyFigure]:
        return self._tables.key_figures(self.total, self.target, mean_wait_s(self._waits.values()))

    def chart(self) -> Chart:
        return availability_chart(trend(self.measured), self.target, self.links)

    def groups(self) -> list[ReportTable]:
        lines = self.measured.lines
        return [self._tables.groups("kind", lines), self._tables.groups("station", lines)]

    def equipment(self) -> list[ElementLine]:
        lines = self.measured.lines
        return worst_first(line for line in lines if line.in_totals or self.query.narrowed)

    def elements(self, lines: Iterable[ElementLine]) -> ReportTable:
        return self._tables.elements(_("Elements, worst first"), lines, _("No elements yet."))

    def details(self, most_rows: int | None = None) -> list[ReportTable]:
        most_rows = most_rows or (_ROWS_OF_A_FEW_ELEMENTS if self.query.narrowed else _ROWS_ON_PAGE)
        behind = FigureDetails(self.measured, self.links, most_rows)
        outages = self._tables.outages(*longest_outages(self.measured, most_rows))
        return [outages, behind.faults(), behind.windows(), behind.unobserved()]

    def fault_events_url(self) -> str:
        return self.links.search(type="fault")

    def workbook(self) -> bytes:
        site, period = self.query.site, self.query.period
        facts: list[Fact] = [
            (_("Site"), site.name + (f" ({_('Simulated')})" if site.simulated else "")),
            (_("From"), period.start.astimezone(site.zone)),
            (_("To"), period.end.astimezone(site.zone)),
            (_("Time zone"), site.timezone),
            (_("Target"), self.target),
        ]
        tables = replace(self._tables, shown=tuple(FIGURES))
        sheets = [
            tables.elements(_("Elements"), self.equipment()),
            tables.groups("kind", self.measured.lines),
            tables.groups("station", self.measured.lines),
            *self.details(_ROWS_IN_WORKBOOK),
        ]
        return workbook(facts, self.total, trend(self.measured), sheets)

    def file_name(self, extension: str) -> str:
        site, period = self.query.site, self.query.period
        first_day = local_day(site.zone, period.start)
        last_day = local_day(site.zone, period.end - timedelta(microseconds=1))
        return f"lineside-{site.code}-availability-{first_day}-{last_day}.{extension}"
