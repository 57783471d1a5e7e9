"""Trains that one logger saw at a crossing while the crossing's own logger was silent."""

from datetime import datetime, timedelta
from functools import cached_property

from msgspec.structs import replace

from diagnostics.condition.timing import MISSED_TRAIN, TRAIN, CrossingTimer, StateChange
from diagnostics.inference.hearing import is_heard
from diagnostics.inference.models import Doubt, Suspicion
from diagnostics.models import Origin
from diagnostics.models.occurrences import SHORT_WARNING
from history.events import History, derived_history_of
from journal.models import Site

# A crossing that began to warn this shortly before a train has plainly been heard.
_RECENT = timedelta(minutes=10)


class MissedTrains:
    """Tells a crossing that gave no warning from a logger that gave no report.

    Each train that was in question is kept as a suspicion, so that it is listed if it cannot be
    judged, and is looked at again when more of the log arrives.
    """

    def __init__(self, site: Site, crossing: str) -> None:
        self._site, self._crossing = site, crossing
        self._suspicions: dict[datetime, Suspicion] = {}

    @cached_property
    def _history(self) -> History:
        return derived_history_of(self._site)

    def checked(self, change: StateChange, timer: CrossingTimer) -> StateChange:
        """The change, or a missed train in place of a train that cannot be judged."""
        last = timer.last
        if change.state != TRAIN or last is None or last.source == change.source:
            return change
        if last.state != "open" and change.time - last.time <= _RECENT:
            return change
        is_missed = not is_heard(self._history, last.source, change.time)
        self._suspicions[change.time] = Suspicion(
            site=self._site,
            origin=Origin.CONDITION,
            element=self._crossing,
            code=SHORT_WARNING if last.state == "open" else "closed_too_long",
            raised_at=change.time,
            cleared_at=change.time,
            settled_at=change.time,
            position=change.position,
            details={},
            sources=sorted({last.source, change.source}),
            doubt=Doubt.SILENCE if is_missed else "",
        )
        return replace(change, state=MISSED_TRAIN) if is_missed else change

    def store(self, since: datetime) -> None:
        own = Suspicion.objects.filter(site=self._site, origin=Origin.CONDITION)
        own.filter(element=self._crossing, raised_at__gte=since).delete()
        Suspicion.objects.bulk_create(e for at, e in self._suspicions.items() if at >= since)
