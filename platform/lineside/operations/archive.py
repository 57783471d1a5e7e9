"""Archiving a site, by command or by schedule, and giving the disk space back."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, OperationalError, connection, connections, transaction
from django.db.models import F, Max, Q

from history.archive.removing import remove
from history.archive.returning import bring_back
from history.deriving import catch_up
from history.events import recorded_events
from journal import times
from journal.archive import reading
from journal.archive.places import events_place
from journal.archive.writing import compare, write_events
from journal.bulk import Progress, execute
from journal.errors import ArchiveError, InputError
from journal.events import DESK_SOURCE
from journal.locks import try_lock
from journal.models import ArchiveFile, Site
from journal.seals import seal_all
from journal.verify import verify_site
from reports.coverage.sources import Coverage
from reports.periods import local_day

logger = logging.getLogger(__name__)

# A file is moved in one transaction, for which the site's alarms wait. A few events of each
# element stay behind, so a site with many elements gets larger files.
EVENTS_A_FILE, _MOST_EVENTS_A_FILE, _EVENTS_AN_ELEMENT = 100_000, 300_000, 100
_TABLES = ("journal_event", "history_overlay", "search_saying")
# Rewriting a table holds up every site, which a smaller gain is not worth.
_WORTH_SHRINKING = 0.1
_LOCK_WAIT_S = 10


@dataclass
class Archived:
    """What one run moved: the events that left the database, and the files that hold them."""

    events: int = 0
    files: int = 0
    size: int = 0

    def add(self, file: ArchiveFile) -> None:
        if file.removed:
            self.events += file.removed
            self.files += 1
            self.size += file.size + file.derived_size


def archive_site(
    site: Site,
    before: datetime,
    folder: Path | None,
    *,
    actor: str | None,
    scheduled: bool = False,
    progress: Progress | None = None,
) -> Archived:
    """Move a site's events that are dated before a time to a folder, or else to the file store.

    The schedule also leaves those that were stored since that time, or brought back lately.
    """
    before, done = min(before, times.now()), Archived()
    with _archiving(site):
        again = [each for each in reading.files_of(site) if _has_more(each, before, scheduled)]
        first = start = reading.archived_through(site) + 1
        last = _last_old_position(site, first, before, scheduled)
        if not (again or last):
            return done
        catch_up(site)
        seal_all()
        # A file's signature must not vouch for a chain that was tampered with.
        if last and (problem := verify_site(site, after=first - 1).problem):
            raise ArchiveError(f"{site.code} is damaged, and is not archived: {problem}")
        kept = _read_by_reports(site)
        for file in again:
            done.add(_archive_again(file, before, actor, kept))
        size = max(EVENTS_A_FILE, site.elements.count() * _EVENTS_AN_ELEMENT)
        size = min(size, _MOST_EVENTS_A_FILE)
        while first <= last:
            file = write_events(site, str(folder or ""), first, min(last, first + size - 1))
            remove(file, before, actor, kept)
            done.add(file)
            first = file.last + 1
            if progress:
                progress(first - start, last + 1 - start)
    return done


@contextmanager
def staying_archived(sites: list[Site], actor: str) -> Iterator[None]:
    """Archive again what the block brings back. Raises ArchiveError first if it could not."""
    out = {site: list(reading.files_out(site)) for site in sites}
    for files in out.values():
        reading.check_reachable(files)
    yield
    for site in filter(out.get, sites):
        with _archiving(site):
            kept = _read_by_reports(site)
            for file in out[site]:
                _archive_again(file, file.before or times.EARLIEST, actor, kept)
    if any(out.values()):
        give_back_space(shrink=False)


def note_move(site: Site, folder: Path | None) -> int:
    """Have a site's files looked for in another place, which has them. Returns how many."""
    with _archiving(site), transaction.atomic():
        reading.files_of(site).update(folder=str(folder or ""))
        files = list(reading.files_of(site))
        reading.check_reachable(files)
    return len(files)


def archive_due(now: datetime) -> None:
    """Archive each whole month that is older than the settings allow, if they set a limit."""
    if not (days := settings.LINESIDE_ARCHIVE_AFTER_DAYS):
        return
    folder = Path(named) if (named := settings.LINESIDE_ARCHIVE_FOLDER) else None
    events = 0
    if folder and not folder.is_dir():
        logger.error("Nothing is archived: there is no folder %s", folder)
        return
    for site in Site.objects.railway():
        month = local_day(site.zone, now - timedelta(days=days)).replace(day=1)
        before = times.midnight(site.zone, month)
        try:
            events += archive_site(site, before, folder, actor=None, scheduled=True).events
        except (InputError, OSError) as error:
            logger.error("%s could not be archived: %s", site.code, error)
    if events:
        give_back_space(shrink=False)


def is_worth_shrinking(removed: int) -> bool:
    """Whether so many events were a good part of all that the table held."""
    most = int(removed / _WORTH_SHRINKING)
    return removed > 0 and removed + recorded_events()[:most].count() <= most


def give_back_space(*, shrink: bool) -> bool:
    """Free the space of deleted rows for new ones, or with `shrink` for the system too.

    Returns False if the tables were too busy to be shrunk.
    """
    with _as_owner():
        if shrink:
            # Everybody would queue behind a wait for a backup or a long export.
            execute(f"SET lock_timeout = '{_LOCK_WAIT_S}s'")
        try:
            for table in _TABLES:
                execute(f"VACUUM (FULL {shrink}, ANALYZE) {table}")
        except OperationalError as error:
            if getattr(error.__cause__, "sqlstate", None) != "55P03":
                raise
            return False
        finally:
            execute("RESET lock_timeout")
    return True


def _has_more(file: ArchiveFile, before: datetime, scheduled: bool) -> bool:
    """Whether a file's range has events in the database that may now leave it."""
    if file.before is None:
        return not (scheduled and file.wanted_until and file.wanted_until > times.now())
    if file.before >= before:
        return False
    within = recorded_events(file.site).filter(position__range=(file.first, file.last))
    newer = within.exclude(source=DESK_SOURCE).filter(time__gte=file.before, time__lt=before)
    return newer.exists()


def _last_old_position(site: Site, first: int, before: datetime, scheduled: bool) -> int:
    old = recorded_events(site).filter(position__gte=first, time__lt=before)
    old = old.filter(recorded_at__lt=before) if scheduled else old
    # The sum keeps the planner from walking back from the head through all newer events.
    return old.exclude(source=DESK_SOURCE).aggregate(at=Max(F("position") + 0))["at"] or 0


def _archive_again(
    file: ArchiveFile, before: datetime, actor: str | None, kept: list[Q]
) -> ArchiveFile:
    own = reading.files_of(file.site).filter(first=file.first)
    bring_back(file.site, own)
    file = own.get()
    if events_place(file).exists():
        compare(file)
    else:
        # It was lost while the database held all of its events.
        file = write_events(file.site, file.folder, file.first, file.last)
    remove(file, before, actor, kept)
    return file


def _read_by_reports(site: Site) -> list[Q]:
    """Conditions for the events from which availability tells, however old, who was observing."""
    coverage = Coverage(site)
    found = [coverage.of_reset_clocks]
    heard: list[int] = []
    for name in coverage.sources:
        own = coverage.history.events().filter(source=name).order_by("time")
        for each in coverage.believed_files(name):
            if name in coverage.reset_before:
                found.append(Q(source=name, time=each.first))
            if each.covers:
                heard += own.filter(time__gt=each.span[1]).values_list("position", flat=True)[:1]
    return [*found, Q(position__in=heard)]


@contextmanager
def _archiving(site: Site) -> Iterator[None]:
    with _as_owner(), try_lock(f"archive {site.pk}") as is_alone:
        if not is_alone:
            raise InputError(f"{site.code} is being archived already: try again later")
        yield


@contextmanager
def _as_owner() -> Iterator[None]:
    """Give this thread the owner's connection, as the usual role may not delete events."""
    usual = connections[DEFAULT_DB_ALIAS]
    owner = settings.DATABASES.get("owner")
    if owner is None or owner["USER"] == usual.settings_dict["USER"]:
        yield
        return
    connections[DEFAULT_DB_ALIAS] = type(usual)(connections["owner"].settings_dict)
    try:
        yield
    finally:
        connection.close()
        connections[DEFAULT_DB_ALIAS] = usual
