"""What one site brings to the report across sites."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from django.db.models import Min

from diagnostics.maintenance.assets.register import in_place_since
from diagnostics.maintenance.book.queries import records_between, restored_at
from diagnostics.maintenance.events import FAULT_RECORDED
from diagnostics.maintenance.models import Asset, Cover, FaultRecord
from diagnostics.maintenance.periodic.due import PlannedTest, planned_tests
from diagnostics.models import Occurrence
from diagnostics.models.occurrences import PASSED_AT_STOP
from journal.models import Site
from journal.times import midnight
from presentation.folding import fold
from reports.content import WHOLE_SITE, ReportFindings
from reports.figures import Figures, Verdict, as_judged
from reports.issuing.findings import DANGER, gather_findings
from reports.models import Report
from reports.periods import ONE_DAY, Period, end_of_month, local_day
from reports.targets import targets

MONTHS_COMPARED = 12


class Repair(NamedTuple):
    """A fault record's month, and how long it took. A time that the record lacks is None."""

    record: FaultRecord
    month: date
    to_attend_s: float | None
    to_repair_s: float | None
    to_restore_s: float | None


class TypeCounts(NamedTuple):
    """By make and type: the units that were in service, for how long in all, and their failures."""

    units: Counter[str]
    service_s: Counter[str]
    failures: Counter[str]


def months_up_to(month: date) -> list[date]:
    months = [month]
    while len(months) < MONTHS_COMPARED:
        months.insert(0, (months[0] - ONE_DAY).replace(day=1))
    return months


class SiteMonth:
    """A site's month as its monthly report gives it or, until there is one, as it stands now."""

    def __init__(self, site: Site, month: date, now: datetime) -> None:
        self.site, self.month, self._now = site, month, now
        first = months_up_to(month)[0]
        self._year = Period.of_days(site.zone, first, end_of_month(month))
        issued = Report.objects.filter(site=site, kind="month", superseded=False)
        within = issued.filter(first_day__range=(first, month)).select_related("site")
        self._reports = {each.first_day: each for each in within}
        self.report = self._reports.get(month)
        self.target = self.report.target if self.report else targets(site)[WHOLE_SITE]

    @cached_property
    def findings(self) -> ReportFindings:
        stored = self.report.content.findings if self.report else None
        # The first release's reports ranked no causes.
        if stored and (stored.causes or not stored.outage_list):
            return stored
        period = Period.of_days(self.site.zone, self.month, end_of_month(self.month))
        return gather_findings(self.site, period, self._now)

    @property
    def was_in_service(self) -> bool:
        """False if it was retired before the month, or had no equipment yet."""
        retired_at = self.site.retired_at
        is_retired = retired_at is not None and self.month_of(retired_at) < self.month
        return not is_retired and bool(self.findings.elements)

    @property
    def verdict(self) -> Verdict:
        return self.figures_of(self.month).verdict(self.target)

    def figures_of(self, month: date) -> Figures:
        """The total, as it is judged, of this month or of an earlier one."""
        if month == self.month:
            return as_judged(self.findings.total, self.findings.unrecorded_s, self.target)
        if not (report := self._reports.get(month)) or not report.observed:
            return Figures()
        unknown_s = (report.up_s + report.down_s) * (1 / report.observed - 1)
        return Figures(0, unknown_s, report.down_s, report.up_s, outages=report.outages)

    @cached_property
    def repairs(self) -> list[Repair]:
        """The fault records of all the months compared, each in the month that it was reported."""
        year, found = self._year, []
        for record in records_between(self.site, year.start, year.end).order_by("number"):
            reported, attended = record.facts.reported_at, record.facts.attended_at
            if year.start <= reported < year.end:
                restored = restored_at(record)
                spans = (reported, attended), (attended, restored), (reported, restored)
                lengths = (_seconds(*each) for each in spans)
                found.append(Repair(record, self.month_of(reported), *lengths))
        return found

    def repairs_of(self, month: date) -> list[Repair]:
        return [each for each in self.repairs if each.month == month]

    def wrong_side(self, month: date) -> list[FaultRecord]:
        return [each.record for each in self.repairs_of(month) if each.record.facts.wrong_side]

    def dangers(self, month: date) -> list[Occurrence]:
        """The signals passed at Stop, reported or inferred, and the other safety findings."""
        return self._dangers[month]

    def passed_at_stop(self, month: date) -> int:
        return sum(each.code == PASSED_AT_STOP for each in self.dangers(month))

    @cached_property
    def _dangers(self) -> dict[date, list[Occurrence]]:
        found = Occurrence.objects.filter(
            DANGER,
            site=self.site,
            raised_at__gte=self._year.start,
            raised_at__lt=min(self._year.end, self._now),
        )
        by_month = defaultdict(list)
        for each in found.order_by("raised_at", "element", "code"):
            by_month[self.month_of(each.raised_at)].append(each)
        return by_month

    @property
    def last_day(self) -> date:
        return min(end_of_month(self.month), local_day(self.site.zone, self._now))

    @cached_property
    def overdue(self) -> list[PlannedTest]:
        """The tests that were overdue, or stood failed, on the month's last day or else today."""
        day = self.last_day
        tests = planned_tests(self.site, day, exact=False)
        return [each for each in tests if each.failed_at or (each.due and each.due < day)]

    @property
    def badness(self) -> tuple[bool, bool, float, bool]:
        """Danger comes before a missed target, and that before the share of down time."""
        is_dangerous = bool(self.dangers(self.month) or self.wrong_side(self.month))
        availability = self.findings.total.availability
        down = 0 if availability is None else 1 - availability
        return is_dangerous, self.verdict == "below_target", down, self.verdict != "on_target"

    def month_of(self, instant: datetime) -> date:
        return local_day(self.site.zone, instant).replace(day=1)

    def by_type(self) -> TypeCounts:
        """The register's types over the months compared, but not before the fault book began."""
        counts = TypeCounts(Counter(), Counter(), Counter())
        book = Cover.objects.filter(site=self.site, type=FAULT_RECORDED)
        if (began := book.aggregate(at=Min("start"))["at"]) is None:
            return counts
        start = max(self._year.start, midnight(self.site.zone, self.month_of(began)))
        end = min(self._year.end, self._now)
        assets = list(Asset.standing(site=self.site).order_by("number"))
        for asset in (each for each in assets if each.equipment_type):
            since, until = in_place_since(asset) or start, asset.facts.removed_at or end
            if service_s := _seconds(max(since, start), min(until, end)):
                counts.units[asset.equipment_type] += until >= end
                counts.service_s[asset.equipment_type] += round(service_s)
        counts.failures.update(self._failed_types(assets))
        return counts

    def _failed_types(self, assets: list[Asset]) -> Iterator[str]:
        by_number, by_place = {each.number: each for each in assets}, defaultdict(list)
        for each in reversed(assets):
            by_place[each.element, fold(each.facts.part)].append(each)
        for record, *_ in self.repairs:
            facts, time = record.facts, record.facts.reported_at
            # The register may have been filled in after the record was signed.
            fitted = (
                each
                for part in (fold(facts.part), "")
                for each in by_place[record.element, part]
                if (in_place_since(each) or time) <= time <= (each.facts.removed_at or time)
            )
            failed = by_number.get(facts.failed_asset or 0) or next(fitted, None)
            if failed and not facts.no_fault_found:
                yield failed.equipment_type


def _seconds(start: datetime | None, end: datetime | None) -> float | None:
    return max((end - start).total_seconds(), 0) if start and end else None
