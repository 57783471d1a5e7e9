"""Everything that the availability page and its workbook show for one query."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property

from django.utils.translation import gettext as _

from presentation.charts import Chart
from reports.acknowledgement import mean_wait_s, waits
from reports.arithmetic import US_PER_S
from reports.content import WHOLE_SITE, ElementLine
from reports.display import wording
from reports.display.cause_tables import party_table
from reports.display.chart import Share, availability_chart, shares
from reports.display.figure_tables import (
    FIGURES,
    MAIN_FIGURES,
    FigureTables,
    KeyFigure,
    worst_first,
)
from reports.display.links import Links
from reports.display.summary import lead, summary
from reports.display.table import ReportTable
from reports.display.workbook import Fact, workbook
from reports.outages import longest_outages, site_outages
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
        self.target = self.measured.target
        self.verdict = self.measured.judged.verdict(self.target)
        self._kinds = {name: each.kind for name, each in self.measured.identities.items()}

    def lead(self) -> str:
        return lead(self.measured)

    def summary(self) -> str:
        return summary(self.measured)

    @cached_property
    def shares(self) -> list[Share]:
        """The elements with the most down time of their own."""
        history, calculation = self.measured.history, self.measured.calculation
        site_faulty, figures = history.site.faulty, self.measured.elements
        down_s = {
            name: calculation.down_us(each, each.faulty - site_faulty) / US_PER_S
            if site_faulty
            else figures[name].down_s
            for name, each in history.elements.items()
            if each.faulty
        }
        down_s[WHOLE_SITE] = sum(each.down_s for each in site_outages(self.measured))
        return shares(
            (
                wording.element_name(name, self._kinds) or _("Whole site"),
                self.links.availability(element=name) if name else "#outages",
                own_s,
            )
            for name, own_s in down_s.items()
        )

    def parties(self) -> ReportTable:
        return party_table(self.measured.attribution.parties, self.total)

    def movements(self) -> list[ReportTable]:
        by_route = self.measured.by_route
        return [
            self._tables.lost_movements(by_route.lost_movements, self._kinds),
            self._tables.routes(by_route.lines),
        ]

    def definition(self) -> str:
        return wording.definition()

    @cached_property
    def key_figures(self) -> list[KeyFigure]:
        return self._tables.key_figures(
            self.measured.judged, self.target, mean_wait_s(self._waits.values())
        )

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
        late = self._tables.late_windows(self.measured.late_windows).first(most_rows)
        return [outages, behind.faults(), behind.windows(), late, behind.unobserved()]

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
            self.parties(),
            *self.movements(),
            *self.details(_ROWS_IN_WORKBOOK),
        ]
        return workbook(facts, self.total, trend(self.measured), sheets)

    def file_name(self, extension: str) -> str:
        site, period = self.query.site, self.query.period
        first_day = local_day(site.zone, period.start)
        last_day = local_day(site.zone, period.end - timedelta(microseconds=1))
        return f"lineside-{site.code}-availability-{first_day}-{last_day}.{extension}"
