"""Gathers from a site's tables all that the search for a pattern looks at."""

from collections import defaultdict, deque
from collections.abc import Iterator
from functools import cached_property
from math import ceil
from statistics import median

import numpy as np

from diagnostics.chart.channels import Channel, site_channels
from diagnostics.chart.observed import Observation
from diagnostics.chart.packing import DAY_MS, TIME
from diagnostics.chart.spans import MsSpan, SpanSet
from diagnostics.chart.traces import StateTrace, reading_trace, state_trace
from diagnostics.clocks.agreement import SiteClocks
from diagnostics.models import Occurrence, Window
from diagnostics.patterns.candidates import Neighbour
from diagnostics.patterns.leads import Record
from diagnostics.patterns.subjects import Subject, occurrences_of
from diagnostics.patterns.trains import trains_at
from history.elements import CONTACT
from history.events import history_of
from journal.bulk import execute
from journal.models import Site
from journal.times import from_ms, to_ms

# A site with so many changes on a usual day has no day without any, unless its log is missing.
_BUSY_DAY = 200
_NEARBY_MS = 10_000


class SiteRecord:
    """One subject in one period."""

    def __init__(self, site: Site, subject: Subject, period: MsSpan) -> None:
        self.site, self.subject, self.period = site, subject, period
        self.history = history_of(site)
        self.observation = Observation(site, period)
        self.occurrences = occurrences_of(site, subject, period)
        self.channels = site_channels(site)
        self._clocks = SiteClocks(self.history)
        self._nearness: dict[Channel, float] = {}

    def record(self) -> Record:
        starts, ends, _sources = self.occurrences
        counts = self.counted.holds(starts)
        own = {each: state_trace(self.site, each, self.period) for each in self.own_states}
        trains = trains_at(self.site, self.kin, self.period)
        zone = self.site.zone
        return Record(
            starts[counts], ends[counts], zone, self.counted, own, self._neighbours, trains
        )

    @cached_property
    def observed(self) -> SpanSet:
        """The time in which an occurrence would have been seen."""
        unknown = [*self.observation.unknown(self.subject.channel), *self._days_without_a_log()]
        return SpanSet(unknown).rest_of(*self.period)

    @cached_property
    def counted(self) -> SpanSet:
        """The observed time outside maintenance, in which people cause faults on purpose."""
        windows = Window.objects.overlapping(from_ms(self.period[0]), from_ms(self.period[1]))
        own = windows.filter(site=self.site, element__in=["", *self.kin])
        work = [(to_ms(start), to_ms(end)) for start, end in own.values_list("start", "end")]
        return SpanSet([*self.observed.rest_of(*self.period), *work]).rest_of(*self.period)

    @cached_property
    def kin(self) -> set[str]:
        """The element, with the contacts that are wired to it, or the element of a contact."""
        name, outputs = self.subject.channel.element, self.history.corrections.outputs.values()
        names = {name}
        if self.subject.channel.name == CONTACT:
            names |= {each.element for each in outputs if name in each.contacts}
        return names.union(*(each.contacts for each in outputs if each.element in names))

    @cached_property
    def own_states(self) -> list[Channel]:
        own = [c for c in self.channels if c.family == "state" and c.element in self.kin]
        return sorted(own, key=lambda each: (each != self.subject.channel, each.name == CONTACT))

    def nearby(self) -> list[Channel]:
        """The channels that change close to most occurrences, before or after."""
        if not self._nearness:
            deque(self._neighbours(), maxlen=0)
        often = [channel for channel, share in self._nearness.items() if share >= 0.5]
        return sorted(often, key=lambda each: -self._nearness[each])

    def _neighbours(self) -> Iterator[Neighbour]:
        site, period = self.site, self.period
        for channel in self.channels:
            if channel.family == "reading":
                yield Neighbour(channel, reading_trace(site, channel, period), SpanSet())
            elif channel.family == "state" and channel.element not in self.kin:
                yield self._timed(channel, state_trace(site, channel, period))
        yield from self._other_faults

    def _timed(self, channel: Channel, trace: StateTrace) -> Neighbour:
        sources, starts = {*trace.sources, *self.occurrences.sources}, self.occurrences.starts
        before, after = (trace.index_at(starts + ms) for ms in (-_NEARBY_MS, _NEARBY_MS))
        share = float((after > np.maximum(before, 0)).mean())
        self._nearness[channel] = max(share, self._nearness.get(channel, 0))
        some = starts[[0, len(starts) // 2, -1]].tolist()
        known = [self._clocks.among(sources, from_ms(at)).uncertainty_s for at in some]
        uncertainty_ms = None if None in known else ceil(1000 * max(filter(None, known), default=0))
        return Neighbour(channel, trace, self.observation.unknown(channel), uncertainty_ms)

    @cached_property
    def _other_faults(self) -> list[Neighbour]:
        start, end = self.period
        found = Occurrence.objects.overlapping(from_ms(start), from_ms(end)).filter(site=self.site)
        spans, sources = defaultdict(list), defaultdict(set)
        for element, code, raised, cleared, source in found.exclude(
            element__in=self.kin
        ).values_list("element", "code", "raised_at", "cleared_at", "source"):
            first = to_ms(raised)
            spans[element, code].append((first, max(to_ms(cleared) if cleared else end, first + 1)))
            sources[element, code].add(source)
        neighbours = []
        for (element, code), own in sorted(spans.items()):
            edges = SpanSet(own).edges
            times = np.concatenate([[min(start, edges[0]) - 1], edges])
            codes = np.arange(len(times)) % 2
            trace = StateTrace(times, codes, codes * 0, ["", code], sorted(sources[element, code]))
            neighbours.append(self._timed(Channel.faults(element), trace))
        return neighbours

    def _days_without_a_log(self) -> list[MsSpan]:
        """Nothing happens on them, so they would make all that usually happens look suspect."""
        first, last = (at // DAY_MS for at in self.period)
        sizes: dict[int, int] = dict(
            execute(
                "SELECT day, sum(octet_length(times)) FROM diagnostics_traceday"
                " WHERE site_id = %s AND day BETWEEN %s AND %s GROUP BY day",
                [self.site.pk, first, last],
            )
        )
        if not sizes or median(sizes.values()) < _BUSY_DAY * TIME.itemsize:
            return []
        heard = {*sizes, *(self.occurrences.starts // DAY_MS).tolist()}
        missing = (day for day in range(min(sizes), max(sizes)) if day not in heard)
        return [(day * DAY_MS, (day + 1) * DAY_MS) for day in missing]
