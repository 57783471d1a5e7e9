"""The search filter `train`: the events of a passage's elements while the train was there."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db.models import Q

from diagnostics.trains.models import Passage
from diagnostics.trains.queries import passages
from diagnostics.trains.topology import topology_of
from history.events import History
from journal.times import EARLIEST, LATEST

_MOST_PASSAGES = 100
# A route is set and a crossing closes before the train comes.
_BEFORE, _AFTER = timedelta(minutes=1), timedelta(seconds=30)


def events_of_trains(
    history: History, asked: Sequence[str], start: datetime | None, end: datetime | None
) -> Q:
    """`asked` are passages' ids or trains' numbers. Of a number, the latest passages count."""
    values = [each.strip() for each in asked]
    found = passages(history.site, start or EARLIEST, end or LATEST)
    wanted = Q(position__in=[])
    for train in found.filter(Q(id__in=values) | Q(number__in=values)).reverse()[:_MOST_PASSAGES]:
        span = train.began_at - _BEFORE, train.ended_at + _AFTER if train.ended_at else LATEST
        wanted |= Q(site=history.site, time__range=span, element__in=_elements(history, train))
    return wanted


def _elements(history: History, train: Passage) -> list[str]:
    """Those that it ran over or past, and the contacts from which their states are derived."""
    corrections = history.corrections
    names = {*train.sections, *train.signal_names, *(each.crossing for each in train.crossings)}
    if (loaded := corrections.layouts.at(train.began_at)) and (topology := topology_of(loaded)):
        lying_in = topology.section_of.items()
        names |= {corrections.name_of(e) for e, at in lying_in if corrections.name_of(at) in names}
    wired = (each for each in corrections.outputs.values() if each.element in names)
    return sorted(names.union(*(each.contacts for each in wired)))
