"""The outages behind the figures, each with the faults that made it."""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from diagnostics.models import Fault
from reports.arithmetic import US_PER_S
from reports.availability import Availability
from reports.content import Cause, Outage
from reports.loading import faults_during
from reports.periods import from_us
from reports.spans import Span, Spans

_MOST_CAUSES = 3
_LONGEST_TEXT = 200


class _OutageSpan(NamedTuple):
    down_us: int
    span: Span
    element: str


def longest_outages(measured: Availability, limit: int) -> tuple[list[Outage], int]:
    """The outages with the most down time, and how many more there are."""
    stretches = list(_stretches(measured))
    longest = heapq.nsmallest(limit, stretches, key=lambda each: (-each.down_us, each[1:]))
    faults = defaultdict(list)
    rows = faults_during(measured.site, measured.period.start, measured.period.end)
    rows = rows.filter(element__in={each.element for each in longest}).exclude(down_from=None)
    for fault in rows.order_by("down_from", "code", "ref"):
        faults[fault.element].append(fault)
    outages = [_outage(measured, each, faults[each.element]) for each in longest]
    return outages, len(stretches) - len(outages)


def cause_of(fault: Fault) -> Cause:
    return Cause(fault.code, fault.position, shortened(fault.text))


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"


def _stretches(measured: Availability) -> Iterator[_OutageSpan]:
    """The outages counted in the period, and earlier ones that still cost it down time."""
    calculation = measured.calculation
    for name, element in measured.history.elements.items():
        counted = set(calculation.outages(element))
        for span in calculation.stretches(element):
            down_us = calculation.down_us(element, Spans([span]))
            if down_us or span in counted:
                yield _OutageSpan(down_us, span, name)


def _outage(measured: Availability, stretch: _OutageSpan, faults: list[Fault]) -> Outage:
    begins, ends = map(from_us, stretch.span)
    start, end = max(begins, measured.period.start), min(ends, measured.period.end)
    first, beyond = (bisect_left(faults, at, key=attrgetter("down_from")) for at in (begins, end))
    within = [fault for fault in faults[first:beyond] if (fault.cleared_at or end) > start]
    return Outage(
        element=stretch.element,
        start=start,
        end=end,
        down_s=stretch.down_us / US_PER_S,
        faults=len(within),
        causes=[cause_of(fault) for fault in within[:_MOST_CAUSES]],
        began_before=begins < start,
        goes_on=any(fault.cleared_at is None or fault.cleared_at > end for fault in within),
    )
