"""What the fault book says of a period."""

from django.db.models import Q

from diagnostics.maintenance.book.queries import elements_of, records_between
from diagnostics.maintenance.events import FAULT_RECORDED
from diagnostics.maintenance.models import Entry, FaultRecord
from journal.models import Site
from reports.content import FaultRecordLine, RecordedCause
from reports.periods import Period


def recorded_cause(record: FaultRecord) -> RecordedCause:
    facts = record.facts
    return RecordedCause(record.number, facts.part, facts.cause, facts.remedy, facts.no_fault_found)


def fault_record_lines(site: Site, period: Period) -> list[FaultRecordLine]:
    """The records of the period's faults, and those first signed in it for earlier ones."""
    about = records_between(site, period.start, period.end).values("number")
    first = Entry.objects.filter(site=site, type=FAULT_RECORDED, revision=1)
    signed = first.filter(time__gte=period.start, time__lt=period.end).values("number")
    found = FaultRecord.standing(site=site).filter(Q(number__in=about) | Q(number__in=signed))
    records = [each for each in found.order_by("number") if not each.facts.cancelled]
    elements = elements_of(site, records)
    return [
        FaultRecordLine(
            found=recorded_cause(each),
            elements=elements[each.number],
            reported_at=each.facts.reported_at,
            wrong_side=each.facts.wrong_side,
            trains_held=each.facts.trains_held,
            party=each.facts.party,
            disputed=each.facts.disputed,
        )
        for each in records
    ]
