"""The tables of an issued report."""

from collections.abc import Sequence
from datetime import datetime

from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from diagnostics.wording import describe, title_of
from journal.search.vocabulary import counter_name, number
from reports.content import WHOLE_SITE, Change
from reports.models import Report
from reports.presentation import wording
from reports.presentation.figure_tables import FIGURES, FigureTables, KeyFigure, worst_first
from reports.presentation.links import Links
from reports.presentation.table import Cell, Column, Holds, Table, as_text

_WORST_ELEMENTS = 10
_NOT_UP = ("down_s", "planned_s", "unknown_s")
_LIST_TITLES = {
    "outage_list": gettext_lazy("List of outages"),
    "site_faults": gettext_lazy("Faults of the whole site"),
    "operations": gettext_lazy("Emergency operations"),
    "crossings": gettext_lazy("Crossing warning times"),
    "early_warnings": gettext_lazy("Early warnings"),
}


class ReportTables:
    def __init__(self, report: Report, figures_shown: Sequence[str]) -> None:
        self._report = report
        self._content = content = report.content
        self._findings = content.findings
        period = {"from": report.first_day.isoformat(), "to": report.last_day.isoformat()}
        self.links = Links(report.site.code, period)
        self._figures = FigureTables(content.zone, self.links, content.targets, figures_shown)

    def key_figures(self) -> list[KeyFigure]:
        total, wait_s = self._findings.total, self._content.time_to_acknowledge_s
        return self._figures.key_figures(total, self._report.target, wait_s)

    def body(self, *, for_reading: bool = True) -> list[Table]:
        """For reading, routine operations are left to the table of counters."""
        findings = self._findings
        tables = [
            self._worst_elements(),
            self._figures.outages(findings.outage_list, findings.left_out.get("outage_list", 0)),
            self._site_faults(),
            self._early_warnings(),
            self._operations(for_reading),
            self._counters(),
            self._crossings(),
            self._figures.groups("kind", findings.elements),
            self._figures.groups("station", findings.elements),
        ]
        return [table for table in tables if table]

    def all_elements(self) -> Table:
        return self._figures.elements(_("Elements"), self._findings.elements)

    def changes(self) -> Table:
        columns = [
            Column(_("Element"), Holds.NAME),
            Column(_("Figure"), Holds.NAME),
            Column(_("Before"), Holds.COUNT),
            Column(_("After"), Holds.COUNT),
        ]
        title = _("What changed since revision %(number)d") % {"number": self._report.revision - 1}
        rows = [self._change(change) for change in _telling(self._content.changes)]
        return Table("changes", title, columns, rows, left_out=self._content.changes_left_out)

    def _change(self, change: Change) -> list[Cell]:
        if change.what in FIGURES:
            label, holds, _evidence = FIGURES[change.what]
        else:
            label, holds = _LIST_TITLES[change.what], Holds.COUNT
        before, after = as_text(change.before, holds), as_text(change.after, holds)
        if before == after and holds is Holds.SECONDS:
            before, after = (f"{seconds:.3f} s" for seconds in (change.before, change.after))
        elif before == after and change.what in _LIST_TITLES:
            label = f"{label} ({_('details changed')})"
        return [
            self.links.element_cell(change.element),
            Cell(str(label)),
            Cell(change.before, text=before),
            Cell(change.after, text=after),
        ]

    def _worst_elements(self) -> Table:
        troubled = [
            line
            for line in worst_first(self._findings.elements)[:_WORST_ELEMENTS]
            if line.figures.down_s
            or line.figures.degraded_s
            or line.figures.faults + line.figures.disturbances
        ]
        return self._figures.elements(_("Worst elements"), troubled)

    def _site_faults(self) -> Table:
        columns = [
            Column(_("From"), Holds.INSTANT),
            Column(_("To"), Holds.INSTANT),
            Column(_("Cause"), Holds.PROSE),
        ]
        rows = [
            [
                self._instant(fault.raised_at),
                self._instant(fault.cleared_at) if fault.cleared_at else Cell(None),
                Cell(wording.causes([fault.cause], 1), self.links.event(fault.cause.position)),
            ]
            for fault in self._findings.site_faults
        ]
        return self._list("site_faults", columns, rows)

    def _early_warnings(self) -> Table:
        columns = [
            Column(_("Element"), Holds.NAME),
            Column(_("Since"), Holds.INSTANT),
            Column(_("Warning"), Holds.PROSE),
        ]
        rows = []
        for each in self._findings.early_warnings:
            why = describe(each.code, each.ref, "", each.details, self._content.zone)
            text = ". ".join(filter(None, [title_of(each.code, each.details), why]))
            told = Cell(text, self.links.event(each.position))
            rows.append(
                [self.links.element_cell(each.element), self._instant(each.raised_at), told]
            )
        return self._list("early_warnings", columns, rows, _("No early warnings."))

    def _operations(self, for_reading: bool) -> Table:
        routine = wording.routine_counters(self._findings) if for_reading else {}
        columns = [
            Column(_("Time"), Holds.INSTANT),
            Column(_("Element"), Holds.NAME),
            Column(_("Operation"), Holds.PROSE),
            Column(_("Counter"), Holds.COUNT),
            Column(_("Person"), Holds.NAME),
            Column(_("Reason"), Holds.PROSE),
        ]
        rows = [
            [
                self._instant(each.time),
                self.links.element_cell(each.element),
                Cell(capfirst(counter_name(each.counter)), self.links.event(each.position)),
                Cell(each.value),
                Cell(each.actor or None),
                Cell(each.note or None),
            ]
            for each in self._findings.operations
            if each.note or (each.element, each.counter) not in routine
        ]
        return self._list(
            "operations", columns, rows, "" if routine else _("No emergency operations.")
        )

    def _counters(self) -> Table:
        columns = [
            Column(_("Element"), Holds.NAME),
            Column(_("Operation"), Holds.PROSE),
            Column(_("Opening"), Holds.COUNT),
            Column(_("Closing"), Holds.COUNT),
            Column(_("Uses"), Holds.COUNT),
        ]
        rows = [
            [
                self.links.element_cell(each.element),
                Cell(capfirst(counter_name(each.counter))),
                Cell(each.opening),
                Cell(each.closing),
                Cell(each.uses, self.links.search(type="counter", element=each.element)),
            ]
            for each in self._findings.counters
        ]
        return Table("counters", _("Counters"), columns, rows)

    def _crossings(self) -> Table:
        columns = [
            Column(_("Element"), Holds.NAME),
            Column(_("Closures"), Holds.COUNT),
            Column(_("Shortest"), Holds.SECONDS),
            Column(_("Median"), Holds.SECONDS),
            Column(_("Longest"), Holds.SECONDS),
            Column(_("Time of the shortest"), Holds.INSTANT),
        ]
        rows = [
            [
                self.links.element_cell(each.element),
                Cell(each.closures),
                *(
                    Cell(seconds, text=f"{number(round(float(seconds), 1))} s")
                    for seconds in (each.shortest_s, each.median_s, each.longest_s)
                ),
                self._instant(each.shortest_at, self.links.replay(each.shortest_at, each.element)),
            ]
            for each in self._findings.crossings
        ]
        return self._list("crossings", columns, rows)

    def _list(
        self, name: str, columns: list[Column], rows: list[list[Cell]], when_empty: str = ""
    ) -> Table:
        left_out = wording.entries(self._findings, name) - len(rows)
        return Table(name, str(_LIST_TITLES[name]), columns, rows, when_empty, left_out)

    def _instant(self, instant: datetime, url: str = "") -> Cell:
        return Cell(instant.astimezone(self._content.zone), url)


def _telling(changes: Sequence[Change]) -> list[Change]:
    """Without those that only follow from others, as up time does from down time."""
    explained = {(each.element, "up_s") for each in changes if each.what in _NOT_UP}
    if any(each.what == "outages" for each in changes):
        explained.add((WHOLE_SITE, "outage_list"))
    return [each for each in changes if (each.element, each.what) not in explained]
