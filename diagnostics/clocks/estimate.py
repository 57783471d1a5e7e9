"""Estimates how far each of a site's clocks is ahead of one of them, and gives the evidence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from diagnostics.clocks.agreement import OWN_SOURCES
from diagnostics.clocks.fitting import Line, fit_lines, step_between
from diagnostics.clocks.handovers import CONTACT, best_handover, leads_along
from diagnostics.clocks.logs import Changes, Channel, SourceLog
from diagnostics.clocks.matching import NEAR_S, Matcher, Moments, Times
from diagnostics.clocks.offsets import HOLDS_FOR, REQUESTS, offsets_of
from diagnostics.models import Source
from history.events import History
from history.layouts import layout_of
from history.models import Mention
from history.timeline import Span
from journal.events import DESK_SOURCE
from journal.times import EARLIEST, LATEST

ALL_TIME = EARLIEST, LATEST

_MOST_SHARED = 4
# From loggers that write milliseconds to those that write whole seconds.
_TOLERANCES_S = (0.05, 0.3, 1.3)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Evidence(StrEnum):
    SHARED = "shared"
    TRAINS = "trains"
    SERVER = "server"


class Step(NamedTuple):
    """A clock was set forward, at some time between two of its own."""

    by_s: float
    after: datetime
    before: datetime


@dataclass(frozen=True)
class Estimate:
    """One source's lead, as its clock ran and whatever has been corrected since."""

    source: str
    evidence: Evidence
    # The source that it was compared with, which may itself be estimated, and by which elements.
    compared_with: str
    elements: Sequence[str]
    lines: Sequence[Line]
    times: Times
    leads_s: Times
    is_periodic: bool = False

    @property
    def uncertainty_s(self) -> float:
        return max(line.uncertainty_s for line in self.lines)

    @property
    def points(self) -> int:
        return sum(line.points for line in self.lines)

    @property
    def steps(self) -> list[Step]:
        return [
            Step(by_s, instant(earlier.last), instant(later.first))
            for earlier, later in pairwise(self.lines)
            if (by_s := step_between(earlier, later))
        ]


def instant(time: float) -> datetime:
    return _EPOCH + timedelta(milliseconds=round(time * 1000))


def sources_of(history: History) -> list[str]:
    """The sources that have clocks to compare."""
    named = Source.objects.filter(site=history.site).values_list("name", flat=True)
    mentioned = Mention.objects.filter(site=history.site).values_list("source", flat=True)
    return sorted({*named, *mentioned.distinct()} - {DESK_SOURCE})


def estimates(
    history: History, against: str, period: Span = ALL_TIME
) -> dict[str, Estimate | None]:
    """Each other source's lead over one source's corrected time. None where nothing shows it.

    A source that has nothing in common with that one is compared by way of another.
    """
    found: dict[str, Estimate | None] = {
        name: None for name in sources_of(history) if name != against
    }
    margin = timedelta(seconds=NEAR_S)
    wider = max(period[0] - margin, EARLIEST), min(period[1] + margin, LATEST)
    references = [(SourceLog(history, against, wider, as_corrected=True), 0.0)]
    for reference, doubt_s in references:
        for name in [name for name, known in found.items() if known is None]:
            own = SourceLog(history, name, period)
            by_sight = _by_shared(own, reference) or _by_trains(own, reference)
            by_server = (
                _by_server(history, name, against, period) if reference.source == against else None
            )
            if candidates := [each for each in (by_sight, by_server) if each]:
                best = min(candidates, key=lambda each: each.uncertainty_s)
                lines = [e._replace(error_s=e.error_s + doubt_s) for e in best.lines]
                found[name] = best = replace(best, lines=lines)
                log = SourceLog(history, name, wider, retimed=partial(_retimed, lines))
                references.append((log, best.uncertainty_s))
    return found


def _retimed(lines: list[Line], times: Times) -> Times:
    return times - leads_along(lines, times)


def _by_shared(own: SourceLog, other: SourceLog) -> Estimate | None:
    """By the contacts, or else the states, that both report under one name."""
    shared = sorted(
        own.channels.keys() & other.channels.keys(),
        key=lambda each: (-min(own.channels[each], other.channels[each]), each),
    )
    # States that the wiring derives from a shared contact are a mixture of both loggers' reports.
    shared = ([each for each in shared if each.type == CONTACT] or shared)[:_MOST_SHARED]
    mine, theirs = own.read(shared), other.read(shared)
    # One name may mean two things, such as each hut's own mains relay.
    for channels in [shared, *([each] for each in shared if len(shared) > 1)] if shared else []:
        kinds: dict[tuple[Channel, str], int] = {}
        one, two = (_moments({c: log[c] for c in channels}, kinds) for log in (mine, theirs))
        if pairs := Matcher(one, two, _TOLERANCES_S).pairs():
            times = one.times[pairs.own]
            leads_s = times - two.times[pairs.other]
            used = set(one.kinds[pairs.own].tolist())
            names = sorted(
                {channel.element for (channel, _), kind in kinds.items() if kind in used}
            )
            if lines := fit_lines(times, leads_s):
                return Estimate(
                    own.source,
                    Evidence.SHARED,
                    other.source,
                    names,
                    lines,
                    times,
                    leads_s,
                    pairs.is_periodic,
                )
    return None


def _moments(changes: dict[Channel, Changes], kinds: dict[tuple[Channel, str], int]) -> Moments:
    times = np.concatenate([each.times for each in changes.values()])
    numbers = [
        kinds.setdefault((channel, state), len(kinds))
        for channel, each in changes.items()
        for state in each.states.tolist()
    ]
    order = np.argsort(times, kind="stable")
    return Moments(times[order], np.array(numbers, np.intp)[order])


def _by_trains(own: SourceLog, other: SourceLog) -> Estimate | None:
    if (found := best_handover(own, other, _adjoining(own.history))) is None:
        return None
    sections, times, leads_s, lines, is_periodic = found
    return Estimate(
        own.source, Evidence.TRAINS, other.source, sections, lines, times, leads_s, is_periodic
    )


def _adjoining(history: History) -> Callable[[str, str], bool | None]:
    """A function that says whether a layout joins two sections, if one has both."""
    joined, known, name_of = set(), set(), history.corrections.name_of
    for period in history.corrections.layouts.periods:
        # A learnt layout rests on the very times that are in doubt.
        if (layout := layout_of(period.value)) and layout.lengths_known:
            known |= set(map(name_of, layout.sections))
            joined |= {
                frozenset((name_of(section), name_of(beyond)))
                for section in layout.sections
                for end in layout.track.ends_of(section)
                if (beyond := layout.track.section_beyond(end))
            }
    return lambda *pair: frozenset(pair) in joined if known.issuperset(pair) else None


def _by_server(history: History, source: str, against: str, period: Span) -> Estimate | None:
    """By the measurements of two live sources against the server's clock."""
    site, corrections = history.site, history.corrections
    own = offsets_of(site, source, corrections, *period)
    other = offsets_of(site, against, corrections, period[0] - HOLDS_FOR, period[1])
    rows = []
    if source in OWN_SOURCES:
        rows = [(each.time.timestamp(), -each.left_s) for each in other]
    elif against in OWN_SOURCES:
        rows = [(each.time.timestamp() + each.ahead_s, each.ahead_s) for each in own]
    elif other:
        slots = np.array([each.slot.timestamp() for each in other])
        for each in own:
            near = other[max(int(np.searchsorted(slots, each.slot.timestamp(), "right")) - 1, 0)]
            if abs(near.slot - each.slot) < HOLDS_FOR:
                rows.append((each.time.timestamp() + each.ahead_s, each.ahead_s - near.left_s))
    if not rows:
        return None
    times, leads_s = np.array(sorted(rows)).T
    # Neither shows how long the way to the server takes.
    doubt_s = 1.0 if any(each.basis == REQUESTS for each in (*own, *other)) else 0.25
    lines = fit_lines(times, leads_s) or [
        Line(
            times[0], times[-1], float(np.median(leads_s)), 0, 0, float(np.ptp(leads_s)), len(times)
        )
    ]
    lines = [line._replace(error_s=line.error_s + doubt_s) for line in lines]
    return Estimate(source, Evidence.SERVER, against, (), lines, times, leads_s)
