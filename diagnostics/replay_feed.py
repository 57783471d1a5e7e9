"""Tells replay and the panel about faults, unobserved time, counters and causes.

A panel must sound even while the workers are behind, so the events that they have not reached
are laid over what they have derived.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from functools import reduce
from itertools import chain
from typing import Any

from django.db.models import Max, QuerySet
from django.utils.translation import gettext as _

from diagnostics.causes.chain import is_worth_asking
from diagnostics.causes.queries import explain_period
from diagnostics.counters.book import current_values
from diagnostics.faults.pairing import PairedFault, pair
from diagnostics.faults.projector import edges_by_name
from diagnostics.models import PRIORITY, ElementSource, Occurrence, Origin
from diagnostics.models.occurrences import SHORT_WARNING
from diagnostics.observation.queries import unobserved
from diagnostics.wording import amount
from history.events import history_of
from history.models import HistoryEvent
from history.timeline import Span
from journal import stream, times
from journal.models import Site
from signalbox.replay.diagnosis import Explanation, ReplayFault, UnknownSpan

# A source without heartbeats is unknown from its last event on. A live picture would then never
# show anything, so that is only concluded after this long.
_GRACE = timedelta(minutes=1)
# Too short a warning is found at one instant, which nobody could see in a replay.
_SHORT_WARNING_SHOWN = timedelta(seconds=30)

_Name = tuple[str, str, str]


class ReplayFeed:
    def faults(
        self, site: Site, start: datetime, end: datetime, limit: int | None
    ) -> list[ReplayFault]:
        pending = _pending(site).filter(type__in=["fault.raised", "fault.cleared"])
        stored = Occurrence.objects.filter(site=site, origin=Origin.FAULT)
        touching = stored.filter(cleared_at=None) | stored.filter(cleared_at__gte=start)
        rows = touching.filter(raised_at__lte=end).order_by("raised_at", "position")[:limit]
        found = {(row.position, (row.element, row.code, row.ref)): _paired(row) for row in rows}
        still_open = {name: each for (_, name), each in found.items() if each.cleared_at is None}
        for name, edges in edges_by_name(pending).items():
            opened = still_open.get(name)
            later = [edge for edge in edges if not opened or edge.time >= opened.raised_at]
            for each in pair(later, opened):
                found.setdefault((each.position, name), each)
        faults = [
            each
            for each in chain(
                *(_stages(name, paired) for (_, name), paired in found.items()),
                _short_warnings(site, start, end),
                _inferred(site, start, end),
            )
            if each.raised_at <= end and (each.cleared_at is None or each.cleared_at >= start)
        ]
        return sorted(faults, key=lambda fault: (fault.raised_at, fault.position))[:limit]

    def gaps(self, site: Site, start: datetime, end: datetime) -> list[UnknownSpan]:
        source_gaps = _gaps_by_source(site, start, end)
        if not source_gaps:
            return []
        sources_of = defaultdict(list)
        pairs = ElementSource.objects.filter(site=site).order_by("element", "source")
        for element, source in pairs.values_list("element", "source"):
            sources_of[element].append(source)
        alike = defaultdict(list)
        for element, sources in sources_of.items():
            alike[tuple(sources)].append(element)
        # An element is observed while any of its sources is.
        return [
            UnknownSpan(first, last, elements)
            for sources, elements in alike.items()
            for first, last in reduce(_common, (source_gaps.get(source, []) for source in sources))
        ]

    def counters(self, site: Site) -> dict[tuple[str, str], int]:
        pending = _pending(site).filter(type="counter.incremented")
        values = current_values(site, times.now())
        for event in pending:
            name = event.element or "", event.data["counter"]
            values[name] = max(values.get(name, 0), event.data["value"])
        return values

    def has_explanation(
        self, type: str, data: dict[str, Any], before: dict[str, Any] | None
    ) -> bool:
        return is_worth_asking(type, data, before)

    def explanations(self, site: Site, start: datetime, end: datetime) -> Iterable[Explanation]:
        return explain_period(site, start, end)


def _pending(site: Site) -> QuerySet[HistoryEvent]:
    """The events that are not derived yet.

    Call it before reading derived tables: an event may then be seen twice, but never missed.
    """
    history = history_of(site)
    if history.derived >= history.stored:
        return HistoryEvent.objects.none()
    after = max(history.derived, history.stored - stream.BATCH_SIZE)
    return history.events().filter(position__gt=after)


def _paired(row: Occurrence) -> PairedFault:
    return PairedFault(**{name: getattr(row, name) for name in PairedFault.__struct_fields__})


def _stages(name: _Name, paired: PairedFault) -> Iterator[ReplayFault]:
    """A fault as replay shows it: begun anew as a disturbance each time that it eased."""
    element, code, ref = name
    changes = paired.severity_changes
    for raised_at, down_from, cleared_at, position in zip(
        [paired.raised_at, *changes[::2]],
        [paired.down_from, *changes[1::2], None],
        [*changes[::2], paired.cleared_at],
        [paired.position, *paired.severity_positions[::2]],
        strict=False,
    ):
        yield ReplayFault(
            element=element or None,
            code=code,
            ref=ref or None,
            text=paired.text,
            raised_at=raised_at,
            down_from=down_from,
            cleared_at=cleared_at,
            position=position,
        )


def _short_warnings(site: Site, start: datetime, end: datetime) -> Iterator[ReplayFault]:
    found = Occurrence.objects.filter(site=site, origin=Origin.CONDITION, code=SHORT_WARNING)
    for each in found.filter(raised_at__range=(start - _SHORT_WARNING_SHOWN, end)):
        yield ReplayFault(
            element=each.element,
            code=each.code,
            ref=None,
            text=amount(each.details["value"], "s") if each.details else "",
            raised_at=each.raised_at,
            down_from=each.raised_at,
            cleared_at=each.raised_at + _SHORT_WARNING_SHOWN,
            position=each.position,
        )


def _inferred(site: Site, start: datetime, end: datetime) -> Iterator[ReplayFault]:
    """Those of an instant are shown for as long as a short warning is."""
    found = Occurrence.objects.filter(site=site, origin=Origin.INFERRED)
    for each in found.overlapping(start - _SHORT_WARNING_SHOWN, end + times.MILLISECOND):
        shown_until = max(each.cleared_at or each.raised_at, each.raised_at + _SHORT_WARNING_SHOWN)
        yield ReplayFault(
            element=each.element,
            code=each.code,
            ref=each.ref or None,
            text=_("inferred"),
            raised_at=each.raised_at,
            down_from=each.raised_at if PRIORITY[each.severity] <= PRIORITY["fault"] else None,
            cleared_at=each.cleared_at if each.down_from else shown_until,
            position=each.position,
        )


def _gaps_by_source(site: Site, start: datetime, end: datetime) -> dict[str, list[Span]]:
    """Each source's gaps that touch the period."""
    heard = dict(_pending(site).values_list("source").annotate(Max("time")).order_by())
    by_source = unobserved(site, (start, end), times.now(), heard=heard, grace=_GRACE)
    return {name: spans for name, each in by_source.items() if (spans := each.absent + each.silent)}


def _common(some: list[Span], others: list[Span]) -> list[Span]:
    overlaps = ((max(a, c), min(b, d)) for a, b in some for c, d in others)
    return [(first, last) for first, last in overlaps if first < last]
