"""Lets the layers above the journal put files of their own into a bundle."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

from journal.models import Site

Attachment = tuple[str, bytes | Iterable[bytes]]
Supplier = Callable[[Site, datetime, datetime], Iterable[Attachment]]

_suppliers: list[Supplier] = []


def register(supplier: Supplier) -> None:
    """Add a supplier of files, from `AppConfig.ready`.

    It is given a site and the times of its first and last exported event, and yields file names
    with their content.
    """
    if supplier not in _suppliers:
        _suppliers.append(supplier)


def attachments(site: Site, start: datetime, end: datetime) -> Iterator[Attachment]:
    for supplier in _suppliers:
        yield from supplier(site, start, end)
