"""Availability figures and outages as tables, for the live page and for issued reports."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_stubs_ext import StrOrPromise

from journal.search.vocabulary import kind_name
from reports.acknowledgement import Waits, mean_wait_s
from reports.content import WHOLE_SITE, ElementLine, Outage
from reports.figures import Figures, combined
from reports.presentation import wording
from reports.presentation.links import Links
from reports.presentation.table import Cell, Column, Holds, Table, as_text
from reports.question import UNNAMED


class FigureSpec(NamedTuple):
    """`evidence` is the part of the availability page that lists what the figure is made of."""

    label: StrOrPromise
    holds: Holds
    evidence: str


FIGURES = {
    "availability": FigureSpec(gettext_lazy("Availability"), Holds.RATIO, "outages"),
    "down_s": FigureSpec(gettext_lazy("Down time"), Holds.SECONDS, "outages"),
    "outages": FigureSpec(gettext_lazy("Outages"), Holds.COUNT, "outages"),
    "faults": FigureSpec(gettext_lazy("Faults"), Holds.COUNT, "faults"),
    "mtbf_s": FigureSpec(gettext_lazy("MTBF"), Holds.SECONDS, "outages"),
    "mttr_s": FigureSpec(gettext_lazy("MTTR"), Holds.SECONDS, "outages"),
    "degraded_s": FigureSpec(gettext_lazy("Degraded"), Holds.SECONDS, "faults"),
    "planned_s": FigureSpec(gettext_lazy("Planned"), Holds.SECONDS, "windows"),
    "observed": FigureSpec(gettext_lazy("Observed"), Holds.RATIO, "unobserved"),
    "disturbances": FigureSpec(gettext_lazy("Disturbances"), Holds.COUNT, "faults"),
    "unknown_s": FigureSpec(gettext_lazy("Unknown"), Holds.SECONDS, "unobserved"),
    "up_s": FigureSpec(gettext_lazy("Up time"), Holds.SECONDS, "outages"),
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
    """`waits`, where given, adds the time to acknowledge to each row."""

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
            label, holds, evidence = FIGURES[name]
            value = as_text(getattr(total, name), holds)
            return KeyFigure(str(label), value, f"{page}#{evidence}", note)

        return [
            key("availability", _("target %(target)s") % {"target": wording.round_percent(target)}),
            key("down_s", _("all elements")),
            key("outages", _("begun in the period")),
            key("observed", _("share of the time")),
            key("mtbf_s", _("up, per outage")),
            key("mttr_s", _("down, per outage")),
            key("disturbances", _("function kept")),
            KeyFigure(
                _("Time to acknowledge"),
                as_text(wait_s, Holds.SECONDS),
                self._acknowledgements(),
                _("mean, per alarm"),
            ),
        ]

    def elements(self, title: str, lines: Iterable[ElementLine], when_empty: str = "") -> Table:
        rows = [
            [
                self.links.element_cell(line.element),
                Cell(kind_name(line.kind)),
                *self._cells([line], self.target_for(line.kind), element=line.element),
            ]
            for line in lines
        ]
        columns = [Column(_("Element"), Holds.NAME), Column(_("Kind"), Holds.NAME)]
        return Table("elements", title, [*columns, *self._columns()], rows, when_empty)

    def groups(self, trait: Literal["kind", "station"], lines: Iterable[ElementLine]) -> Table:
        """Empty where a single group would only repeat the total."""
        groups = defaultdict(list)
        for line in lines:
            if line.in_totals:
                groups[getattr(line, trait)].append(line)
        rows = []
        for group in sorted(groups, key=lambda name: (not name, name)) if len(groups) > 1 else ():
            name = capfirst(kind_name(group)) if trait == "kind" else group
            target = self.target_for(group if trait == "kind" else WHOLE_SITE)
            subject = {trait: group or UNNAMED}
            rows.append(
                [
                    Cell(name or _("Other"), self.links.availability(**subject)),
                    Cell(len(groups[group])),
                    Cell(target, text=wording.round_percent(target)),
                    *self._cells(groups[group], target, **subject),
                ]
            )
        columns = [
            Column(_("Kind") if trait == "kind" else _("Station"), Holds.NAME),
            Column(_("Elements"), Holds.COUNT),
            Column(_("Target"), Holds.RATIO),
            *self._columns(),
        ]
        return Table(trait, _("By kind") if trait == "kind" else _("By station"), columns, rows)

    def outages(self, outages: Iterable[Outage], left_out: int) -> Table:
        columns = [
            Column(_("Element"), Holds.NAME),
            Column(_("From"), Holds.INSTANT),
            Column(_("To"), Holds.INSTANT),
            Column(_("Down time"), Holds.SECONDS),
            Column(_("Cause"), Holds.PROSE),
        ]
        rows = [self._outage(outage) for outage in outages]
        return Table(
            "outages", _("Outages, longest first"), columns, rows, _("No outages."), left_out
        )

    def _outage(self, outage: Outage) -> list[Cell]:
        start, end = outage.start.astimezone(self.zone), outage.end.astimezone(self.zone)
        cause = wording.causes(outage.causes, outage.faults)
        remarks = [_("began earlier")] * outage.began_before + [_("not over yet")] * outage.goes_on
        return [
            self.links.element_cell(outage.element),
            Cell(start, self.links.replay(outage.start, outage.element)),
            Cell(end, self.links.replay(outage.end, outage.element)),
            Cell(outage.down_s),
            Cell(
                " – ".join([cause, *remarks]),
                self.links.event(outage.causes[0].position) if outage.causes else "",
            ),
        ]

    def _columns(self) -> list[Column]:
        columns = [Column(str(FIGURES[name].label), FIGURES[name].holds) for name in self.shown]
        if self.waits is not None:
            columns.append(Column(_("Time to acknowledge"), Holds.SECONDS))
        return columns

    def _cells(self, lines: Sequence[ElementLine], target: float, **subject: str) -> list[Cell]:
        figures = combined(line.figures for line in lines)
        missed = figures.availability is not None and figures.availability < target
        page = self.links.availability(**subject)
        cells = [
            Cell(
                getattr(figures, name),
                f"{page}#{FIGURES[name].evidence}",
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
