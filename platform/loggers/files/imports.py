"""Imports in the journal: writing one, listing them, and withdrawing one."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from history.archive.returning import bring_back_positions
from history.events import recorded_events
from history.models import HistoryEvent
from journal import audit, stream
from journal.append import append
from journal.errors import InputError
from journal.events import DESK_SOURCE, NewEvent
from journal.models import Site
from journal.withdrawals import is_withdrawn, withdrawals

# Follows each part of an import, in the same transaction, and says how many events that part has.
RECORDED = "import.recorded"
# A part is one transaction, which holds up the site's other writers until it ends.
PART_SIZE = 10_000


@dataclass
class Import:
    """One run of an import. Its number is the position of its first event."""

    number: int
    time: datetime
    actor: str | None
    files: list[str]
    parts: list[range] = field(default_factory=list)
    sources: set[str] = field(default_factory=set)
    withdrawn: bool = False
    # Of each file and source: see `periods.periods_of`.
    periods: list[dict[str, Any]] = field(default_factory=list)
    # Of each file that was kept: see `originals.keep_original`.
    originals: list[dict[str, Any]] = field(default_factory=list)

    @property
    def events(self) -> int:
        return sum(map(len, self.parts))


def imported_positions(site: Site) -> list[range]:
    """The positions of the events that were imported from files."""
    return [part for _notice, part in _parts(site)]


def imports(site: Site) -> list[Import]:
    """A site's imports, newest first."""
    found: dict[int, Import] = {}
    taken_back = withdrawals(site)
    for notice, part in _parts(site):
        number, sources = notice.data["import"], notice.data["sources"]
        run = found.setdefault(
            number, Import(number, notice.time, notice.actor, notice.data["files"])
        )
        run.parts.append(part)
        run.periods += notice.data.get("periods", [])
        run.originals += notice.data.get("originals", [])
        run.sources.update(sources)
        run.withdrawn = is_withdrawn(sources[0], part[0], taken_back)
    return list(reversed(found.values()))


def withdraw_import(site: Site, number: int, *, actor: str, reason: str) -> Import:
    run, notices = plan_import_withdrawal(site, number, actor=actor, reason=reason)
    append(site, notices)
    run.withdrawn = True
    return run


def plan_import_withdrawal(
    site: Site, number: int, *, actor: str, reason: str
) -> tuple[Import, list[NewEvent]]:
    """An import that stands, and the events that would withdraw it."""
    standing = {run.number: run for run in imports(site) if not run.withdrawn}
    if number not in standing:
        numbers = ", ".join(map(str, list(standing)[:20])) or "–"
        raise InputError(
            _("site {site} has no import {number} to withdraw; those that stand: {numbers}").format(
                site=repr(site.code), number=number, numbers=numbers
            )
        )
    run = standing[number]
    bring_back_positions(site, run.parts[0][0], run.parts[-1][-1])
    return run, [
        audit.withdrawal_notice(site, source, span[0], span[-1], actor=actor, reason=reason)
        for source, spans in _spans_by_source(site, run).items()
        for span in spans
    ]


def _parts(site: Site) -> list[tuple[HistoryEvent, range]]:
    notices = recorded_events(site).filter(type=RECORDED, source=DESK_SOURCE)
    parts: list[tuple[HistoryEvent, range]] = []
    for notice in sorted(notices, key=lambda notice: -notice.position):
        # A notice that was itself imported speaks of another installation's journal.
        if not parts or notice.position not in parts[-1][1]:
            parts.append((notice, range(notice.position - notice.data["events"], notice.position)))
    return parts[::-1]


def _spans_by_source(site: Site, run: Import) -> dict[str, list[range]]:
    """The import's positions by source, in as few spans as leave out the events that others
    appended between its parts.
    """
    spans: dict[str, list[range]] = defaultdict(list)
    for source in sorted(run.sources):
        own = spans[source]
        others = recorded_events(site).filter(source=source)
        for part in run.parts:
            if own and not others.filter(position__range=(own[-1].stop, part[0] - 1)).exists():
                own[-1] = range(own[-1].start, part.stop)
            else:
                own.append(part)
    return spans


def write_import(
    site: Site,
    events: Iterator[NewEvent],
    files: list[str],
    actor: str | None,
    progress: Callable[[int], None],
    closing: Mapping[str, Any] | None = None,
) -> int | None:
    """Append a checked import and return its number.

    Cut short, it leaves whole parts, and a rerun adds the rest. The last part's notice also has
    the members of `closing`.
    """
    number, done = None, 0
    files = [name.encode(errors="replace").decode() for name in files]
    following = list(islice(events, 1))
    while following:
        part = [*following, *islice(events, PART_SIZE - 1)]
        following = list(islice(events, 1))
        with transaction.atomic():
            if added := append(site, part).added:
                number = number or stream.head(site).position - added + 1
                sources = sorted({event.source for event in part})
                data = {"import": number, "files": files, "events": added, "sources": sources}
                if closing and not following:
                    data.update(closing)
                audit.record(site, RECORDED, data, actor=actor)
        done += len(part)
        progress(done)
    return number
