"""Which events have been taken back. They stay in the chain, but nothing is derived from them."""

from collections.abc import Iterable
from typing import NamedTuple

from django.db.models import Q

from journal.events import DESK_SOURCE
from journal.models import Event, Site

WITHDRAWN = "import.withdrawn"


class Withdrawal(NamedTuple):
    """One source's events from position `first` to `last`, both included."""

    source: str
    first: int
    last: int


def withdrawals(site: Site) -> list[Withdrawal]:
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


def _withdrawal(site: Site, notice: Event) -> Withdrawal | None:
    match notice.data:
        case {"source": str(source), "first": int(first), "last": int(last), "last_hash": digest}:
            # Positions mean nothing in another installation. The hash ties the notice to this
            # chain, so that an exported notice withdraws nothing where it is imported.
            target = Event.objects.filter(site=site, position=last).first()
            if target and bytes(target.hash).hex() == digest:
                return Withdrawal(source, first, last)
    return None
