"""Which trains ran where and when, and which an outage held."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import islice, pairwise
from statistics import median
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.utils.translation import ngettext

from diagnostics.trains.models import Passage
from diagnostics.trains.topology import topology_of
from history.events import history_of
from history.layouts import names_in_layout
from journal import times
from journal.models import Site
from journal.times import to_ms
from presentation.wording.vocabulary import duration

# A page would take too long to go through the trains of a longer outage.
LONGEST_COUNTED = timedelta(days=7)
_NEAR = timedelta(minutes=5)
# What is usual is learnt from so many trains before an outage, and as many after it.
_COMPARED, _LEAST_COMPARED = 100, 3
# A train was held if it stayed in a section this much longer than nine in ten do.
_HELD_MS = 30_000
# Elements that fail together lie close together, so a few of them find the same trains as all.
_MOST_TOGETHER = 10

# A section, and the one that the train went on to.
_Run = tuple[str, str | None]


class Held(NamedTuple):
    """The trains that an outage held, and how much longer than usual they waited in all."""

    trains: int
    delay_s: float
    passages: list[Passage]
    # Each one's share of the delay.
    delays_s: list[float]

    @property
    def rows(self) -> list[tuple[Passage, float]]:
        return list(zip(self.passages, self.delays_s, strict=True))

    @property
    def sentence(self) -> str:
        return held_sentence(self.trains, self.delay_s)


def held_sentence(trains: int, delay_s: float) -> str:
    text = ngettext(
        "%(count)d train held, for %(time)s longer than usual",
        "%(count)d trains held, for %(time)s longer than usual in all",
        trains,
    )
    return text % {"count": trains, "time": duration(delay_s)}


def passages(site: Site, start: datetime, end: datetime) -> QuerySet[Passage]:
    """The trains that were under way at some time in a period, the earliest first."""
    under_way = Q(ended_at=None) | Q(ended_at__gte=start)
    found = Passage.objects.filter(under_way, site=site, began_at__lte=end)
    return found.select_related("site").order_by("began_at", "id")


def trains_in(
    site: Site, section: str, at: datetime, margin: timedelta = timedelta(0)
) -> list[Passage]:
    return [
        train
        for train in passages(site, at - margin, at + margin).filter(sections__contains=[section])
        if any(
            each.section == section
            and each.entered_at <= at + margin
            and (each.left_at is None or each.left_at >= at - margin)
            for each in train.visits
        )
    ]


def train_at_crossing(site: Site, crossing: str, at: datetime) -> Passage | None:
    """The train that reached a crossing's road nearest to a time, within five minutes."""
    arrivals = [
        (abs(each.reached_at - at), train)
        for train in passages(site, at - _NEAR, at + _NEAR)
        for each in train.crossings
        if each.crossing == crossing and abs(each.reached_at - at) <= _NEAR
    ]
    return min(arrivals, key=lambda each: each[0])[1] if arrivals else None


def sections_at(site: Site, element: str, at: datetime, *, reach: int = 0) -> set[str]:
    """The sections in or between which an element lies, and those up to `reach` joints away."""
    corrections = history_of(site).corrections
    loaded = corrections.layouts.at(at)
    if loaded is None or (topology := topology_of(loaded)) is None:
        return set()
    found = set(topology.sections_at(names_in_layout(corrections, loaded).get(element, element)))
    for _ in range(reach):
        found |= {other for name in found for other in topology.neighbours[name]}
    return set(map(corrections.name_of, found))


def trains_held(site: Site, element: str, start: datetime, end: datetime | None) -> Held:
    """The trains that waited longer than usual during an outage, on their way to its element.

    An empty element is the whole site. An outage with no end lasts until the site was last heard.
    """
    # An element in a route's overlap or flank lies beside the way that the train takes.
    near = sections_at(site, element, start, reach=1) if element else set()
    if element and not near:
        return Held(0, 0, [], [])
    if end is None:
        latest = history_of(site).events().filter(type="section.changed", time__lte=times.now())
        end = latest.order_by("-time").values_list("time", flat=True).first() or start
    during = list(passages(site, start, end))
    during = [each for each in during if not element or not near.isdisjoint(each.sections)]
    usual = _usual_stays(site, start, end) if during else {}
    held = [
        (train, delay_ms / 1000)
        for train in during
        if (delay_ms := _delay_ms(train, near, usual, to_ms(start), to_ms(end)))
    ]
    delays_s = [delay_s for _, delay_s in held]
    return Held(len(held), round(sum(delays_s), 3), [train for train, _ in held], delays_s)


def trains_held_by_any(site: Site, outages: Iterable[tuple[str, datetime, datetime]]) -> Held:
    """The trains that any of some elements' outages held. Each counts once, at its longest wait."""
    longest: dict[Passage, float] = {}
    for outage in islice(outages, _MOST_TOGETHER):
        for train, delay_s in trains_held(site, *outage).rows:
            longest[train] = max(delay_s, longest.get(train, 0))
    delays_s = list(longest.values())
    return Held(len(longest), round(sum(delays_s), 3), list(longest), delays_s)


def _stays(train: Passage) -> Iterable[tuple[_Run, int, int]]:
    """From when until when the train's head was in each section."""
    for step, after in pairwise(train.steps):
        yield (step.section, after.section), step.entered_ms, after.entered_ms


def _usual_stays(site: Site, start: datetime, end: datetime) -> dict[_Run, list[int]]:
    own = Passage.objects.filter(site=site)
    before = own.filter(ended_at__lt=start).order_by("-ended_at")[:_COMPARED]
    after = own.filter(began_at__gt=end).order_by("began_at")[:_COMPARED]
    stays = defaultdict(list)
    for train in (*before, *after):
        for run, from_ms, until_ms in _stays(train):
            stays[run].append(until_ms - from_ms)
            stays[run[0], None].append(until_ms - from_ms)
    return {run: sorted(own) for run, own in stays.items() if len(own) >= _LEAST_COMPARED}


def _delay_ms(
    train: Passage, near: set[str], usual: dict[_Run, list[int]], start_ms: int, end_ms: int
) -> int:
    stays, last = list(_stays(train)), train.steps[-1]
    if train.ended_at is None:
        stays.append(((last.section, None), last.entered_ms, max(end_ms, last.entered_ms)))
    # Once it is past the element, a train waits for other reasons.
    reach = max((n for n, name in enumerate(train.sections) if name in near), default=len(stays))
    delay_ms = 0
    for place, (run, from_ms, until_ms) in enumerate(stays[: reach + 1]):
        during_ms = min(until_ms, end_ms) - max(from_ms, start_ms)
        if known := usual.get(run) or usual.get((run[0], None)):
            if until_ms - from_ms > known[len(known) * 9 // 10] + _HELD_MS and during_ms > 0:
                delay_ms += min(until_ms - from_ms - round(median(known)), during_ms)
        elif place + 1 < len(train.steps) and (signal := train.steps[place + 1].signal):
            # With nothing to compare, only the time at a signal at Stop is known to be a wait.
            waited_ms = min(signal.held_ms, during_ms)
            delay_ms += waited_ms if waited_ms > 2 * _HELD_MS else 0
    return delay_ms
