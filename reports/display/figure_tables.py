"""Availability figures and outages as tables, for the live page and for issued reports."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext
from django_stubs_ext import StrOrPromise

from diagnostics.trains.queries import held_sentence
from presentation.wording.vocabulary import kind_name, round_percent
from reports.acknowledgement import Waits, mean_wait_s
from reports.content import WHOLE_SITE, ElementLine, LateWindow, LostMovement, Outage, RouteLine
from reports.display import wording
from reports.display.links import Links
from reports.display.table import Cell, ReportColumn, ReportTable, ValueKind, as_text
from reports.figures import Figures, combined
from reports.query import UNNAMED


class FigureSpec(NamedTuple):
    """A figure's label and kind. `details` is the part of the page that lists what makes it."""

    label: StrOrPromise
    holds: ValueKind
    details: str


FIGURES = {
    "availability": FigureSpec(gettext_lazy("Availability"), ValueKind.RATIO, "outages"),
    "down_s": FigureSpec(gettext_lazy("Down time"), ValueKind.SECONDS, "outages"),
    "outages": FigureSpec(gettext_lazy("Outages"), ValueKind.COUNT, "outages"),
    "faults": FigureSpec(gettext_lazy("Faults"), ValueKind.COUNT, "faults"),
    "mtbf_s": FigureSpec(gettext_lazy("MTBF per element"), ValueKind.SECONDS, "outages"),
    "mttr_s": FigureSpec(gettext_lazy("MTTR"), ValueKind.SECONDS, "outages"),
    "degraded_s": FigureSpec(gettext_lazy("Degraded"), ValueKind.SECONDS, "faults"),
    "planned_s": FigureSpec(gettext_lazy("Planned"), ValueKind.SECONDS, "windows"),
    "observed": FigureSpec(gettext_lazy("Observed"), ValueKind.RATIO, "unobserved"),
    "disturbances": FigureSpec(gettext_lazy("Disturbances"), ValueKind.COUNT, "faults"),
    "unknown_s": FigureSpec(gettext_lazy("Unknown"), ValueKind.SECONDS, "unobserved"),
    "up_s": FigureSpec(gettext_lazy("Up time"), ValueKind.SECONDS, "outages"),
}
MAIN_FIGURES = tuple(FIGURES)[:9]
FEW_FIGURES = ("availability", "down_s", "outages", "faults", "degraded_s", "observed")


class KeyFigure(NamedTuple):
    label: str
    value: str
    url: str
    note: str = ""


def worst_first(lines: Iterable[ElementLine]) -> list[ElementLine]:
    def badness(line: ElementLine) -> tuple[float, ...]:
        figures = line.figures
        return figures.down_s, figures.faults, figures.degraded_s, figures.disturbances

    return sorted(lines, key=badness, reverse=True)


@dataclass(frozen=True)
class FigureTables:
    """Builds the tables of figures. `waits` adds the time to acknowledge to each row."""

    zone: ZoneInfo
    links: Links
    targets: Mapping[str, float]
    shown: Sequence[str]
    waits: Mapping[str, Waits] | None = None

    def target_for(self, kind: str) -> float:
        return self.targets.get(kind, self.targets[WHOLE_SITE])

    def key_figures(self, total: Figures, target: float, wait_s: float | None) -> list[KeyFigure]:
        page = self.links.availability()

        def key(name: str, note: str = "") -> KeyFigure:
            label, holds, details = FIGURES[name]
            value = as_text(getattr(total, name), holds)
            return KeyFigure(str(label), value, f"{page}#{details}", note)

        return [
            key("availability", _("target %(target)s") % {"target": round_percent(target)}),
            key("down_s", _("all elements added up")),
            key("outages", _("begun in the period")),
            key("observed", _("share of the time")),
            key("mtbf_s", _("up, per outage")),
            key("mttr_s", _("down, per outage")),
            key("disturbances", _("function kept")),
            KeyFigure(
                _("Time to acknowledge"),
                as_text(wait_s, ValueKind.SECONDS),
                self._acknowledgements(),
                _("mean, per alarm"),
            ),
        ]

    def elements(
        self, title: str, lines: Iterable[ElementLine], when_empty: str = ""
    ) -> ReportTable:
        rows = [
            [
                self.links.element_cell(line.element),
                Cell(kind_name(line.kind)),
                *self._cells([line], self.target_for(line.kind), element=line.element),
            ]
            for line in lines
        ]
        columns = [
            ReportColumn(_("Element"), ValueKind.NAME),
            ReportColumn(_("Kind"), ValueKind.NAME),
        ]
        return ReportTable("elements", title, [*columns, *self._columns()], rows, when_empty)

    def groups(
        self, attribute: Literal["kind", "station"], lines: Iterable[ElementLine]
    ) -> ReportTable:
        """The figures by kind or by station. Empty where one group would only repeat the total."""
        groups = defaultdict(list)
        for line in lines:
            if line.in_totals:
                groups[getattr(line, attribute)].append(line)
        rows = []
        for group in sorted(groups, key=lambda name: (not name, name)) if len(groups) > 1 else ():
            name = capfirst(kind_name(group)) if attribute == "kind" else group
            target = self.target_for(group if attribute == "kind" else WHOLE_SITE)
            subject = {attribute: group or UNNAMED}
            rows.append(
                [
                    Cell(name or _("Other"), self.links.availability(**subject)),
                    Cell(len(groups[group])),
                    Cell(target, text=round_percent(target)),
                    *self._cells(groups[group], target, **subject),
                ]
            )
        columns = [
            ReportColumn(_("Kind") if attribute == "kind" else _("Station"), ValueKind.NAME),
            ReportColumn(_("Elements"), ValueKind.COUNT),
            ReportColumn(_("Target"), ValueKind.RATIO),
            *self._columns(),
        ]
        return ReportTable(
            attribute, _("By kind") if attribute == "kind" else _("By station"), columns, rows
        )

    def outages(self, outages: Iterable[Outage], left_out: int) -> ReportTable:
        columns = [
            ReportColumn(_("Element"), ValueKind.NAME),
            ReportColumn(_("From"), ValueKind.INSTANT),
            ReportColumn(_("To"), ValueKind.INSTANT),
            ReportColumn(_("Down time"), ValueKind.SECONDS),
            ReportColumn(_("Cause"), ValueKind.PROSE),
        ]
        rows = [self._outage(outage) for outage in outages]
        return ReportTable(
            "outages", _("Outages, longest first"), columns, rows, _("No outages."), left_out
        )

    def lost_movements(
        self, movements: Iterable[LostMovement], kinds: Mapping[str, str], left_out: int = 0
    ) -> ReportTable:
        columns = [
            ReportColumn(_("Movement"), ValueKind.PROSE),
            ReportColumn(_("Duration"), ValueKind.SECONDS),
            ReportColumn(_("Cause"), ValueKind.PROSE),
        ]
        rows = [
            [
                Cell(wording.lost_movement(each.movement, each.place)),
                Cell(each.down_s),
                Cell(
                    ", ".join(wording.element_name(name, kinds) for name in each.causes),
                    self.links.availability(element=each.causes[0]) if each.causes else "",
                ),
            ]
            for each in movements
        ]
        title = _("What could not be done")
        return ReportTable("lost_movements", title, columns, rows, left_out=left_out)

    def routes(self, lines: Iterable[RouteLine]) -> ReportTable:
        columns = [
            ReportColumn(_("Route"), ValueKind.NAME),
            ReportColumn(_("Availability"), ValueKind.RATIO),
            ReportColumn(_("Down time"), ValueKind.SECONDS),
        ]
        rows = [
            [Cell(line.route), Cell(line.availability), Cell(line.down_s)]
            for line in sorted(lines, key=lambda line: -line.down_s)
        ]
        return ReportTable("routes", _("By route"), columns, rows)

    def late_windows(self, windows: Iterable[LateWindow], left_out: int = 0) -> ReportTable:
        columns = [
            ReportColumn(_("Element"), ValueKind.NAME),
            ReportColumn(_("From"), ValueKind.INSTANT),
            ReportColumn(_("To"), ValueKind.INSTANT),
            ReportColumn(pgettext("window", "Entered"), ValueKind.INSTANT),
            ReportColumn(_("Person"), ValueKind.NAME),
            ReportColumn(_("Reason"), ValueKind.PROSE),
        ]
        rows = [
            [
                self.links.element_cell(each.element),
                Cell(each.start.astimezone(self.zone)),
                Cell(each.end.astimezone(self.zone)),
                Cell(each.entered_at.astimezone(self.zone), self.links.event(each.position)),
                Cell(each.actor),
                Cell(each.note or None),
            ]
            for each in windows
        ]
        title = _("Windows entered after their start")
        return ReportTable("late_windows", title, columns, rows, left_out=left_out)

    def _outage(self, outage: Outage) -> list[Cell]:
        start, end = outage.start.astimezone(self.zone), outage.end.astimezone(self.zone)
        cause = wording.causes(outage.causes, outage.faults)
        remarks = [_("began earlier")] * outage.began_before + [_("not over yet")] * outage.goes_on
        remarks += [held_sentence(outage.trains_held, outage.delay_s)] if outage.trains_held else []
        element = self.links.element_cell(outage.element)
        if outage.others:
            element = element._replace(value=", ".join([outage.element, *outage.others]))
            summed = as_text(outage.summed_down_s, ValueKind.SECONDS)
            remarks.append(_("%(time)s with all its elements added up") % {"time": summed})
        return [
            element,
            Cell(start, self.links.replay(outage.start, outage.element)),
            Cell(end, self.links.replay(outage.end, outage.element)),
            Cell(outage.down_s),
            Cell(
                " – ".join([cause, *remarks]),
                self.links.event(outage.causes[0].position) if outage.causes else "",
            ),
        ]

    def _columns(self) -> list[ReportColumn]:
        columns = [
            ReportColumn(str(FIGURES[name].label), FIGURES[name].holds) for name in self.shown
        ]
        if self.waits is not None:
            columns.append(ReportColumn(_("Time to acknowledge"), ValueKind.SECONDS))
        return columns

    def _cells(self, lines: Sequence[ElementLine], target: float, **subject: str) -> list[Cell]:
        figures = combined(line.figures for line in lines)
        missed = figures.verdict(target) == "below_target"
        page = self.links.availability(**subject)
        cells = [
            Cell(
                getattr(figures, name),
                f"{page}#{FIGURES[name].details}",
                flag=_("below target") if missed and name == "availability" else "",
            )
            for name in self.shown
        ]
        if (waits := self.waits) is not None:
            wait_s = mean_wait_s(waits[line.element] for line in lines if line.element in waits)
            cells.append(Cell(wait_s, self._acknowledgements(**subject) if wait_s else ""))
        return cells

    def _acknowledgements(self, **subject: str) -> str:
        return self.links.search(type="alarm.acknowledged", **subject)
