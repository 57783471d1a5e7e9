"""Which events have been taken back. They stay in the chain, but nothing is derived from them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from journal.bulk import execute
from journal.events import DESK_SOURCE
from journal.models import Event, Site

WITHDRAWN = "import.withdrawn"


class Withdrawal(NamedTuple):
    """One source's events from position `first` to `last`, both included."""

    source: str
    first: int
    last: int


def withdrawals(site: Site) -> list[Withdrawal]:
    # Nearly every query asks first, and nearly no site has any.
    any_made = "SELECT 1 FROM journal_head WHERE site_id = %s AND withdrawal_position > 0"
    if not execute(any_made, [site.pk]):
        return []
    notices = Event.objects.filter(site=site, type=WITHDRAWN, source=DESK_SOURCE)
    return [found for notice in notices if (found := _withdrawal(site, notice))]


def is_withdrawn(source: str, position: int, among: Iterable[Withdrawal]) -> bool:
    return any(each.source == source and each.first <= position <= each.last for each in among)


def withdrawn_events(sites: Iterable[Site]) -> Q:
    """Matches the withdrawn events of these sites, for `exclude`."""
    matches = Q(position__in=[])
    for site in sites:
        for source, first, last in withdrawals(site):
            matches |= Q(site=site, source=source, position__range=(first, last))
    return matches


def standing_events(site: Site) -> QuerySet[Event]:
    return Event.objects.filter(site=site).exclude(withdrawn_events([site]))


def standing_sql(site: Site, table: str) -> tuple[str, dict[str, Any]]:
    """An SQL condition that a row of `table` is not withdrawn, and its named parameters."""
    conditions = []
    values: dict[str, Any] = {}
    for n, withdrawal in enumerate(withdrawals(site)):
        values |= {f"withdrawn_{key}_{n}": value for key, value in withdrawal._asdict().items()}
        conditions.append(
            f"NOT ({table}.source = %(withdrawn_source_{n})s AND {table}.position"
            f" BETWEEN %(withdrawn_first_{n})s AND %(withdrawn_last_{n})s)"
        )
    return " AND ".join(conditions) or "true", values


def _withdrawal(site: Site, notice: Event) -> Withdrawal | None:
    match notice.data:
        case {"source": str(source), "first": int(first), "last": int(last), "last_hash": digest}:
            # Positions mean nothing in another installation. The hash ties the notice to this
            # chain, so that an exported notice withdraws nothing where it is imported.
            target = Event.objects.filter(site=site, position=last).first()
            if target and bytes(target.hash).hex() == digest:
                return Withdrawal(source, first, last)
    return None
