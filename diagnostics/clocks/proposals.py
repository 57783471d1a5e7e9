"""Turns an estimate into the corrections that would bring a clock into line."""

from datetime import datetime, timedelta
from itertools import pairwise
from math import ceil

import msgspec
from msgspec.structs import replace

from diagnostics.clocks.agreement import STATED_UNCERTAINTY_S
from diagnostics.clocks.estimate import ALL_TIME, Estimate, instant
from diagnostics.clocks.fitting import Line, step_between
from history.correcting import Period, clock_correction
from history.corrections import Instant
from history.events import History, recorded_events
from history.timeline import Span
from journal.events import NewEvent
from journal.models import Site
from journal.times import MILLISECOND

# A line is trusted for half its length beyond its evidence, and at least across a night.
_LEAST_REACH = timedelta(hours=8)
_MOST_READ = 20_000
_DAY_S = 86_400


class Proposal(msgspec.Struct, frozen=True):
    """A correction of one clock that is not yet recorded. The times are that clock's own."""

    source: str
    against: str
    ahead_s: float
    drift_s_per_day: float = 0
    uncertainty_s: float | None = None
    start: Instant | None = None
    end: Instant | None = None

    def ahead_at(self, shown: datetime) -> float:
        days = (shown - (self.start or shown)).total_seconds() / _DAY_S
        return round(self.ahead_s + self.drift_s_per_day * days, 3)

    def carried_on(self) -> "Proposal":
        """The same from its end on. Nothing shows that, so it is no surer than a person's word."""
        return replace(
            self,
            ahead_s=self.ahead_at(self.end) if self.end else self.ahead_s,
            uncertainty_s=max(self.uncertainty_s or 0, STATED_UNCERTAINTY_S),
            start=self.end or self.start,
            end=None,
        )

    def event(self, site: Site, *, actor: str, reason: str) -> NewEvent:
        return clock_correction(
            site,
            self.source,
            self.ahead_s,
            self.drift_s_per_day,
            Period(self.start, self.end),
            against=self.against,
            uncertainty_s=self.uncertainty_s,
            actor=actor,
            reason=reason,
        )


def proposals_from(
    history: History, estimate: Estimate, against: str, period: Span = ALL_TIME
) -> list[Proposal]:
    """One for each of the estimate's lines, as far as the source has events and the line holds."""
    own = history.events().filter(source=estimate.source, part=0, time__range=period)
    shown = own.order_by("time").values_list("recorded_time", flat=True)
    lines = estimate.lines
    first, last = instant(lines[0].first), instant(lines[-1].last)
    borders = [
        min(shown.first() or first, first),
        *(_border(history.site, estimate.source, *pair) for pair in pairwise(lines)),
        max(shown.last() or last, last) + MILLISECOND,
    ]
    found = []
    for line, (start, end) in zip(lines, pairwise(borders), strict=True):
        reach = max(timedelta(seconds=(line.last - line.first) / 2), _LEAST_REACH)
        start, end = max(start, instant(line.first) - reach), min(end, instant(line.last) + reach)
        ahead_s, drift = round(line.lead_at(start.timestamp()), 3), round(line.rate * _DAY_S, 4)
        uncertainty_s = ceil(round(line.uncertainty_s * 100, 6)) / 100
        found.append(
            Proposal(
                estimate.source, against, ahead_s + 0.0, drift + 0.0, uncertainty_s, start, end
            )
        )
    return found


def _border(site: Site, source: str, earlier: Line, later: Line) -> datetime:
    """Where one line gives way to the next.

    A step is put into the longest silence: setting a clock forward leaves one, and a mistake there
    parts no events that belong together.
    """
    times = [instant(earlier.last), instant(later.first)]
    if step_between(earlier, later):
        own = recorded_events(site).filter(source=source, time__range=times).order_by("time")
        times = sorted([*times, *own.values_list("time", flat=True)[:_MOST_READ]])
    before, after = max(pairwise(times), key=lambda pair: pair[1] - pair[0])
    return instant((before.timestamp() + after.timestamp()) / 2)
