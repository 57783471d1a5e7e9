"""Finds the fault records that bear on a fault, an alarm or a period."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from diagnostics.alarms.queries import alarms_at
from diagnostics.maintenance.assets.register import asset_at
from diagnostics.maintenance.events import FAULT_RECORDED
from diagnostics.maintenance.models import Asset, Cover, FaultRecord
from diagnostics.maintenance.projector import TELEPHONED
from diagnostics.maintenance.troubles import covers_of
from diagnostics.models import Alarm, Occurrence, Origin, Severity
from journal import times
from journal.models import Element, Site

_MOST_EARLIER, _MOST_CURES = 500, 4
_WAITS_FOR_A_RECORD = timedelta(days=7)


class Cure(NamedTuple):
    """A finding, by its latest record, and how many records have it."""

    record: FaultRecord
    times: int


class RecordIndex:
    """The standing records that touch a period, to be asked about many faults."""

    def __init__(self, site: Site, start: datetime, end: datetime) -> None:
        own = Cover.objects.filter(site=site, type=FAULT_RECORDED, start__lte=end, end__gte=start)
        self._covers: dict[tuple[str, str], list[Cover]] = defaultdict(list)
        for cover in own.order_by("number"):
            self._covers[cover.element, cover.code or TELEPHONED].append(cover)
        found = FaultRecord.standing(site=site, number__in=own.values("number"))
        self.records = {each.number: each for each in found} if self._covers else {}

    def knows(self, element: str, code: str) -> bool:
        """Whether any record is about this trouble of this element."""
        return (element, code) in self._covers

    def of_fault(
        self, element: str, code: str, raised_at: datetime, cleared_at: datetime | None
    ) -> list[FaultRecord]:
        numbers = (
            each.number
            for each in self._covers.get((element, code), ())
            if _meets(each, raised_at, cleared_at or times.LATEST)
        )
        return [self.records[each] for each in dict.fromkeys(numbers) if each in self.records]


def _meets(cover: Cover, start: datetime, end: datetime) -> bool:
    """Whether it overlaps a fault. Merely touching does not count, unless one takes no time."""
    if cover.start == cover.end or start == end:
        return cover.start <= end and start <= cover.end
    return cover.start < end and start < cover.end


def records_of(alarm: Alarm) -> QuerySet[FaultRecord]:
    numbers = covers_of(alarm, FAULT_RECORDED).values("number")
    return FaultRecord.standing(site=alarm.site_id, number__in=numbers).order_by("number")


def records_between(
    site: Site, start: datetime, end: datetime, element: str | None = None
) -> QuerySet[FaultRecord]:
    """The records of faults in a period. A cancelled one is about nothing, so it is left out."""
    own = Cover.objects.filter(site=site, type=FAULT_RECORDED, start__lt=end, end__gte=start)
    if element is not None:
        own = own.filter(element=element)
    return FaultRecord.standing(site=site, number__in=own.values("number"))


def elements_of(site: Site, records: Iterable[FaultRecord]) -> dict[int, list[str]]:
    """By number, each record's elements under their present names. The whole site is ""."""
    found = {each.number: [t.element for t in each.facts.troubles] for each in records}
    covers = Cover.objects.filter(site=site, type=FAULT_RECORDED, number__in=found)
    for number, index, element in covers.values_list("number", "index", "element"):
        found[number][index : index + 1] = [element]
    return {number: list(dict.fromkeys(names)) for number, names in found.items()}


def restored_at(record: FaultRecord) -> datetime | None:
    """As signed or, where the record leaves it open, when the last of its faults cleared."""
    if record.facts.restored_at:
        return record.facts.restored_at
    ends: list[datetime | None] = []
    for cover in Cover.objects.filter(site=record.site, type=FAULT_RECORDED, number=record.number):
        own = Occurrence.objects.filter(site=record.site, element=cover.element, code=cover.code)
        found = own.overlapping(cover.start, cover.end + times.MILLISECOND)
        # By the clock as it was when the record's other times were signed.
        moved = cover.start - record.facts.troubles[cover.index].start
        ends += [at and at - moved for at in found.values_list("cleared_at", flat=True)] or [None]
    return max(filter(None, ends)) if ends and all(ends) else None


def failed_asset(record: FaultRecord) -> Asset | None:
    """The part that failed, also where the register was filled in after the record."""
    facts = record.facts
    if facts.failed_asset:
        return Asset.standing(site=record.site, number=facts.failed_asset).first()
    place = record.site, record.element
    return asset_at(*place, facts.part, facts.reported_at) or asset_at(
        *place, "", facts.reported_at
    )


def claimable_asset(record: FaultRecord) -> Asset | None:
    """The failed part, if it was under warranty on the day."""
    if record.facts.cancelled or record.facts.no_fault_found:
        return None
    asset = failed_asset(record)
    return asset if asset and asset.is_under_warranty(record.facts.reported_at) else None


def cures(alarm: Alarm, sites: Iterable[Site]) -> tuple[list[Cure], list[Cure]]:
    """What cured the same trouble before: on this element, and on the same type on any of `sites`.

    Where the register gives the element no type, others of its kind on its site stand in.
    """
    own = set(records_of(alarm).values_list("number", flat=True))
    same_trouble = Cover.objects.filter(type=FAULT_RECORDED, code=alarm.code)
    here = Q(site=alarm.site, element=alarm.element)
    types = {e.equipment_type for e in Asset.standing(is_open=True).filter(here) if e.facts.type}

    def records(covers: QuerySet[Cover], **filters: object) -> list[FaultRecord]:
        covered = Exists(covers.filter(site=OuterRef("site"), number=OuterRef("number")))
        found = FaultRecord.standing(site__in=sites, **filters).filter(covered)
        others = found.exclude(site=alarm.site, number__in=own)
        return list(others.order_by("-time")[:_MOST_EARLIER])

    earlier = records(same_trouble.filter(here))
    if types:
        alike = records(same_trouble, data__equipment_type__in=list(types))
    else:
        kin = Element.objects.filter(site=alarm.site, kind=alarm.kind or "").values("name")
        alike = records(same_trouble.filter(site=alarm.site, element__in=kin))
    return _by_finding(earlier), _by_finding([each for each in alike if each not in earlier])


def _by_finding(newest_first: list[FaultRecord]) -> list[Cure]:
    explained = [each for each in newest_first if each.finding]
    latest = {each.finding: each for each in reversed(explained)}
    counts = Counter(each.finding for each in explained)
    return [Cure(latest[finding], count) for finding, count in counts.most_common(_MOST_CURES)]


def alarms_without_a_record(sites: Iterable[Site], now: datetime) -> QuerySet[Alarm]:
    """The last week's faults that the book has nothing on, newest first."""
    covered = Cover.objects.filter(
        site=OuterRef("site"),
        type=FAULT_RECORDED,
        element=OuterRef("element"),
        code=OuterRef("code"),
        start__lte=OuterRef("last_raised_at"),
        end__gte=OuterRef("raised_at"),
    )
    recent = alarms_at(sites, now).filter(raised_at__gt=now - _WAITS_FOR_A_RECORD, excused=False)
    faults = recent.filter(severity=Severity.FAULT).exclude(origin=Origin.SYSTEM)
    return faults.exclude(code=TELEPHONED).filter(~Exists(covered)).order_by("-raised_at", "id")


def first_telephoned(site: Site) -> Iterable[tuple[str, datetime]]:
    """When each element's first telephoned fault began, which may be before any event of it."""
    own = Cover.objects.filter(site=site, type=FAULT_RECORDED, code="")
    return own.values_list("element").annotate(Min("start"))
