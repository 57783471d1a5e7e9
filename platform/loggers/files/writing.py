"""Writes a checked import into the journal."""

from collections.abc import Callable, Iterator
from itertools import islice

from django.db import transaction

from journal import audit, stream
from journal.append import append
from journal.events import NewEvent
from journal.models import Site
from loggers.files.imports import RECORDED

# A part is one transaction, which holds up the site's other writers until it ends.
PART_SIZE = 10_000


def write(
    site: Site,
    events: Iterator[NewEvent],
    files: list[str],
    actor: str | None,
    progress: Callable[[int], None],
) -> int | None:
    """Returns the import's number. Cut short, it leaves whole parts, and a rerun adds the rest."""
    number, done = None, 0
    files = [name.encode(errors="replace").decode() for name in files]
    while part := list(islice(events, PART_SIZE)):
        with transaction.atomic():
            if added := append(site, part).added:
                number = number or stream.head(site).position - added + 1
                sources = sorted({event.source for event in part})
                data = {"import": number, "files": files, "events": added, "sources": sources}
                audit.record(site, RECORDED, data, actor=actor)
        done += len(part)
        progress(done)
    return number
