"""The tables of an issued report."""

from collections.abc import Sequence
from datetime import datetime

from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from diagnostics.maintenance.words import listed
from diagnostics.wording import describe, title_of
from presentation.links import event_url
from presentation.wording.vocabulary import CORRECTIONS, counter_name, number, word
from reports.content import WHOLE_SITE, Operation, RevisionChange
from reports.display import wording
from reports.display.cause_tables import cause_table, party_table
from reports.display.figure_tables import FIGURES, FigureTables, KeyFigure, worst_first
from reports.display.links import Links
from reports.display.table import Cell, ReportColumn, ReportTable, ValueKind, as_text
from reports.issuing.changes import changes_between
from reports.models import Report

_WORST_ELEMENTS = 10
_NOT_UP = ("down_s", "planned_s", "unknown_s")
_LIST_TITLES = {
    "safety_findings": gettext_lazy("Safety findings"),
    "late_windows": gettext_lazy("Windows entered after their start"),
    "outage_list": gettext_lazy("List of outages"),
    "site_faults": gettext_lazy("Faults of the whole site"),
    "fault_records": gettext_lazy("Fault book"),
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
        self.links = Links(report.site, period)
        self._figures = FigureTables(content.zone, self.links, content.targets, figures_shown)

    def key_figures(self) -> list[KeyFigure]:
        total, wait_s = self._content.judged, self._content.time_to_acknowledge_s
        return self._figures.key_figures(total, self._report.target, wait_s)

    def leading(self) -> list[ReportTable]:
        """The tables that come before all else, where they have rows."""
        findings, left_out = self._findings, self._findings.left_out
        kinds = {line.element: line.kind for line in findings.elements}
        tables = [
            self._safety_findings(),
            self._figures.lost_movements(
                findings.lost_movements, kinds, left_out.get("lost_movements", 0)
            ),
            self._figures.late_windows(findings.late_windows, left_out.get("late_windows", 0)),
        ]
        return [table for table in tables if table]

    def body(self, *, for_reading: bool = True) -> list[ReportTable]:
        """The report's tables. `for_reading` leaves out routine operations and sound routes."""
        findings = self._findings
        tables = [
            party_table(findings.parties, findings.total),
            cause_table(findings.causes if self._report.kind == "month" else []),
            self._worst_elements(),
            self._figures.outages(findings.outage_list, findings.left_out.get("outage_list", 0)),
            self._site_faults(),
            self._fault_records(),
            self._early_warnings(),
            self._operations(for_reading),
            self._counters(),
            self._crossings(),
            self._figures.routes(
                each for each in findings.routes if each.down_s or not for_reading
            ),
            self._figures.groups("kind", findings.elements),
            self._figures.groups("station", findings.elements),
        ]
        return [table for table in tables if table]

    def all_elements(self) -> ReportTable:
        return self._figures.elements(_("Elements"), self._findings.elements)

    def changes(self) -> ReportTable:
        """What differs from the revision before or, once one is signed off, from that."""
        columns = [
            ReportColumn(_("Element"), ValueKind.NAME),
            ReportColumn(_("Figure"), ValueKind.NAME),
            ReportColumn(_("Before"), ValueKind.COUNT),
            ReportColumn(_("After"), ValueKind.COUNT),
        ]
        report, changes, left_out = self._report, self._content.changes, 0
        if report.signed and report.changed_since_sign_off:
            title = _("What changed since the sign-off")
            changes = changes_between(report.signed.content.findings, self._findings)
        else:
            title = _("What changed since revision %(number)d") % {"number": report.revision - 1}
            left_out = self._content.changes_left_out
        rows = [self._change(change) for change in _without_consequences(changes)]
        return ReportTable("changes", title, columns, rows, left_out=left_out)

    def corrections(self) -> ReportTable:
        columns = [
            ReportColumn(_("Time"), ValueKind.INSTANT),
            ReportColumn(_("Correction"), ValueKind.NAME),
            ReportColumn(_("Person"), ValueKind.NAME),
            ReportColumn(_("Reason"), ValueKind.PROSE),
        ]
        rows = [
            [
                Cell(each.time.astimezone(self._content.zone)),
                Cell(word(CORRECTIONS, each.type), event_url(self._report.site, each.position)),
                Cell(each.actor),
                Cell(each.reason),
            ]
            for each in self._content.corrections
        ]
        return ReportTable("corrections", _("Corrections behind this revision"), columns, rows)

    def _change(self, change: RevisionChange) -> list[Cell]:
        subject = self.links.element_cell(change.element)
        if change.what in FIGURES:
            label, holds, _details = FIGURES[change.what]
        elif change.what == "route_down_s":
            label, holds = _("Down time of the route"), ValueKind.SECONDS
        elif change.what in ("agreed_down_s", "disputed_down_s"):
            subject = Cell(wording.party_name(change.element, change.what == "disputed_down_s"))
            label, holds = _("Down time"), ValueKind.SECONDS
        else:
            label, holds = _LIST_TITLES[change.what], ValueKind.COUNT
        before, after = as_text(change.before, holds), as_text(change.after, holds)
        if before == after and holds is ValueKind.SECONDS:
            before, after = (f"{seconds:.3f} s" for seconds in (change.before, change.after))
        elif before == after and change.what in _LIST_TITLES:
            label = f"{label} ({_('details changed')})"
        return [
            subject,
            Cell(str(label)),
            Cell(change.before, text=before),
            Cell(change.after, text=after),
        ]

    def _worst_elements(self) -> ReportTable:
        equipment = (e for e in self._findings.elements if e.in_totals or e.figures.faults)
        troubled = [
            line
            for line in worst_first(equipment)[:_WORST_ELEMENTS]
            if line.figures.down_s
            or line.figures.degraded_s
            or line.figures.faults + line.figures.disturbances
        ]
        return self._figures.elements(_("Worst elements"), troubled)

    def _site_faults(self) -> ReportTable:
        columns = [
            ReportColumn(_("From"), ValueKind.INSTANT),
            ReportColumn(_("To"), ValueKind.INSTANT),
            ReportColumn(_("Cause"), ValueKind.PROSE),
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

    def _fault_records(self) -> ReportTable:
        columns = [
            ReportColumn(_("Record"), ValueKind.COUNT),
            ReportColumn(_("Element"), ValueKind.NAME),
            ReportColumn(_("Reported"), ValueKind.INSTANT),
            ReportColumn(_("Cause and remedy"), ValueKind.PROSE),
            ReportColumn(_("Trains held"), ValueKind.COUNT),
            ReportColumn(_("Responsible party"), ValueKind.NAME),
        ]
        rows = []
        for each in self._findings.fault_records:
            number, found = each.found.number, wording.recorded_finding(each.found)
            told = [_("Wrong-side failure")] * each.wrong_side + [found or _("No cause yet")]
            party = listed(each.party) + (f" ({_('disputed')})" if each.disputed else "")
            rows.append(
                [
                    Cell(
                        number, reverse("maintenance:record", args=[self._report.site.code, number])
                    ),
                    Cell(", ".join(name or _("Whole site") for name in each.elements)),
                    self._instant(each.reported_at),
                    Cell(". ".join(told)),
                    Cell(each.trains_held),
                    Cell(party or None),
                ]
            )
        return self._list("fault_records", columns, rows)

    def _safety_findings(self) -> ReportTable:
        columns = [
            ReportColumn(_("Time"), ValueKind.INSTANT),
            ReportColumn(_("Element"), ValueKind.NAME),
            ReportColumn(_("What happened"), ValueKind.PROSE),
        ]
        rows = []
        for each in self._findings.safety_findings:
            why = describe(each.code, "", each.text, each.details, self._content.zone)
            text = ". ".join(filter(None, [title_of(each.code, each.details), why]))
            rows.append(
                [
                    self._instant(each.time, self.links.replay(each.time, each.element)),
                    self.links.element_cell(each.element),
                    Cell(text, self.links.event(each.position)),
                ]
            )
        return self._list("safety_findings", columns, rows)

    def _early_warnings(self) -> ReportTable:
        columns = [
            ReportColumn(_("Element"), ValueKind.NAME),
            ReportColumn(_("Since"), ValueKind.INSTANT),
            ReportColumn(_("Warning"), ValueKind.PROSE),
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

    def _operations(self, for_reading: bool) -> ReportTable:
        routine = wording.routine_counters(self._findings) if for_reading else {}
        columns = [
            ReportColumn(_("Time"), ValueKind.INSTANT),
            ReportColumn(_("Element"), ValueKind.NAME),
            ReportColumn(_("Operation"), ValueKind.PROSE),
            ReportColumn(_("Counter"), ValueKind.COUNT),
            ReportColumn(_("Person"), ValueKind.NAME),
            ReportColumn(_("Reason"), ValueKind.PROSE),
        ]
        rows = [
            [
                self._instant(each.time),
                self.links.element_cell(each.element),
                Cell(capfirst(counter_name(each.counter)), self.links.event(each.position)),
                _counter_value(each),
                Cell(each.actor or None),
                Cell(each.note or None),
            ]
            for each in self._findings.operations
            if each.note or each.previous is not None or (each.element, each.counter) not in routine
        ]
        return self._list(
            "operations", columns, rows, "" if routine else _("No emergency operations.")
        )

    def _counters(self) -> ReportTable:
        columns = [
            ReportColumn(_("Element"), ValueKind.NAME),
            ReportColumn(_("Operation"), ValueKind.PROSE),
            ReportColumn(_("Opening"), ValueKind.COUNT),
            ReportColumn(_("Closing"), ValueKind.COUNT),
            ReportColumn(_("Uses"), ValueKind.COUNT),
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
        return ReportTable("counters", _("Counters"), columns, rows)

    def _crossings(self) -> ReportTable:
        columns = [
            ReportColumn(_("Element"), ValueKind.NAME),
            ReportColumn(_("Closures"), ValueKind.COUNT),
            ReportColumn(_("Shortest"), ValueKind.SECONDS),
            ReportColumn(_("Median"), ValueKind.SECONDS),
            ReportColumn(_("Longest"), ValueKind.SECONDS),
            ReportColumn(_("Time of the shortest"), ValueKind.INSTANT),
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
        self, name: str, columns: list[ReportColumn], rows: list[list[Cell]], when_empty: str = ""
    ) -> ReportTable:
        left_out = self._findings.count(name) - len(rows)
        return ReportTable(name, str(_LIST_TITLES[name]), columns, rows, when_empty, left_out)

    def _instant(self, instant: datetime, url: str = "") -> Cell:
        return Cell(instant.astimezone(self._content.zone), url)


def _counter_value(operation: Operation) -> Cell:
    if operation.previous is None:
        return Cell(operation.value)
    values = {"value": operation.value, "previous": operation.previous}
    return Cell(operation.value, text=_("%(value)d, after %(previous)d") % values)


def _without_consequences(changes: Sequence[RevisionChange]) -> list[RevisionChange]:
    """The changes without those that follow from others, as up time does from down time."""
    explained = {(each.element, "up_s") for each in changes if each.what in _NOT_UP}
    if any(each.what == "outages" for each in changes):
        explained.add((WHOLE_SITE, "outage_list"))
    return [each for each in changes if (each.element, each.what) not in explained]
