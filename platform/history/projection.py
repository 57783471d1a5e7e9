"""What a projector is: the keeper of some tables that are derived from a site's history."""

from abc import ABC, abstractmethod
from collections.abc import Sequence, Set
from datetime import datetime
from graphlib import TopologicalSorter
from typing import ClassVar

from django.db.models import Q, QuerySet

from history.corrections import Corrections
from history.models import HistoryEvent
from journal.events import StoredEvent
from journal.models import Site


class ArchiveNeededError(Exception):
    """Raised by `advance` that must read archived events. It is called again once they are back."""

    def __init__(self, since: datetime) -> None:
        super().__init__(f"the archived events from {since} on are needed")
        self.since = since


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
    # Whether what it derives bears on alarms or figures, so that a preview needs it.
    previewed: ClassVar[bool] = True
    # Whether its rows serve only to find events, so that it retracts those that are archived.
    finds_events: ClassVar[bool] = False

    @abstractmethod
    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        """Digest events that have entered the history. They may be of any time."""

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        """Forget events that it was given, and that a correction has changed or taken away.

        A projector that cannot do so leaves this as it is, and the site is derived afresh.
        """
        raise NotImplementedError

    def reconsider(self, site: Site, before: Corrections, after: Corrections) -> None:  # noqa: B027
        """Follow a change in what it reads from the corrections themselves, such as layouts."""

    def needs(self, site: Site, events: QuerySet[HistoryEvent]) -> list[Q]:
        """Conditions for those of some events that are still read, and so are not archived.

        Each element's last states stay in any case.
        """
        return []

    @abstractmethod
    def reset(self, site: Site) -> None:
        """Delete all that was derived for the site."""

    def advance(self, site: Site, now: datetime) -> bool | None:  # noqa: B027
        """Do what was put off until the site had caught up, and what time alone calls for.

        Long work is done in parts, so that alarms go on meanwhile: return True while some is left.
        """


_projectors: dict[str, Projector] = {}


def register(projector: Projector) -> None:
    """Call from `AppConfig.ready`. The order of the calls does not matter."""
    _projectors[projector.name] = projector


def projectors() -> list[Projector]:
    """All projectors, each behind those that its `after` names."""
    needs = {name: _projectors[name].after for name in sorted(_projectors)}
    return [_projectors[name] for name in TopologicalSorter(needs).static_order()]
