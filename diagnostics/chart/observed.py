"""The time in which nobody observed a channel."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property

import numpy as np

from diagnostics.chart.channels import Channel
from diagnostics.chart.projector import WORK, read_key
from diagnostics.chart.spans import MsSpan, SpanSet
from diagnostics.chart.traces import StateTrace
from diagnostics.models import ElementSource, PendingWork
from history.elements import CONTACT
from history.timeline import Span
from journal import times
from journal.models import Site
from journal.times import from_ms, to_ms

# For each source of a site, when it was observing within a period.
Observing = Callable[[Site, Span], Mapping[str, Iterable[Span]]]

_observing: Observing


def register(observing: Observing) -> None:
    """Reports know files and reset clocks. With their answer, charts agree with availability."""
    global _observing
    _observing = observing


class Observation:
    """What was observed of one site in one period."""

    def __init__(self, site: Site, period: MsSpan) -> None:
        self.site, self.period = site, period

    def unknown(self, channel: Channel) -> SpanSet:
        """An element is observed while any of its sources is, and the site while any at all is."""
        known = self._by_source
        sources = self.sources_of(channel.element) or known
        # A source's last event is observed too.
        seen = SpanSet((a, b + 1) for name in sources for a, b in known.get(name, ()))
        behind = self._pending[channel.element, channel.name] if channel.family == "state" else []
        future = to_ms(times.now()), self.period[1]
        return SpanSet([*seen.rest_of(*self.period), *behind, future])

    def sources_of(self, element: str) -> Collection[str]:
        return self._sources[element]

    @cached_property
    def _by_source(self) -> dict[str, list[MsSpan]]:
        found = _observing(self.site, (from_ms(self.period[0] - 1), from_ms(self.period[1])))
        return {name: [(to_ms(a), to_ms(b)) for a, b in spans] for name, spans in found.items()}

    @cached_property
    def _sources(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        links = ElementSource.objects.filter(site=self.site).order_by("source")
        for element, source in links.values_list("element", "source"):
            found[element].append(source)
        return found

    @cached_property
    def _pending(self) -> dict[tuple[str, str], list[MsSpan]]:
        """What the workers have yet to pack. Drawing the old state there would be a guess."""
        found = defaultdict(list)
        pending = PendingWork.objects.filter(site=self.site, work=WORK)
        for key, first, last in pending.values_list("key", "first", "last"):
            found[read_key(key)[:2]].append((to_ms(first), to_ms(last) + 1))
        return found


def unknown_states(kind: str, trace: StateTrace, unknown: SpanSet, period: MsSpan) -> SpanSet:
    """Adds the time before the first report, and that in which a contact could not be read."""
    edges = np.append(trace.times, period[1])
    spans = [*unknown, (period[0], int(edges[0]))]
    unread = [code for code, state in enumerate(trace.states) if state not in ("up", "down")]
    if kind == CONTACT and unread:
        entries = np.flatnonzero(np.isin(trace.codes, unread))
        spans += zip(edges[entries].tolist(), edges[entries + 1].tolist(), strict=True)
    return SpanSet(spans)
