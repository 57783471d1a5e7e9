"""What recurs: a fault of an element, or a brief state of a contact or element."""

from collections import Counter
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from diagnostics.chart.address import end_of_record
from diagnostics.chart.channels import Channel
from diagnostics.chart.packing import Ints
from diagnostics.chart.spans import MsSpan
from diagnostics.chart.traces import fault_spans, state_trace
from diagnostics.models import Occurrence
from history.timeline import Span
from journal import times
from journal.models import Site
from journal.times import to_ms
from presentation.wording.vocabulary import fault_name, state_name

USUAL_PERIOD = timedelta(days=90)

_AFTER_THE_LAST = timedelta(days=30)


class Subject(NamedTuple):
    channel: Channel
    # The fault's code, or the state.
    name: str
    # Of a state: it counts if it was shorter than this. Without it, if it was unusually brief.
    under_ms: int = 0

    @property
    def label(self) -> str:
        if self.channel.family == "faults":
            name = fault_name(self.name)
            return name if name == self.name else str(capfirst(name))
        return _("Briefly “%(state)s”") % {"state": state_name(self.channel.name, self.name)}


class Occurrences(NamedTuple):
    starts: Ints
    ends: Ints
    sources: set[str]


def subjects_in(
    site: Site, channel: Channel, period: MsSpan, under_ms: int
) -> list[tuple[Subject, int]]:
    """What came in a channel, and how often, the commonest first."""
    if channel.family == "faults":
        faults = fault_spans(site, channel.element, period)
        counts = Counter(each.code for each in faults if each.start >= period[0])
    else:
        trace = state_trace(site, channel, period)
        brief = trace.brief_within(*period, under_ms)
        counts = Counter(trace.states[code] for code in trace.codes[brief].tolist())
    return [(Subject(channel, name, under_ms), count) for name, count in counts.most_common()]


def occurrences_of(site: Site, subject: Subject, period: MsSpan) -> Occurrences:
    if subject.channel.family == "faults":
        faults = fault_spans(site, subject.channel.element, period)
        own = [each for each in faults if each.code == subject.name and each.start >= period[0]]
        now = to_ms(times.now())
        return Occurrences(
            np.array([each.start for each in own], np.int64),
            np.array([max(now, f.start) if f.end is None else f.end for f in own], np.int64),
            {each.source for each in own},
        )
    trace = state_trace(site, subject.channel, period)
    brief = trace.brief_within(*period, subject.under_ms)
    entries = np.intersect1d(brief, trace.changes_to(subject.name))
    sources = {trace.sources[code] for code in np.unique(trace.source_codes[entries])}
    return Occurrences(trace.times[entries], trace.times[entries + 1], sources)


def usual_period(site: Site, channel: Channel, last: datetime | None = None) -> Span:
    """Up to the end of the record, or to a month after a fault's last occurrence."""
    end = end_of_record(site, [channel])
    if last is None and channel.family == "faults":
        own = Occurrence.objects.filter(site=site, element=channel.element, raised_at__lte=end)
        last = own.order_by("-raised_at").values_list("raised_at", flat=True).first()
    end = min(end, last + _AFTER_THE_LAST) if last else end
    return end - USUAL_PERIOD, end
