"""Compares two clocks by the trains that pass from one logger's last section to the other's first.

One logger sees the train's head reach the joint between them, and the other sees its tail leave.
The time from head to tail is taken from the joints on either side, which each logger sees whole.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from diagnostics.clocks.fitting import Line, fit_lines
from diagnostics.clocks.logs import Changes, Channel, SourceLog
from diagnostics.clocks.matching import Matcher, Moments, Times

SECTION, CONTACT = "section.changed", "contact.changed"
LEAST_TRAINS = 12

_TRACK_RELAY = re.compile(r"T[PF]?R\d?$", re.IGNORECASE)
_TOLERANCES_S = (1.5, 4.0, 10.0)
_SHORTEST_OCCUPATION_S = 0.5
# Two sections adjoin if so large a share of the trains on the quieter one overlaps both.
_ADJOINING = 0.2
_MOST_EDGES = 6
# Track relays differ by about this in how long they take to pick up.
_PICK_UP_S = 1.0
# Without a layout, sections count as adjoining if any track between them takes less to run over.
_LONGEST_GAP_S = 8.0
# Trains that disagree by more than this have run some way between the loggers.
_MOST_SCATTER_S = 3.0
# So have they if more than a few are not found again.
_LEAST_FOUND = 0.92


class Edge(NamedTuple):
    """The trains that enter, or leave, a logger's area by one section."""

    section: str
    starts: Times
    ends: Times
    # From head to tail at the joint on the inner side. NaN where the logger has none.
    passing_s: Times


class Handover(NamedTuple):
    """The lead that each train gave, at the compared clock's own times."""

    sections: tuple[str, str]
    times: Times
    leads_s: Times
    lines: list[Line]
    is_periodic: bool


def best_handover(
    own: SourceLog, other: SourceLog, adjoin: Callable[[str, str], bool | None]
) -> Handover | None:
    """The joint that compares the clocks most exactly. `adjoin` is None without a layout."""
    own_entries, own_exits = edges_of(_occupations(own))
    entries, exits = edges_of(_occupations(other)) if own_entries or own_exits else ([], [])
    joints = [(out, into, False) for out in exits for into in own_entries]
    joints += [(out, into, True) for out in own_exits for into in entries]
    found = [
        handover
        for out, into, own_is_first in joints
        if (drawn := adjoin(out.section, into.section)) is not False
        if (handover := across(out, into, own_is_first=own_is_first, is_drawn=bool(drawn)))
    ]
    return min(found, key=lambda each: max(e.uncertainty_s for e in each.lines), default=None)


def edges_of(occupations: Mapping[str, tuple[Times, Times]]) -> tuple[list[Edge], list[Edge]]:
    """Where trains come into a logger's area, and where they leave it."""
    rows = sorted(
        (start, end, name)
        for name, (starts, ends) in occupations.items()
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True)
    )
    overlaps = list(_overlaps(rows))
    counts = Counter((rows[one][2], rows[two][2]) for one, two in overlaps)
    ahead: dict[int, float] = {}
    behind: dict[int, float] = {}
    for one, two in overlaps:
        names = rows[one][2], rows[two][2]
        if counts[names] >= _ADJOINING * min(len(occupations[name][0]) for name in names):
            # A long train covers several sections, and overlaps the next one longest.
            passing_s = rows[one][1] - rows[two][0]
            ahead[one] = max(ahead.get(one, 0), passing_s)
            behind[two] = max(behind.get(two, 0), passing_s)
    return _edges(rows, behind, ahead), _edges(rows, ahead, behind)


def across(out: Edge, into: Edge, *, own_is_first: bool, is_drawn: bool) -> Handover | None:
    """Compare the clocks at one joint, which trains leave `out` by and enter `into` by."""
    heads = out.ends - _filled(out.passing_s)
    order = np.argsort(heads)
    sides = [Moments(each, np.zeros(len(each), np.intp)) for each in (heads[order], into.starts)]
    own, other = sides if own_is_first else sides[::-1]
    # Trains that all look alike also pass two loggers that have nothing to do with each other.
    pairs = Matcher(own, other, _TOLERANCES_S).pairs(periodic=is_drawn)
    if pairs is None or len(pairs.own) < LEAST_TRAINS:
        return None
    left, came = (pairs.own, pairs.other) if own_is_first else (pairs.other, pairs.own)
    left = order[left]
    before_s, after_s = out.passing_s[left], into.passing_s[came]
    before_s, after_s = (
        np.where(np.isnan(before_s), after_s, before_s),
        np.where(np.isnan(after_s), before_s, after_s),
    )
    occupied_s = np.minimum(out.ends[left] - out.starts[left], into.ends[came] - into.starts[came])
    if (is_timed := ~np.isnan(before_s)).sum() >= LEAST_TRAINS:
        passing_s = (before_s + after_s) / 2
        doubt_s = _PICK_UP_S + float(np.median(abs(before_s - after_s)[is_timed])) / 2
    elif is_drawn:
        # A train passes a joint in less time than it occupies either section.
        doubt_s = float(np.median(occupied_s)) / 2
        passing_s, is_timed = occupied_s / 2, np.full(len(left), True)
    else:
        return None
    leads_s = (into.starts[came] - out.ends[left] + passing_s) * (-1 if own_is_first else 1)
    times = out.ends[left] if own_is_first else into.starts[came]
    taken = np.flatnonzero(is_timed)[np.argsort(times[is_timed])]
    times, leads_s = times[taken], leads_s[taken]
    if not (lines := fit_lines(times, leads_s)):
        return None
    if not is_drawn:
        slowness = (out.ends[left] - out.starts[left] + into.ends[came] - into.starts[came])[taken]
        left_s = leads_s - leads_along(lines, times)
        gap_s = _gap_s(left_s, slowness)
        if gap_s > _LONGEST_GAP_S or np.median(abs(left_s)) > _MOST_SCATTER_S:
            return None
        passed = min(np.ptp(left), np.ptp(came)) + 1
        if sum(line.points for line in lines) < _LEAST_FOUND * passed:
            return None
        doubt_s = float(np.hypot(doubt_s, gap_s))
    # The scatter is that of the trains, and not of the clocks.
    lines = [line._replace(error_s=line.error_s + doubt_s, scatter_s=0) for line in lines]
    return Handover((out.section, into.section), times, leads_s, lines, pairs.is_periodic)


def leads_along(lines: list[Line], times: Times) -> Times:
    """The lead at each time, by the line that is nearest to it."""
    borders = [(one.last + two.first) / 2 for one, two in pairwise(lines)]
    first, _, lead_s, rate, *_ = np.array(lines)[np.searchsorted(borders, times)].T
    return np.asarray(lead_s + rate * (times - first))


def _gap_s(left_s: Times, slowness: Times) -> float:
    """At most how long trains run over track between the sections, which would pass for a lead.

    Slow trains would then seem to give another lead than fast ones.
    """
    fast, _, slow = np.array_split(np.argsort(slowness), 3)
    difference = float(np.median(slowness[slow]) - np.median(slowness[fast]))
    if difference < 0.02 * np.median(slowness):
        return np.inf
    effect_s = abs(np.median(left_s[slow]) - np.median(left_s[fast]))
    error_s = 2.6 * np.median(abs(left_s - np.median(left_s))) / np.sqrt(len(fast))
    return float((effect_s + 2 * error_s) * np.median(slowness) / difference)


def _filled(values: Times) -> Times:
    known = values[~np.isnan(values)]
    return np.where(np.isnan(values), np.median(known) if len(known) else 0, values)


def _occupations(log: SourceLog) -> dict[str, tuple[Times, Times]]:
    """When each section was occupied: by its states, or else by contacts that are track relays."""
    channels, busy = [each for each in log.channels if each.type == SECTION], "occupied"
    if not channels:
        channels, busy = [each for each in log.channels if each.type == CONTACT], "down"
        channels = [each for each in channels if _TRACK_RELAY.search(each.element)] or channels
    spans = {channel: _spans(changes, busy) for channel, changes in log.read(channels).items()}
    return {channel.element: span for channel, span in spans.items() if _is_track(channel, *span)}


def _spans(changes: Changes, busy: str) -> tuple[Times, Times]:
    begun = np.flatnonzero(changes.states[:-1] == busy)
    starts, ends = changes.times[begun], changes.times[begun + 1]
    lasting = ends - starts >= _SHORTEST_OCCUPATION_S
    return starts[lasting], ends[lasting]


def _is_track(channel: Channel, starts: Times, ends: Times) -> bool:
    """Whether it has trains enough. A track relay is up for most of the time."""
    if len(starts) < LEAST_TRAINS:
        return False
    return channel.type == SECTION or bool((ends - starts).sum() < (ends[-1] - starts[0]) / 2)


def _overlaps(rows: list[tuple[float, float, str]]) -> Iterator[tuple[int, int]]:
    """The pairs of occupations of which the second begins within the first, and outlasts it."""
    under_way: list[int] = []
    for number, (start, end, _) in enumerate(rows):
        under_way = [each for each in under_way if rows[each][1] > start]
        yield from ((each, number) for each in under_way if rows[each][1] < end)
        under_way.append(number)


def _edges(
    rows: list[tuple[float, float, str]], outer: Mapping[int, float], inner: Mapping[int, float]
) -> list[Edge]:
    """The occupations with no neighbour on the outer side, for the sections that have most."""
    by_section = defaultdict(list)
    for number, (start, end, name) in enumerate(rows):
        if number not in outer:
            by_section[name].append((start, end, inner.get(number, np.nan)))
    busiest = sorted(by_section.items(), key=lambda each: (-len(each[1]), each[0]))[:_MOST_EDGES]
    return [Edge(name, *np.array(own).T) for name, own in busiest if len(own) >= LEAST_TRAINS]
