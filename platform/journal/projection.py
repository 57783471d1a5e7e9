"""Keeps derived tables in step with the journal."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence, Set
from datetime import datetime
from functools import partial
from graphlib import TopologicalSorter
from typing import ClassVar

from django.db import InterfaceError, OperationalError, transaction

from journal import stream, times
from journal.bulk import execute
from journal.events import StoredEvent
from journal.models import Checkpoint, ProjectionFailure, Site

logger = logging.getLogger(__name__)

Progress = Callable[[int, int], None]

# A batch costs a few dozen statements whatever its size, and holds its events in memory.
BATCH_SIZE = 10_000
# Deriving afresh is all one transaction, so nobody is waiting for the first batches.
AFRESH_BATCH_SIZE = 25_000
# A site so busy that every sweep finds it locked is still seen to once in this many events.
_THOROUGH_EVERY = 500
# The class of SQLSTATE for a value too large, which would be just as large at the next try.
_LIMIT_EXCEEDED = "54"


class Projector(ABC):
    """Derives tables from one site's events. All that it remembers is in the database."""

    name: ClassVar[str]
    # Raise it when the same events would now give other rows: every site is then derived afresh.
    version: ClassVar[int] = 1
    # The projectors whose tables it reads or adds to. They see each batch before it does.
    after: ClassVar[tuple[str, ...]] = ()
    # It is given only events of these types, and only from this source. None lets all through.
    types: ClassVar[Set[str] | None] = None
    source: ClassVar[str | None] = None
    # Whether its `advance` is too urgent to be left to the next sweep.
    urgent: ClassVar[bool] = False

    @abstractmethod
    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        """Digest the next events. They come in stored order, which need not be time order."""

    @abstractmethod
    def reset(self, site: Site) -> None:
        """Delete all that was derived for the site."""

    def advance(self, site: Site, now: datetime) -> None:  # noqa: B027
        """Do what was put off until the site had caught up, and what time alone calls for."""


_projectors: dict[str, Projector] = {}


def register(projector: Projector) -> None:
    """Call from `AppConfig.ready`. The order of the calls does not matter."""
    _projectors[projector.name] = projector


def _in_order() -> list[Projector]:
    """All projectors, each behind those that its `after` names."""
    needs = {name: _projectors[name].after for name in sorted(_projectors)}
    return [_projectors[name] for name in TopologicalSorter(needs).static_order()]


def catch_up(
    site: Site, *, wait: bool = True, thorough: bool = True, progress: Progress | None = None
) -> None:
    """Derive from everything stored so far. Without `wait`, give way to one already at work.

    Unless `thorough`, only urgent projectors need advance. The others cost about as much for a
    handful of events as for hundreds.
    """
    while True:
        with transaction.atomic():
            checkpoint = _lock(site, wait)
            if checkpoint is None:
                return
            head = stream.head(site)
            basis = _basis(head.withdrawal_position)
            if checkpoint.position == 0 and _differ(checkpoint.basis, basis):
                _reset(site, checkpoint, basis)
            # Afresh, all goes into one transaction, so that readers keep the old rows meanwhile.
            afresh = _differ(checkpoint.basis, basis)
            if afresh:
                _reset(site, checkpoint, basis)
            long_run = checkpoint.position // _THOROUGH_EVERY < head.position // _THOROUGH_EVERY
            thorough = thorough or afresh or long_run
            while checkpoint.position < head.position:
                size = AFRESH_BATCH_SIZE if afresh else BATCH_SIZE
                _apply_batch(site, checkpoint, min(head.position, checkpoint.position + size))
                if progress:
                    progress(checkpoint.position, head.position)
                if not afresh:
                    break
            if checkpoint.position < head.position:
                continue
            _advance(site, head.position, thorough)
        # A wake-up that found the checkpoint locked gave way, and left its events to this run.
        if wait or stream.head(site).position == head.position:
            return


def rebuild(site: Site, progress: Progress | None = None) -> None:
    """Derive everything again from the first event. The site stays in use meanwhile."""
    with transaction.atomic():
        _lock(site, wait=True)
        Checkpoint.objects.filter(site=site).update(basis="")
        catch_up(site, progress=progress)


def lag(site: Site) -> int:
    """How many stored events the derived tables do not reflect yet."""
    derived, stored = positions(site)
    return stored - derived


def positions(site: Site) -> tuple[int, int]:
    """How far the derived tables have got, and how far the journal has, at one moment."""
    [(derived, stored)] = execute(
        "SELECT coalesce((SELECT position FROM journal_checkpoint WHERE site_id = %(site)s), 0),"
        " coalesce((SELECT position FROM journal_head WHERE site_id = %(site)s), 0)",
        {"site": site.pk},
    )
    return derived, stored


def _lock(site: Site, wait: bool) -> Checkpoint | None:
    # Plain SQL, here and on the rest of a wake-up's usual path: a queryset takes longer to build
    # than such a statement takes to run.
    locking = "SELECT position, basis FROM journal_checkpoint WHERE site_id = %s FOR UPDATE"
    locking += "" if wait else " SKIP LOCKED"
    if not (rows := execute(locking, [site.pk])):
        Checkpoint.objects.get_or_create(site=site)
        rows = execute(locking, [site.pk])
    if not rows:
        return None
    [(position, basis)] = rows
    return Checkpoint(site=site, position=position, basis=basis)


def _basis(withdrawal_position: int) -> str:
    versions = " ".join(f"{each.name}:{each.version}" for each in _in_order())
    return f"{versions} withdrawal:{withdrawal_position}"


def _differ(stored_basis: str, basis: str) -> bool:
    return set(stored_basis.split()) != set(basis.split())


def _reset(site: Site, checkpoint: Checkpoint, basis: str) -> None:
    for projector in reversed(_in_order()):
        projector.reset(site)
    ProjectionFailure.objects.filter(site=site).delete()
    checkpoint.position, checkpoint.basis = 0, basis
    checkpoint.save()


def _apply_batch(site: Site, checkpoint: Checkpoint, through: int) -> None:
    shares = _shares(list(stream.read_all(site, checkpoint.position, through)))
    if not _all_succeed(partial(each.apply, site, wanted) for each, wanted in shares.items()):
        for projector, wanted in shares.items():
            _apply_or_isolate(projector, site, wanted)
    checkpoint.position = through
    execute("UPDATE journal_checkpoint SET position = %s WHERE site_id = %s", [through, site.pk])


def _shares(events: list[StoredEvent]) -> dict[Projector, list[StoredEvent]]:
    """What each projector is to be given, for those that are given anything."""
    present = {event.type for event in events}
    shares = {}
    for projector in _in_order():
        share = events
        if projector.types is not None:
            types = present.intersection(projector.types)
            share = [event for event in events if event.type in types] if types else []
        if projector.source is not None:
            share = [event for event in share if event.source == projector.source]
        if share:
            shares[projector] = share
    return shares


def _all_succeed(steps: Iterable[Callable[[], None]]) -> bool:
    """Do all or none. A savepoint for each would cost more than most steps do."""
    try:
        with transaction.atomic():
            for step in steps:
                step()
    except Exception as error:
        _raise_if_transient(error)
        return False
    return True


def _raise_if_transient(error: Exception) -> None:
    """When the database is in trouble, not the event, the next wake-up tries again."""
    sqlstate = getattr(error.__cause__, "sqlstate", None) or ""
    if isinstance(error, OperationalError | InterfaceError) and sqlstate[:2] != _LIMIT_EXCEEDED:
        raise error


def _apply_or_isolate(projector: Projector, site: Site, events: Sequence[StoredEvent]) -> None:
    """Halve a failing batch down to the event at fault, which is put on record and passed over."""
    try:
        with transaction.atomic():
            projector.apply(site, events)
    except Exception as error:
        _raise_if_transient(error)
        if len(events) > 1:
            middle = len(events) // 2
            _apply_or_isolate(projector, site, events[:middle])
            _apply_or_isolate(projector, site, events[middle:])
            return
        _note_failure(projector, site, events[0].position, error)


def _note_failure(projector: Projector, site: Site, position: int, error: Exception) -> None:
    logger.error("%s failed at event %d of %s", projector.name, position, site.code, exc_info=error)
    ProjectionFailure.objects.create(
        site=site, position=position, projector=projector.name, error=f"{error!r:.500}"
    )


def _advance(site: Site, position: int, thorough: bool) -> None:
    now = times.now()
    projectors = [each for each in _in_order() if thorough or each.urgent]
    if _all_succeed(partial(each.advance, site, now) for each in projectors):
        return
    for projector in projectors:
        try:
            with transaction.atomic():
                projector.advance(site, now)
        except Exception as error:
            _raise_if_transient(error)
            # One projector's defect must be seen, and must not hold up the site's other tables.
            known = site.projection_failures.filter(projector=projector.name)
            if not known.filter(error__startswith=type(error).__name__).exists():
                _note_failure(projector, site, position, error)
