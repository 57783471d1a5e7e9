"""Hands changes of the history to the projectors, so that one's failure holds up no other."""

import logging
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import partial

from django.db import InterfaceError, OperationalError, transaction

from history.corrections import Corrections
from history.projection import ArchiveNeededError, Projector
from journal import times
from journal.events import StoredEvent
from journal.models import ProjectionFailure, Site

logger = logging.getLogger(__name__)

# The class of SQLSTATE for a value too large, which would be just as large at the next try.
_LIMIT_EXCEEDED = "54"


class CannotReviseError(Exception):
    """A projector cannot follow a correction, so the site must be derived afresh."""


class Dispatcher:
    """Calls some projectors, in their order, for one site."""

    def __init__(self, site: Site, projectors: Sequence[Projector]) -> None:
        self.site = site
        self.projectors = projectors
        # The times from which projectors could not advance without archived events.
        self.archive_needed: list[datetime] = []

    def reset(self) -> None:
        for projector in reversed(self.projectors):
            projector.reset(self.site)
        ProjectionFailure.objects.filter(site=self.site).delete()

    def apply(self, events: Sequence[StoredEvent]) -> None:
        shares = self._shares(events)
        steps = [partial(each.apply, self.site, wanted) for each, wanted in shares.items()]
        if steps and not _all_succeed(steps):
            for projector, wanted in shares.items():
                self._apply_or_isolate(projector, wanted)

    def retract(self, events: Sequence[StoredEvent]) -> None:
        if not events:
            return
        recorded = {event.position for event in events if not event.part}
        failures = [
            each for each in self.site.projection_failures.all() if each.position in recorded
        ]
        passed_over = {(each.projector, each.position) for each in failures}
        for projector, share in self._shares(events).items():
            if given := [e for e in share if (projector.name, e.position) not in passed_over]:
                try:
                    projector.retract(self.site, given)
                except Exception as error:
                    _raise_if_transient(error)
                    if not isinstance(error, NotImplementedError):
                        logger.exception("%s could not follow a correction", projector.name)
                    raise CannotReviseError from error
        if failures:
            ProjectionFailure.objects.filter(pk__in=[each.pk for each in failures]).delete()

    def reconsider(self, before: Corrections, after: Corrections, position: int) -> None:
        self._each(
            lambda each: each.reconsider(self.site, before, after), self.projectors, position
        )

    def advance(self, position: int, thorough: bool) -> bool:
        """Let time take its course. Returns whether a projector has more to do at once."""
        now = times.now()
        wanted = [each for each in self.projectors if thorough or each.urgent]
        return any(self._each(lambda each: each.advance(self.site, now), wanted, position))

    def _each(
        self, call: Callable[[Projector], object], projectors: Sequence[Projector], position: int
    ) -> list[object]:
        answers: list[object] = []
        if _all_succeed([lambda: answers.extend(map(call, projectors))]):
            return answers
        answers.clear()
        for projector in projectors:
            try:
                with transaction.atomic():
                    answers.append(call(projector))
            except ArchiveNeededError as needed:
                self.archive_needed.append(needed.since)
            except Exception as error:
                _raise_if_transient(error)
                # One projector's defect must be seen, and must not hold up the site's other tables.
                known = self.site.projection_failures.filter(projector=projector.name)
                if not known.filter(error__startswith=type(error).__name__).exists():
                    self._note_failure(projector, position, error)
        return answers

    def _shares(self, events: Sequence[StoredEvent]) -> dict[Projector, Sequence[StoredEvent]]:
        """What each projector is to be given, for those that are given anything."""
        present = {event.type for event in events}
        shares = {}
        for projector in self.projectors:
            share = events
            if projector.types is not None:
                types = present.intersection(projector.types)
                share = [event for event in events if event.type in types] if types else []
            if projector.source is not None:
                share = [event for event in share if event.source == projector.source]
            if share:
                shares[projector] = share
        return shares

    def _apply_or_isolate(self, projector: Projector, events: Sequence[StoredEvent]) -> None:
        """Halve a failing batch down to the event at fault, which is noted and passed over."""
        try:
            with transaction.atomic():
                projector.apply(self.site, events)
        except Exception as error:
            _raise_if_transient(error)
            if len(events) > 1:
                middle = len(events) // 2
                self._apply_or_isolate(projector, events[:middle])
                self._apply_or_isolate(projector, events[middle:])
                return
            self._note_failure(projector, events[0].position, error)

    def _note_failure(self, projector: Projector, position: int, error: Exception) -> None:
        name, code = projector.name, self.site.code
        logger.error("%s failed at event %d of %s", name, position, code, exc_info=error)
        ProjectionFailure.objects.create(
            site=self.site, position=position, projector=name, error=f"{error!r:.500}"
        )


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
