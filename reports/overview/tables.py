"""The report across sites, in sentences and tables for its page, PDF and workbook."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from functools import cached_property
from itertools import dropwhile
from statistics import median

from django.utils.text import capfirst
from django.utils.translation import gettext as _
from msgspec.structs import replace

from diagnostics.wording import title_of
from journal.models import Site
from presentation.charts import Chart
from presentation.links import event_url, page_url
from presentation.wording.vocabulary import kind_name, number, percent
from reports.content import CauseLine, PartyLine, TrendPoint
from reports.display import wording
from reports.display.cause_tables import cause_table, party_table
from reports.display.chart import Share, availability_chart, shares
from reports.display.figure_tables import KeyFigure
from reports.display.links import Links
from reports.display.table import Cell, ReportColumn, ReportTable, ValueKind, as_text
from reports.figures import Figures, combined
from reports.overview.site_month import Repair, SiteMonth, months_up_to
from reports.periods import end_of_month

_YEAR_S = 365.25 * 86_400
_FEWEST_CHARTED = 4


class Overview:
    def __init__(self, sites: Iterable[Site], month: date, now: datetime) -> None:
        self.month, self._months = month, months_up_to(month)
        own = [SiteMonth(each, month, now) for each in sites]
        own = [each for each in own if each.was_in_service] or own
        self.sites = sorted(own, key=lambda each: each.badness, reverse=True)

    def lead(self) -> str:
        """What endangered trains. It is empty if nothing did."""
        passed, wrong = self._passed_at_stop(self.month), self._wrong_side(self.month)
        others = sum(len(each.dangers(self.month)) for each in self.sites) - passed
        counts = [
            (_("Signals passed at Stop"), passed),
            (_("Wrong-side failures"), wrong),
            (_("Other safety findings"), others),
        ]
        return " ".join(f"{label}: {count}." for label, count in counts if count)

    def summary(self) -> str:
        now, before = (self._total(each).availability for each in self._months[:-3:-1])
        if now is None:
            return _("Nothing was observed in this period, so its availability is unknown.")
        text = _("Availability was %(now)s, against %(before)s the month before.")
        text = _("Availability was %(now)s.") if before is None else text
        sentences = [text % {"now": percent(now), "before": percent(before)}]
        labels = {"below_target": _("below target"), "not_enough_data": _("not enough data")}
        for verdict, label in labels.items():
            if names := [each.site.name for each in self.sites if each.verdict == verdict]:
                sentences.append(f"{capfirst(label)}: {', '.join(names)}.")
        if all(each.verdict == "on_target" for each in self.sites):
            sentences.append(_("Every site met its target."))
        return " ".join(sentences)

    def key_figures(self) -> list[KeyFigure]:
        now, before = (self._figures(each) for each in self._months[:-3:-1])

        def key(name: str, anchor: str) -> KeyFigure:
            (label, holds), value = now[name]
            was = as_text(before[name][1], holds)
            note = _("month before: %(value)s") % {"value": was} if self._has_past else ""
            return KeyFigure(label, as_text(value, holds), f"#{anchor}", note)

        overdue = sum(len(each.overdue) for each in self.sites)
        trains = sum(each.trains_held for each in self._causes)
        return [
            key("availability", "sites"),
            key("outages", "causes"),
            KeyFigure(_("Trains held"), str(trains), "#trains_held"),
            key("attend", "repairs"),
            key("repair", "repairs"),
            KeyFigure(_("Tests overdue"), str(overdue), "#overdue", str(self._last_day)),
            key("passed_at_stop", "safety"),
            key("wrong_side", "safety"),
        ]

    def chart(self) -> Chart:
        months = list(dropwhile(lambda each: not self._has_data(each), self._months))
        months = max(months, self._months[-_FEWEST_CHARTED:], key=len)
        points = [TrendPoint(each, end_of_month(each), self._total(each)) for each in months]
        return availability_chart(points, min(each.target for each in self.sites))

    def shares(self) -> list[Share]:
        return shares((wording.cause_name(each), "#causes", each.down_s) for each in self._causes)

    def leading(self) -> list[ReportTable]:
        return [table for table in (self._safety(), self._by_site()) if table]

    def details(self) -> list[ReportTable]:
        tables = [
            self._by_month(),
            cause_table(self._causes),
            cause_table(self._causes, by_trains=True),
            party_table(self._parties(), self._total(self.month)),
            self._by_kind(),
            self._by_type(),
            self._repair_times(),
            self._overdue(),
        ]
        return [table for table in tables if table]

    def basis(self) -> str:
        return _(
            "Each site's figures are those of its monthly report or, until that is issued, as they"
            " stand now. Totals are those of the average element. Times to attend and to repair"
            " are medians of the fault records that give them."
        )

    @property
    def _last_day(self) -> date:
        return max(each.last_day for each in self.sites)

    @property
    def _has_past(self) -> bool:
        return self._has_data(self._months[-2])

    def _has_data(self, month: date) -> bool:
        return self._total(month).availability is not None or bool(self._repairs(month))

    def _total(self, month: date) -> Figures:
        return _summed(each.figures_of(month) for each in self.sites)

    def _repairs(self, month: date) -> list[Repair]:
        return [repair for each in self.sites for repair in each.repairs_of(month)]

    def _passed_at_stop(self, month: date) -> int:
        return sum(each.passed_at_stop(month) for each in self.sites)

    def _wrong_side(self, month: date) -> int:
        return sum(len(each.wrong_side(month)) for each in self.sites)

    def _figures(self, month: date) -> dict[str, tuple[ReportColumn, float | None]]:
        """What is compared from month to month."""
        total, repairs = self._total(month), self._repairs(month)
        ratio, count, seconds = ValueKind.RATIO, ValueKind.COUNT, ValueKind.SECONDS
        figures = {
            "availability": (_("Availability"), ratio, total.availability),
            "observed": (_("Observed"), ratio, total.observed),
            "outages": (_("Outages"), count, total.outages),
            "attend": (_("Time to attend"), seconds, _median(e.to_attend_s for e in repairs)),
            "repair": (_("Time to repair"), seconds, _median(e.to_repair_s for e in repairs)),
            "passed_at_stop": (_("Signals passed at Stop"), count, self._passed_at_stop(month)),
            "wrong_side": (_("Wrong-side failures"), count, self._wrong_side(month)),
        }
        return {
            name: (ReportColumn(title, holds), value)
            for name, (title, holds, value) in figures.items()
        }

    @cached_property
    def _causes(self) -> list[CauseLine]:
        alike = defaultdict(list)
        for line in (line for each in self.sites for line in each.findings.causes):
            alike[line.cause, line.no_fault_found, line.code].append(line)
        return [
            replace(
                lines[0],
                outages=sum(each.outages for each in lines),
                down_s=sum(each.down_s for each in lines),
                trains_held=sum(each.trains_held for each in lines),
            )
            for lines in alike.values()
        ]

    def _parties(self) -> list[PartyLine]:
        alike = defaultdict(list)
        for line in (line for each in self.sites for line in each.findings.parties):
            alike[line.party, line.disputed].append(line)
        merged = (
            PartyLine(party, sum(e.records for e in own), sum(e.down_s for e in own), disputed)
            for (party, disputed), own in alike.items()
        )
        return sorted(merged, key=lambda each: -each.down_s)

    def _safety(self) -> ReportTable:
        columns = [
            ReportColumn(_("Time"), ValueKind.INSTANT),
            ReportColumn(_("Site"), ValueKind.NAME),
            ReportColumn(_("Element"), ValueKind.NAME),
            ReportColumn(_("What happened"), ValueKind.PROSE),
        ]
        rows = []
        for own in self.sites:
            site = own.site
            told = [
                (e.raised_at, e.element, title_of(e.code, e.details), event_url(site, e.position))
                for e in own.dangers(self.month)
            ]
            for record in own.wrong_side(self.month):
                text = ". ".join(filter(None, [_("Wrong-side failure"), record.finding]))
                url = record.get_absolute_url()
                told.append((record.facts.reported_at, record.element, text, url))
            rows += [
                [
                    Cell(time.astimezone(site.zone)),
                    Cell(site.name),
                    Links(site).element_cell(element),
                    Cell(text, url),
                ]
                for time, element, text, url in sorted(told)
            ]
        return ReportTable("safety", _("Safety findings"), columns, rows)

    def _by_site(self) -> ReportTable:
        columns = [
            ReportColumn(_("Site"), ValueKind.NAME),
            ReportColumn(_("Availability"), ValueKind.RATIO),
            ReportColumn(_("Month before"), ValueKind.RATIO),
            ReportColumn(_("Observed"), ValueKind.RATIO),
            ReportColumn(_("Outages"), ValueKind.COUNT),
            ReportColumn(_("Trains held"), ValueKind.COUNT),
            ReportColumn(_("Tests overdue"), ValueKind.COUNT),
            ReportColumn(_("Signed off"), ValueKind.NAME),
        ]
        period = {"from": str(self.month), "to": str(end_of_month(self.month))}
        rows = []
        for own in self.sites:
            total, report = own.figures_of(self.month), own.report
            url = report.get_absolute_url() if report else Links(own.site, period).availability()
            flag = _("below target") if own.verdict == "below_target" else ""
            signed = report.signed_by if report else ""
            if report and report.changed_since_sign_off:
                signed = _("Changed since sign-off")
            rows.append(
                [
                    Cell(own.site.name, url),
                    Cell(total.availability, flag=flag),
                    Cell(own.figures_of(self._months[-2]).availability),
                    Cell(total.observed),
                    Cell(total.outages, f"{url}#outages"),
                    Cell(sum(each.trains_held for each in own.findings.causes)),
                    Cell(len(own.overdue), page_url("maintenance:tests", own.site)),
                    Cell(signed or None),
                ]
            )
        return ReportTable("sites", _("Sites, worst first"), columns, rows)

    def _by_month(self) -> ReportTable:
        columns = [ReportColumn(_("Month"), ValueKind.NAME)]
        columns += [column for column, _value in self._figures(self.month).values()]
        rows = [
            [
                Cell(wording.term_name("month", month), f"?month={month:%Y-%m}"),
                *(Cell(value) for _column, value in self._figures(month).values()),
            ]
            for month in reversed(self._months)
            if self._has_data(month)
        ]
        return ReportTable("months", _("Month against month"), columns, rows)

    def _by_kind(self) -> ReportTable:
        columns = [
            ReportColumn(_("Kind"), ValueKind.NAME),
            ReportColumn(_("Outages a year, each"), ValueKind.COUNT),
            ReportColumn(_("Outages"), ValueKind.COUNT),
            ReportColumn(_("Elements"), ValueKind.COUNT),
        ]
        kinds = defaultdict(list)
        for line in (line for each in self.sites for line in each.findings.elements):
            if line.in_totals:
                kinds[line.kind].append(line.figures)
        rows = []
        for kind, own in kinds.items():
            outages = sum(each.outages - each.site_outages for each in own)
            if known_s := sum(each.up_s + each.down_s for each in own):
                name = capfirst(kind_name(kind)) or _("Other")
                rows.append([Cell(name), _rate(outages, known_s), Cell(outages), Cell(len(own))])
        return ReportTable("kinds", _("Failure rates by kind"), columns, _highest_first(rows))

    def _by_type(self) -> ReportTable:
        columns = [
            ReportColumn(_("Make and type"), ValueKind.NAME),
            ReportColumn(_("Failures a year, each"), ValueKind.COUNT),
            ReportColumn(_("Fault records"), ValueKind.COUNT),
            ReportColumn(_("In service"), ValueKind.COUNT),
        ]
        by_site = [each.by_type() for each in self.sites]
        units, service_s, failures = (
            sum(own, Counter[str]()) for own in zip(*by_site, strict=True)
        )
        rows = [
            [Cell(name), _rate(failures[name], own_s), Cell(failures[name]), Cell(units[name])]
            for name, own_s in service_s.items()
        ]
        title = _("Failure rates by type, over up to 12 months")
        return ReportTable("types", title, columns, _highest_first(rows))

    def _repair_times(self) -> ReportTable:
        columns = [
            ReportColumn(_("Site"), ValueKind.NAME),
            ReportColumn(_("Time to attend"), ValueKind.SECONDS),
            ReportColumn(_("Time to repair"), ValueKind.SECONDS),
            ReportColumn(_("Longest until restored"), ValueKind.SECONDS),
            ReportColumn(_("Fault records"), ValueKind.COUNT),
            ReportColumn(_("With no time of attendance"), ValueKind.COUNT),
        ]
        rows = []
        for own in self.sites:
            if repairs := own.repairs_of(self.month):
                longest = max(repairs, key=lambda each: each.to_restore_s or 0)
                rows.append(
                    [
                        Cell(own.site.name, page_url("maintenance:book", own.site)),
                        Cell(_median(each.to_attend_s for each in repairs)),
                        Cell(_median(each.to_repair_s for each in repairs)),
                        Cell(longest.to_restore_s, longest.record.get_absolute_url()),
                        Cell(len(repairs)),
                        Cell(sum(each.to_attend_s is None for each in repairs)),
                    ]
                )
        return ReportTable("repairs", _("Time to attend and to repair"), columns, rows)

    def _overdue(self) -> ReportTable:
        columns = [
            ReportColumn(_("Site"), ValueKind.NAME),
            ReportColumn(_("Test"), ValueKind.PROSE),
            ReportColumn(_("Due"), ValueKind.NAME),
        ]
        tests = [test for each in self.sites for test in each.overdue]
        rows = [
            [
                Cell(test.site.name),
                Cell(test.title, page_url("element", test.site, name=test.element)),
                Cell(_("Failed") if test.failed_at else str(test.due)),
            ]
            for test in sorted(tests, key=lambda each: (not each.failed_at, each.due or date.max))
        ]
        title = _("Tests overdue on %(day)s") % {"day": self._last_day}
        return ReportTable("overdue", title, columns, rows, _("No test was overdue."))


def _summed(totals: Iterable[Figures]) -> Figures:
    """Several sites' totals together. An outage of one whole site is not one of the others."""
    return combined(replace(each, site_outages=0) for each in totals)


def _median(values: Iterable[float | None]) -> float | None:
    """To the minute, as people write such times down."""
    known = [each for each in values if each is not None]
    return round(median(known) / 60) * 60 if known else None


def _rate(failures: int, service_s: float) -> Cell:
    rate = round(failures * _YEAR_S / service_s, 2)
    return Cell(rate, text=number(round(rate, 1) if rate >= 1 else rate))


def _highest_first(rows: Sequence[list[Cell]]) -> list[list[Cell]]:
    return sorted(rows, key=lambda row: (-row[1].value, row[0].value))
