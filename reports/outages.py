"""The outages behind the figures, each with the faults that made it."""

import heapq
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

from msgspec.structs import replace

from diagnostics.trains.queries import passages, trains_held_by_any
from reports.arithmetic import US_PER_S
from reports.availability import Availability
from reports.content import WHOLE_SITE, CauseLine, Outage
from reports.faults import LINK_LOST, CountedFault
from reports.periods import from_us, to_us
from reports.spans import Span, Spans

_MOST_CAUSES = 3
# Each takes some queries, so only the longest outages say which trains they held.
_MOST_WITH_TRAINS = 20
# From when until when a fault took the function away.
_Down = tuple[int, int, CountedFault]


class _OutageSpan(NamedTuple):
    down_us: int
    span: Span
    element: str
    # All its stretches, where a fault record makes one outage of several.
    parts: tuple["_OutageSpan", ...] = ()


def longest_outages(measured: Availability, limit: int | None = None) -> tuple[list[Outage], int]:
    """The outages with the most down time, and how many more there are."""
    stretches = [*_of_site(measured), *_joined(measured, _of_elements(measured))]
    longest = heapq.nsmallest(
        limit or len(stretches), stretches, key=lambda each: (-each.down_us, each[1:])
    )
    names = {part.element for each in longest for part in each.parts or [each]}
    downs = {name: _downs(measured, name) for name in names}
    outages = [_outage(measured, each, downs) for each in longest]
    if outages and passages(measured.site, measured.period.start, measured.period.end).exists():
        outages[:_MOST_WITH_TRAINS] = (
            _with_trains(measured, e) for e in outages[:_MOST_WITH_TRAINS]
        )
    return outages, len(stretches) - len(outages)


def _with_trains(measured: Availability, outage: Outage) -> Outage:
    names = (outage.element, *outage.others)
    held = trains_held_by_any(measured.site, [(e, outage.start, outage.end) for e in names])
    return replace(outage, trains_held=held.trains, delay_s=held.delay_s)


def cause_lines(measured: Availability, outages: Iterable[Outage]) -> list[CauseLine]:
    """Some outages by cause, the most down time first.

    A record's count of trains stands in for the journal's, in the period in which it was reported.
    """
    counts: Counter[CauseLine] = Counter()
    down_us: Counter[CauseLine] = Counter()
    trains: Counter[CauseLine] = Counter()
    told: set[int] = set()
    for outage in outages:
        key = CauseLine(0, 0, code=outage.causes[0].code if outage.causes else "")
        if found := next((e for e in outage.recorded if e.cause or e.no_fault_found), None):
            key = CauseLine(0, 0, cause=found.cause, no_fault_found=found.no_fault_found)
        counts[key] += not outage.began_before
        down_us[key] += round(outage.down_s * US_PER_S)
        records = [measured.records.records[each.number] for each in outage.recorded]
        stated = [each for each in records if each.facts.trains_held is not None]
        trains[key] += 0 if stated else outage.trains_held
        for each in stated:
            if each.number not in told and each.facts.reported_at >= measured.period.start:
                trains[key] += each.facts.trains_held or 0
                told.add(each.number)
    return [
        replace(key, outages=counts[key], down_s=own_us / US_PER_S, trains_held=trains[key])
        for key, own_us in down_us.most_common()
    ]


def site_outages(measured: Availability) -> list[Outage]:
    downs = {WHOLE_SITE: _downs(measured, WHOLE_SITE)}
    return [_outage(measured, each, downs) for each in _of_site(measured)]


def _of_site(measured: Availability) -> Iterator[_OutageSpan]:
    """The site's outages. Each is given once, with its own length outside the site's windows."""
    calculation, site = measured.calculation, measured.history.site
    counted = set(calculation.outages(site))
    for span in calculation.stretches(site):
        down_us = calculation.down_us(site, Spans([span]))
        if down_us or span in counted:
            yield _OutageSpan(down_us, span, WHOLE_SITE)


def _of_elements(measured: Availability) -> Iterator[_OutageSpan]:
    """The outages counted in the period, and other stretches that cost it down time.

    Time in which the whole site was down belongs to the site's outage.
    """
    calculation, site_faulty = measured.calculation, measured.history.site.faulty
    for name, element in measured.history.elements.items():
        if not element.faulty:
            continue
        spans, figures = list(calculation.stretches(element)), measured.elements[name]
        if len(spans) == 1 and figures.down_s and not site_faulty:
            yield _OutageSpan(round(figures.down_s * US_PER_S), spans[0], name)
            continue
        counted = {start for start, _ in calculation.outages(element)}
        for span in spans:
            down_us = calculation.down_us(element, Spans([span]) - site_faulty)
            if down_us or (span[0] in counted and not site_faulty.covers(span[0], span[0] + 1)):
                yield _OutageSpan(down_us, span, name)


def _joined(measured: Availability, stretches: Iterable[_OutageSpan]) -> Iterator[_OutageSpan]:
    """The same outages, with one in place of those that a fault record joins."""
    history, left = measured.history, {(each.span, each.element): each for each in stretches}
    for group in measured.attribution.joined:
        parts = tuple(left.pop(each) for each in group)
        down = Spans(
            span
            for _, own, name, _ in parts
            for span in measured.calculation.down(
                history.elements[name], Spans([own]) - history.site.faulty
            )
        )
        whole = parts[0].span[0], max(each.span[1] for each in parts)
        yield _OutageSpan(down.length, whole, parts[0].element, parts)
    yield from left.values()


def _downs(measured: Availability, name: str) -> list[_Down]:
    """An element's stretches of down time, fault by fault and in order."""
    life = measured.history.elements[name].life if name else None
    # A fault that is still open lasts beyond the present.
    downs = [
        (max(start_us, life[0]) if life else start_us, end_us, fault)
        for fault in measured.faults[name]
        if name or fault.code != LINK_LOST
        for start_us, end_us in fault.down(measured.history.now_us + 1)
    ]
    return sorted(downs, key=lambda each: (each[0], each[2].code, each[2].position))


def _outage(measured: Availability, stretch: _OutageSpan, downs: dict[str, list[_Down]]) -> Outage:
    begins_us, ends_us = stretch.span
    start_us = max(begins_us, to_us(measured.period.start))
    end_us = min(ends_us, to_us(measured.period.end))
    within = []
    for _, span, name, _ in stretch.parts or [stretch]:
        bounds = span[0], min(span[1], end_us)
        first, beyond = (bisect_left(downs[name], at, key=itemgetter(0)) for at in bounds)
        within += [each for each in downs[name][first:beyond] if each[1] > start_us]
    faults = list({id(fault): fault for *_, fault in within}.values())
    causes = [measured.cause_of(fault) for fault in faults[:_MOST_CAUSES]]
    if not any(each.recorded for each in causes):
        later = (measured.cause_of(fault) for fault in faults[_MOST_CAUSES:])
        if recorded := next((each for each in later if each.recorded), None):
            causes[-1] = recorded
    names = dict.fromkeys(each.element for each in stretch.parts)
    return Outage(
        element=stretch.element,
        start=from_us(start_us),
        end=from_us(end_us),
        down_s=stretch.down_us / US_PER_S,
        faults=len(faults),
        causes=causes,
        began_before=begins_us < start_us,
        goes_on=any(until_us > end_us for _, until_us, _ in within),
        others=tuple(names)[1:],
        summed_down_s=sum(each.down_us for each in stretch.parts) / US_PER_S,
    )
