"""The faults that count in the figures, with their times in microseconds."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import zip_longest
from typing import NamedTuple

from diagnostics.faults.pairing import FaultEdge, pair
from diagnostics.faults.projector import CLEARED, RAISED, edges_by_name
from diagnostics.keys import key_of
from diagnostics.maintenance.projector import TELEPHONED
from diagnostics.models import FaultMark, Origin
from journal.bulk import execute
from journal.events import DESK_SOURCE
from reports.content import WHOLE_SITE, Cause
from reports.coverage.sources import Coverage
from reports.periods import to_us
from reports.spans import Span

LINK_LOST = "link_lost"
# Lineside raises these about itself. So it does all that name no element under its own source.
_HOUSEKEEPING = (
    *("journal_damaged", "cannot_record", "database_away", "channel_lost"),
    *("source_silent", "clock_ahead", "clock_off", "clock_out"),
)
_LONGEST_TEXT = 200

# Making a datetime of each of a year's rows would take longer than all the arithmetic.
_US = "(date_part('epoch', {}) * 1000000)::bigint".format
# An inferred fault counts until it is dismissed, along with those before it in its alarm.
_INFERRED = """
    origin = 'inferred' AND down_from IS NOT NULL AND NOT EXISTS (
        SELECT FROM diagnostics_action action JOIN diagnostics_alarm alarm USING (topic)
        WHERE topic = occurrence.topic AND deed = 'alarm.dismissed'
        AND occurrence.raised_at BETWEEN alarm.raised_at AND action.raised_at
        AND action.raised_at <= coalesce(alarm.cleared_at, 'infinity')
    )
"""
_TOUCHING = f"""
    SELECT element, code, position, left(text, {_LONGEST_TEXT + 1}),
        {_US("raised_at")}, {_US("cleared_at")}, {_US("down_from")},
        CASE WHEN severity_changes <> '{{}}' THEN
            ARRAY(SELECT {_US("at")} FROM unnest(severity_changes) AS at ORDER BY at)
        END, origin = 'inferred'
    FROM diagnostics_occurrence occurrence
    WHERE site_id = %(site)s AND (origin = 'fault' OR {_INFERRED})
        AND key <> ALL(%(repaired)s::bytea[])
        AND (cleared_at IS NULL OR cleared_at >= %(start)s) AND raised_at <= %(end)s
        AND (element <> '' OR code = '{TELEPHONED}'
            OR source <> %(desk)s AND code <> ALL(%(housekeeping)s))
"""


class CountedFault(NamedTuple):
    element: str
    code: str
    position: int
    text: str
    raised_us: int
    cleared_us: int | None
    # When it took the function away; None while it is only a disturbance.
    down_from_us: int | None
    # After that, in turn: when it eased to a disturbance, and when it was a fault again.
    changes_us: Sequence[int] | None
    inferred: bool = False

    @property
    def cause(self) -> Cause:
        return Cause(self.code, self.position, shortened(self.text), inferred=self.inferred)

    def end_us(self, now_us: int) -> int:
        return now_us if self.cleared_us is None else min(self.cleared_us, now_us)

    def down(self, now_us: int) -> list[Span]:
        """The stretches in which it took the function away."""
        if self.down_from_us is None:
            return []
        if not self.changes_us:
            return [(self.down_from_us, self.end_us(now_us))]
        starts, ends = [self.down_from_us, *self.changes_us[1::2]], self.changes_us[::2]
        pairs = zip_longest(starts, ends, fillvalue=self.end_us(now_us))
        return [(start, min(end, now_us)) for start, end in pairs]

    def stood_in(self, start_us: int, end_us: int) -> bool:
        is_over = self.cleared_us is not None and self.cleared_us <= start_us
        return self.raised_us < end_us and (self.raised_us >= start_us or not is_over)


def faults_touching(
    coverage: Coverage, start: datetime, end: datetime, element: str | None = None
) -> list[CountedFault]:
    """The faults that touch a period, ends included: all, or one element's and the site's.

    A fault that clears just as the next is raised continues its outage.
    """
    repaired = dict(_paired_by_arrival(coverage)) if coverage.reset_before else {}
    asked = {"site": coverage.site.pk, "start": start, "end": end, "element": element}
    asked |= {"repaired": list(repaired), "desk": DESK_SOURCE, "housekeeping": list(_HOUSEKEEPING)}
    narrowed = "" if element is None else " AND element IN ('', %(element)s)"
    found = list(map(CountedFault._make, execute(_TOUCHING + narrowed, asked)))
    start_us, end_us = to_us(start), to_us(end)
    return found + [
        each for own in repaired.values() for each in own if each.stood_in(start_us - 1, end_us + 1)
    ]


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"


def _paired_by_arrival(coverage: Coverage) -> Iterator[tuple[bytes, list[CountedFault]]]:
    """By key, the faults that have a raise or a clear from a reset clock, paired anew.

    Such an event counts from its arrival if it came live, and not at all if it came in a file.
    """
    events = list(coverage.reset_events().filter(type__in=(RAISED, CLEARED)))
    arrivals = {each.position: each.recorded_at for each in events}
    for name in edges_by_name(events):
        key, edges = key_of(coverage.site, Origin.FAULT, *name), []
        for row in FaultMark.objects.filter(key=key).values_list(*FaultEdge._fields):
            edge = FaultEdge(*row)
            if edge.position not in arrivals:
                edges.append(edge)
            elif not coverage.files.holds(edge.position):
                edges.append(edge._replace(time=arrivals[edge.position]))
        is_housekeeping = name.element == WHOLE_SITE and name.code in _HOUSEKEEPING
        faults = [
            CountedFault(
                *(name.element, name.code, each.position, each.text, to_us(each.raised_at)),
                cleared_us=to_us(each.cleared_at) if each.cleared_at else None,
                down_from_us=to_us(each.down_from) if each.down_from else None,
                changes_us=list(map(to_us, each.severity_changes)),
            )
            for each in pair(edges)
        ]
        yield key, [] if is_housekeeping else faults
