"""The filter by train. Search knows nothing of trains, so whoever follows them registers here."""

from collections.abc import Callable, Sequence
from datetime import datetime

from django.db.models import Q

from history.events import History

# Gives the condition on a site's events, for some trains in a period whose ends may be open.
TrainFilter = Callable[[History, Sequence[str], datetime | None, datetime | None], Q]

_filters: list[TrainFilter] = []


def register(train_filter: TrainFilter) -> None:
    """Call from `AppConfig.ready`."""
    _filters.append(train_filter)


def of_trains(
    histories: Sequence[History], asked: Sequence[str], start: datetime | None, end: datetime | None
) -> Q:
    wanted = Q(position__in=[])
    for history in histories:
        for train_filter in _filters:
            wanted |= train_filter(history, asked, start, end)
    return wanted
