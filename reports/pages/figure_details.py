"""What lies behind the figures, apart from outages: faults, windows and unobserved time."""

from collections.abc import Iterator
from datetime import datetime

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from diagnostics.models import Window
from reports.arithmetic import US_PER_S
from reports.availability import Availability
from reports.content import WHOLE_SITE
from reports.display import wording
from reports.display.links import Links
from reports.display.table import Cell, ReportColumn, ReportTable, ValueKind
from reports.loading import faults_during
from reports.outages import cause_of
from reports.periods import from_us, to_us
from reports.spans import Span, Spans


class FigureDetails:
    def __init__(self, measured: Availability, links: Links, most_rows: int) -> None:
        self._measured = measured
        self._site = measured.site
        self._links = links
        self._most_rows = most_rows
        self._start = measured.period.start
        self._end = min(measured.period.end, from_us(measured.history.now_us))
        self._names = [*measured.elements, WHOLE_SITE]

    def faults(self) -> ReportTable:
        found = faults_during(self._site, self._start, self._end)
        found = found.filter(element__in=self._measured.elements)
        rows = [
            [
                self._links.element_cell(fault.element),
                *self._times(fault.raised_at, fault.cleared_at),
                Cell(_("Fault") if fault.down_from else _("Disturbance")),
                Cell(wording.causes([cause_of(fault)], 1), self._links.event(fault.position)),
            ]
            for fault in found.order_by("-raised_at", "element")[: self._most_rows]
        ]
        columns = [
            *self._columns(_("Element")),
            ReportColumn(_("Severity"), ValueKind.NAME),
            ReportColumn(_("Cause"), ValueKind.PROSE),
        ]
        title = _("Faults and disturbances, newest first")
        empty = _("No faults or disturbances.")
        return ReportTable("faults", title, columns, rows, empty, found.count() - len(rows))

    def windows(self) -> ReportTable:
        found = Window.objects.filter(site=self._site).overlapping(self._start, self._end)
        rows = [
            [
                self._links.element_cell(window.element),
                *self._times(window.start, window.end),
                Cell(window.note or _("Planned"), self._links.event(window.position)),
            ]
            for window in found.filter(element__in=self._names).order_by("-start")
        ]
        columns = [*self._columns(_("Element")), ReportColumn(_("Note"), ValueKind.PROSE)]
        table = ReportTable(
            "windows", _("Maintenance windows"), columns, rows, _("No maintenance.")
        )
        return table.first(self._most_rows)

    def unobserved(self) -> ReportTable:
        gaps = sorted(self._gaps(), key=lambda gap: gap[1][0] - gap[1][1])
        rows = [self._gap(*gap) for gap in gaps[: self._most_rows]]
        columns = [
            *self._columns(_("Source")),
            ReportColumn(_("Duration"), ValueKind.SECONDS),
            ReportColumn(_("Reason"), ValueKind.PROSE),
        ]
        title, empty = _("Time that was not observed"), _("No source had a gap.")
        return ReportTable("unobserved", title, columns, rows, empty, len(gaps) - len(rows))

    def _gaps(self) -> Iterator[tuple[str, Span, str]]:
        history = self._measured.history
        period = Spans([(to_us(self._start), to_us(self._end))])
        for name in sorted({name for each in history.elements.values() for name in each.sources}):
            observing, silent = history.sources[name]
            for span in silent & period:
                yield name, span, _("no heartbeat")
            for span in period - observing - silent:
                yield name, span, _("before its first event, or after its last")

    def _gap(self, source: str, span: Span, reason: str) -> list[Cell]:
        start, end = map(from_us, span)
        replay = self._links.replay(start, "")
        return [
            Cell(source),
            *self._times(start, end),
            Cell((span[1] - span[0]) / US_PER_S),
            Cell(capfirst(reason), replay),
        ]

    def _columns(self, subject: str) -> list[ReportColumn]:
        times = [
            ReportColumn(_("From"), ValueKind.INSTANT),
            ReportColumn(_("To"), ValueKind.INSTANT),
        ]
        return [ReportColumn(subject, ValueKind.NAME), *times]

    def _times(self, *instants: datetime | None) -> list[Cell]:
        return [Cell(each and each.astimezone(self._site.zone)) for each in instants]
