"""Lets the layers above the journal put files of their own into a bundle."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db.models import QuerySet

from exports.bundle.manifest import Disclosure
from history.models import HistoryEvent
from journal.models import Site

# A bundle also shows what led up to its period, and what followed.
MARGIN = timedelta(minutes=5)


@dataclass(frozen=True)
class Scope:
    """What a bundle holds of one site."""

    site: Site
    # The period that was asked for, or else that of the events. Both ends are included.
    start: datetime
    end: datetime
    events: QuerySet[HistoryEvent]
    period_was_asked: bool = False
    corrections: Sequence[Disclosure] = ()
    damage: str | None = None
    # A supplier adds what its files lack, in words for the user.
    warnings: list[str] = field(default_factory=list)


Attachment = tuple[str, bytes]
Supplier = Callable[[Scope], Iterable[Attachment]]

_suppliers: list[Supplier] = []


def register(supplier: Supplier) -> None:
    """Add a supplier of file names with their content, from `AppConfig.ready`."""
    if supplier not in _suppliers:
        _suppliers.append(supplier)


def attachments(scope: Scope) -> Iterator[Attachment]:
    for supplier in _suppliers:
        yield from supplier(scope)
