"""What lies behind the figures, apart from outages: faults, windows and unobserved time."""

from collections.abc import Iterator
from heapq import nsmallest

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from journal.times import EARLIEST, LATEST
from presentation.wording.vocabulary import fault_name
from reports.arithmetic import US_PER_S
from reports.availability import Availability
from reports.content import WHOLE_SITE
from reports.display import wording
from reports.display.links import Links
from reports.display.table import Cell, ReportColumn, ReportTable, ValueKind
from reports.faults import LINK_LOST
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
        self._names = {*measured.elements, WHOLE_SITE}

    def faults(self) -> ReportTable:
        period, faults = (to_us(self._start), to_us(self._end)), self._measured.faults
        found = [
            each for name in self._names for each in faults.get(name, ()) if each.stood_in(*period)
        ]
        newest = nsmallest(self._most_rows, found, key=lambda each: (-each.raised_us, each.element))
        rows = [
            [
                self._links.element_cell(fault.element),
                *self._times(fault.raised_us, fault.cleared_us),
                Cell(_("Disturbance") if fault.down_from_us is None else _("Fault")),
                Cell(
                    wording.causes([self._measured.cause_of(fault)], 1),
                    self._links.event(fault.position),
                ),
            ]
            for fault in newest
        ]
        columns = [
            *self._columns(_("Element")),
            ReportColumn(_("Severity"), ValueKind.NAME),
            ReportColumn(_("Cause"), ValueKind.PROSE),
        ]
        title = _("Faults and disturbances, newest first")
        empty = _("No faults or disturbances.")
        return ReportTable("faults", title, columns, rows, empty, len(found) - len(rows))

    def windows(self) -> ReportTable:
        rows = [
            [
                self._links.element_cell(window.element),
                *self._times(to_us(window.start), to_us(window.end)),
                Cell(window.note or _("Planned"), self._links.event(window.position)),
            ]
            for window in reversed(self._measured.windows)
            if window.start < self._end and window.element in self._names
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
            source, coverage = self._measured.coverage.sources[name], self._measured.coverage
            beating_us = to_us(source.first_heartbeat_at or LATEST)
            for span in silent & period:
                is_beating = span[0] >= beating_us
                yield name, span, _("no heartbeat") if is_beating else _("a long gap in its log")
            believed_us = to_us(coverage.reset_before.get(name, EARLIEST))
            for span in period - observing - silent:
                if span[0] < believed_us:
                    yield name, span, _("its clock had been reset")
                else:
                    yield name, span, _("before its first event, or after its last")
        for span in history.link_lost & period:
            yield _("Whole site"), span, fault_name(LINK_LOST)

    def _gap(self, source: str, span: Span, reason: str) -> list[Cell]:
        return [
            Cell(source),
            *self._times(*span),
            Cell((span[1] - span[0]) / US_PER_S),
            Cell(capfirst(reason), self._links.replay(from_us(span[0]), "")),
        ]

    def _columns(self, subject: str) -> list[ReportColumn]:
        times = [
            ReportColumn(_("From"), ValueKind.INSTANT),
            ReportColumn(_("To"), ValueKind.INSTANT),
        ]
        return [ReportColumn(subject, ValueKind.NAME), *times]

    def _times(self, *instants_us: int | None) -> list[Cell]:
        zone = self._site.zone
        return [Cell(None if at is None else from_us(at).astimezone(zone)) for at in instants_us]
