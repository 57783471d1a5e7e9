"""Reads what the diagnostics derived into the plain intervals that the arithmetic works on."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import datetime

from django.db import models
from django.db.models import Q, QuerySet

from diagnostics.models import ElementSource, Fault, Window
from diagnostics.observation.queries import unobserved
from history.events import history_of
from journal.models import Site
from journal.times import EARLIEST, LATEST, midnight
from reports.arithmetic import AvailabilityInput, ElementHistory, SourceHistory
from reports.periods import ONE_DAY, Period, from_us, to_us
from reports.spans import NEVER, Span, Spans

_WHOLE_SITE = ""
# Raised, became a fault, cleared.
_FaultTimes = tuple[int, int | None, int | None]


class _Microseconds(models.Func):
    """An instant as microseconds since 1970, worked out by the database.

    Making a datetime of each of a year's rows would take longer than all the arithmetic.
    """

    template = "(date_part('epoch', %(expressions)s) * 1000000)::bigint"
    output_field = models.BigIntegerField()


def load_history(
    site: Site, period: Period, now: datetime, names: Collection[str], lives: Mapping[str, Span]
) -> AvailabilityInput:
    """What is needed to calculate the period, or any part of it, for the named elements."""
    now_us = to_us(now)
    windows = _windows(site, period.start, now)
    faults: dict[str, list[_FaultTimes]] = defaultdict(list)
    rows = faults_touching(site, period.start, min(now, _load_until(period, windows.values())))
    if len(names) == 1:
        rows = rows.filter(element__in=names)
    for row in rows.order_by().values_list(
        "element", *map(_Microseconds, ("raised_at", "down_from", "cleared_at"))
    ):
        faults[row[0]].append(row[1:])
    sources = _sources(site, period, now)
    sources_of = defaultdict(set)
    for name, source in ElementSource.objects.filter(site=site).values_list("element", "source"):
        sources_of[name].add(source)
    elements = {
        name: _element(
            frozenset(sources_of[name] & sources.keys()),
            windows.get(name, NEVER),
            faults[name],
            now_us,
            lives.get(name),
        )
        for name in names
    }
    return AvailabilityInput(now_us, elements, sources, windows.get(_WHOLE_SITE, NEVER))


def faults_touching(site: Site, start: datetime, end: datetime) -> QuerySet[Fault]:
    """The faults that touch a period, ends included.

    A fault that clears just as the next is raised continues its outage.
    """
    still_open = Q(cleared_at=None) | Q(cleared_at__gte=start)
    return Fault.objects.filter(still_open, site=site, raised_at__lte=end)


def faults_during(site: Site, start: datetime, end: datetime) -> QuerySet[Fault]:
    begun = faults_touching(site, start, end).filter(raised_at__lt=end)
    return begun.exclude(raised_at__lt=start, cleared_at=start)


def _load_until(period: Period, windows: Iterable[Spans]) -> datetime:
    """The time up to which faults must be loaded.

    Whether an outage lies wholly inside a window may be settled only after the period's end.
    """
    end_us = to_us(period.end)
    planned = Spans(span for spans in windows for span in spans)
    return from_us(max((end for _, end in planned.meeting(end_us - 1, end_us)), default=end_us))


def _windows(site: Site, start: datetime, now: datetime) -> dict[str, Spans]:
    spans: dict[str, list[Span]] = defaultdict(list)
    rows = Window.objects.filter(site=site).overlapping(start, now)
    for element, opens, closes in rows.values_list("element", "start", "end"):
        spans[element].append((to_us(opens), to_us(closes)))
    return {element: Spans(found) for element, found in spans.items()}


def _sources(site: Site, period: Period, now: datetime) -> dict[str, SourceHistory]:
    whole = Spans([(to_us(period.start), to_us(min(period.end, now)))])
    histories = {}
    for name, gaps in unobserved(site, (period.start, period.end), now).items():
        absent, silent = (Spans((to_us(a), to_us(b)) for a, b in spans) for spans in gaps)
        histories[name] = SourceHistory(whole - absent - silent, silent)
    return histories


def _element(
    sources: frozenset[str],
    windows: Spans,
    faults: list[_FaultTimes],
    now_us: int,
    life: Span | None,
) -> ElementHistory:
    if life:
        faults = [cut for each in faults if (cut := _within(life, each))]
    if not faults:
        return ElementHistory(sources, windows, life=life)
    faulty, disturbed = [], []
    for raised_us, down_from_us, cleared_us in faults:
        end_us = now_us if cleared_us is None or cleared_us > now_us else cleared_us
        if down_from_us is not None:
            faulty.append((down_from_us, end_us))
        if down_from_us != raised_us:
            # Its time as a fault is taken out again later, along with every other fault's.
            disturbed.append((raised_us, end_us))
    return ElementHistory(
        sources,
        windows,
        Spans(faulty),
        Spans(disturbed),
        sorted([start for start, _ in faulty]),
        sorted([start for start, _ in disturbed]),
        life,
    )


def _within(life: Span, fault: _FaultTimes) -> _FaultTimes | None:
    """The part of a fault that lies in an element's life."""
    (start_us, end_us), (raised_us, down_from_us, cleared_us) = life, fault
    cleared_us = end_us if cleared_us is None else min(cleared_us, end_us)
    if raised_us >= end_us or (raised_us < start_us and cleared_us <= start_us):
        return None
    is_down = down_from_us is not None and down_from_us < end_us
    down_from_us = max(down_from_us or 0, start_us) if is_down else None
    return max(raised_us, start_us), down_from_us, cleared_us


def stated_lives(site: Site) -> dict[str, Span]:
    """The life of each element for which staff have given a first or a last day."""
    return {
        name: (
            to_us(midnight(site.zone, since) if since else EARLIEST),
            to_us(midnight(site.zone, until + ONE_DAY) if until else LATEST),
        )
        for name, (since, until) in history_of(site).corrections.lives.items()
    }
