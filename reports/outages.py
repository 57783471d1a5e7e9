"""The outages behind the figures, each with the faults that made it."""

import heapq
from bisect import bisect_left
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

from msgspec.structs import replace

from diagnostics.trains.queries import passages, trains_held
from reports.arithmetic import US_PER_S
from reports.availability import Availability
from reports.content import WHOLE_SITE, Outage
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


def longest_outages(measured: Availability, limit: int) -> tuple[list[Outage], int]:
    """The outages with the most down time, and how many more there are."""
    stretches = [*_of_site(measured), *_of_elements(measured)]
    longest = heapq.nsmallest(limit, stretches, key=lambda each: (-each.down_us, each[1:]))
    downs = {name: _downs(measured, name) for name in {each.element for each in longest}}
    outages = [_outage(measured, each, downs[each.element]) for each in longest]
    if outages and passages(measured.site, measured.period.start, measured.period.end).exists():
        outages[:_MOST_WITH_TRAINS] = (
            _with_trains(measured, e) for e in outages[:_MOST_WITH_TRAINS]
        )
    return outages, len(stretches) - len(outages)


def _with_trains(measured: Availability, outage: Outage) -> Outage:
    held = trains_held(measured.site, outage.element, outage.start, outage.end)
    return replace(outage, trains_held=held.trains, delay_s=held.delay_s)


def site_outages(measured: Availability) -> list[Outage]:
    downs = _downs(measured, WHOLE_SITE)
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


def _outage(measured: Availability, stretch: _OutageSpan, downs: list[_Down]) -> Outage:
    begins_us, ends_us = stretch.span
    start_us = max(begins_us, to_us(measured.period.start))
    end_us = min(ends_us, to_us(measured.period.end))
    first, beyond = (bisect_left(downs, at, key=itemgetter(0)) for at in (begins_us, end_us))
    within = [each for each in downs[first:beyond] if each[1] > start_us]
    faults = list({id(fault): fault for *_, fault in within}.values())
    return Outage(
        element=stretch.element,
        start=from_us(start_us),
        end=from_us(end_us),
        down_s=stretch.down_us / US_PER_S,
        faults=len(faults),
        causes=[measured.cause_of(fault) for fault in faults[:_MOST_CAUSES]],
        began_before=begins_us < start_us,
        goes_on=any(until_us > end_us for _, until_us, _ in within),
    )
