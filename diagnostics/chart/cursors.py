"""What the two cursors measure."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from diagnostics.chart.address import View
from diagnostics.chart.axis import interval_text
from diagnostics.chart.channels import Channel
from diagnostics.chart.observed import Observation, unknown_states
from diagnostics.chart.spans import MsSpan, SpanSet
from diagnostics.chart.traces import fault_spans, reading_trace, state_trace
from diagnostics.clocks.agreement import SiteClocks
from diagnostics.clocks.wording import uncertainty
from diagnostics.wording import amount
from history.events import history_of
from journal.models import Site
from journal.times import EARLIEST, LATEST, from_ms, to_ms
from presentation.wording.vocabulary import NOTHING, fault_name, state_name

# How far a step looks for the next fault.
_STEP_REACH_MS = 400 * 86_400_000


@dataclass
class Row:
    """One channel at each cursor that is placed, and between the two."""

    channel: Channel
    unknown: SpanSet = field(default_factory=SpanSet)
    values: list[str] = field(default_factory=list)
    between: str = ""
    # The sources of whatever happened exactly at each cursor.
    sources: list[set[str]] = field(default_factory=list)


class Measurement(NamedTuple):
    rows: list[Row]
    interval: str = ""
    # Empty if one clock timed both ends.
    uncertainty: str = ""
    sources: str = ""


def measure(site: Site, view: View) -> Measurement:
    moments = [to_ms(at) for at in view.cursors if at]
    if not moments:
        return Measurement([Row(channel) for channel in view.channels])
    observation = Observation(site, (min(moments), max(moments) + 1))
    rows = [_row(observation, channel, moments) for channel in view.channels]
    if len(moments) < 2:
        return Measurement(rows)
    # A cursor that stands on no change may have been set by eye on any of the lanes.
    shown = {name for each in view.channels for name in observation.sources_of(each.element)}
    ends = [set().union(*(row.sources[end] for row in rows)) or shown for end in (0, 1)]
    sources, clocks = ends[0] | ends[1], SiteClocks(history_of(site))
    agreements = [clocks.among(sources, from_ms(at)) for at in moments]
    worst = max(agreements, key=lambda each: (not each.is_known, each.uncertainty_s))
    interval = interval_text(abs(moments[1] - moments[0]))
    return Measurement(rows, interval, uncertainty(worst), ", ".join(sorted(sources)))


def _row(observation: Observation, channel: Channel, moments: list[int]) -> Row:
    read = {"state": _states, "faults": _faults, "reading": _readings}[channel.family]
    row = read(observation.site, channel, moments, observation.unknown(channel))
    unknown = row.unknown
    for index in np.flatnonzero(unknown.holds(np.array(moments))):
        if not row.sources[index]:
            row.values[index] = _("not observed")
    if len(moments) < 2:
        row.between = ""
    elif not unknown.rest_of(*observation.period):
        row.between = _("not observed")
    elif unknown.meets(np.array(min(moments)), np.array(max(moments))):
        row.between = f"{row.between} ({_('not all of it was observed')})"
    return row


def _states(site: Site, channel: Channel, moments: list[int], unknown: SpanSet) -> Row:
    first, last = min(moments), max(moments)
    trace = state_trace(site, channel, (first, last))
    unknown = unknown_states(channel.name, trace, unknown, (first, last + 1))
    row = Row(channel, unknown)
    for at in moments:
        if (index := int(trace.index_at(at))) < 0:
            row.values.append(_("not observed"))
        else:
            row.values.append(state_name(channel.name, trace.states[trace.codes[index]]))
        is_on_it = index >= 0 and trace.times[index] == at
        row.sources.append({trace.sources[trace.source_codes[index]]} if is_on_it else set())
    changes = trace.changes(first, last + 1)
    count = changes.stop - changes.start
    row.between = ngettext("%(count)d change", "%(count)d changes", count) % {"count": count}
    if count:
        seen = unknown.rest_of(first, last).edges
        held = [
            f"{state_name(channel.name, state)} {interval_text(ms)}"
            for code, state in enumerate(trace.states)
            if len(seen) and (ms := int(trace.held_ms(code, seen)[::2].sum()))
        ]
        row.between = " · ".join([row.between, *held[:6]])
    return row


def _faults(site: Site, channel: Channel, moments: list[int], unknown: SpanSet) -> Row:
    first, last = min(moments), max(moments)
    faults, row = fault_spans(site, channel.element, (first, last + 1)), Row(channel, unknown)
    for at in moments:
        standing = [f for f in faults if f.start == at or f.start < at < (f.end or at + 1)]
        row.values.append(", ".join(sorted({fault_name(f.code) for f in standing})) or NOTHING)
        row.sources.append({each.source for each in faults if at in (each.start, each.end)})
    row.between = _("raised: %(count)d") % {"count": sum(each.start >= first for each in faults)}
    return row


def _readings(site: Site, channel: Channel, moments: list[int], unknown: SpanSet) -> Row:
    first, last = min(moments), max(moments)
    # Some readings around them tell how often one is due.
    trace = reading_trace(site, channel, (first - 86_400_000, last))
    row = Row(channel, unknown, sources=[set() for _at in moments], between=_("no readings"))
    row.values = [
        NOTHING if np.isnan(value) else amount(value, trace.unit, exact=True)
        for value in trace.value_at(np.array(moments)).tolist()
    ]
    if len(inside := trace.values[(trace.times >= first) & (trace.times <= last)]):
        low, high = float(inside.min()), float(inside.max())
        row.between = f"{amount(low, '', exact=True)} … {amount(high, trace.unit, exact=True)}"
    return row


def next_change(site: Site, channels: list[Channel], at: int, direction: int) -> int | None:
    """The nearest change after a moment (1) or before it (-1). Readings count only when alone."""
    wanted = [each for each in channels if each.family != "reading"] or channels
    found = (each for channel in wanted for each in _changes_near(site, channel, at, direction))
    beyond = [each for each in found if (each - at) * direction > 0]
    return min(beyond, key=lambda each: abs(each - at), default=None)


def _changes_near(site: Site, channel: Channel, at: int, direction: int) -> Iterator[int]:
    far = min(max(at + direction * _STEP_REACH_MS, to_ms(EARLIEST)), to_ms(LATEST))
    reach: MsSpan = min(at, far), max(at, far)
    if channel.family == "faults":
        for fault in fault_spans(site, channel.element, reach):
            yield from (each for each in (fault.start, fault.end) if each is not None)
    elif channel.family == "reading":
        yield from reading_trace(site, channel, (at, at + 1)).times.tolist()
    else:
        # The days next to this one may hold nothing but repeats.
        for period in ((at, at), reach):
            times = state_trace(site, channel, period).times[1:]
            if len(beyond := times[(times - at) * direction > 0]):
                yield int(beyond[0 if direction > 0 else -1])
                return
