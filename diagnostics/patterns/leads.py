"""Ranks what the occurrences of a fault have in common. It reads nothing but what it is given."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from diagnostics.chart.axis import MINUTE_MS
from diagnostics.chart.channels import Channel
from diagnostics.chart.packing import DAY_MS, Ints
from diagnostics.chart.spans import SpanSet
from diagnostics.patterns import candidates
from diagnostics.patterns.candidates import Candidate, Change, Family, Hours, Neighbour, Train
from diagnostics.patterns.chance import compare
from diagnostics.patterns.moments import (
    EPISODE_GAP_MS,
    Controls,
    LocalTime,
    Operations,
    episode_starts,
)
from diagnostics.patterns.onsets import OwnTraces, Trigger, find_onsets

FEWEST_EPISODES = 5
# How often chance alone may give any lead at all.
FALSE_LEADS = 0.05

# How the families of candidates share that. Weather gives the least evidence, a day at a time.
_SHARES = {"reading": 5, "hour": 2, "weekday": 1, "train": 1, "change": 1}
_MOST_LEADS, _MOST_COMPANIONS = 4, 4
_LEAST_MS = 21 * DAY_MS
_MOST, _NEARLY_ALL = 0.6, 0.8


class Record(NamedTuple):
    """The occurrences in order, and all else that the site recorded."""

    starts: Ints
    ends: Ints
    zone: tzinfo
    # The time in which an occurrence would have been seen and counted.
    observed: SpanSet
    # The element's own states and contacts. They show the fault, so they are never a lead.
    own: OwnTraces
    # Called for each pass, so that only one need be in memory at a time.
    neighbours: Callable[[], Iterable[Neighbour]]
    trains: Sequence[Train] = ()


@dataclass
class Lead:
    candidate: Candidate
    # The episodes at which it held, those at which that is known, and the days of the former.
    hits: int
    total: int
    days: int
    usual: float
    # After the correction for all that was tried.
    chance: float
    # Whether only the episodes of the first lead were looked at.
    is_within_first: bool = False
    # What stands out too, but cannot be told apart from it.
    companions: list["Lead"] = field(default_factory=list)


class Findings(NamedTuple):
    # When each episode began.
    onsets: Ints
    trigger: Trigger | None = None
    leads: Sequence[Lead] = ()
    tried: int = 0


def find_leads(record: Record) -> Findings:
    firsts = episode_starts(record.starts, record.ends)
    if len(firsts) < FEWEST_EPISODES or not record.observed:
        return Findings(record.starts[firsts])
    observed = _while_present(record.starts[firsts], record.observed)
    onsets, trigger = find_onsets(record.starts[firsts], record.ends[firsts], record.own, observed)
    spans = list(zip(record.starts.tolist(), record.ends.tolist(), strict=True))
    controls = Controls(
        onsets[trigger.follows] if trigger else onsets,
        observed,
        standing=SpanSet(spans),
        troubled=SpanSet((start - 2 * MINUTE_MS, end + EPISODE_GAP_MS) for start, end in spans),
        local=LocalTime(record.zone, (observed.edges[0], observed.edges[-1])),
        operations=trigger.operations if trigger else None,
    )
    search = _Search(record, controls)
    leads = search.leads()
    if leads and isinstance(change := leads[0].candidate, Change) and _holds_for(leads[0], _MOST):
        leads = _with_leads_among(record, controls, change, leads)
    return Findings(onsets, trigger, leads[:_MOST_LEADS], search.tried.total())


def _while_present(episodes: Ints, observed: SpanSet) -> SpanSet:
    """The observed time around the episodes.

    A wet day before the defect arose, or after its repair, says nothing for or against rain.
    """
    first, last = int(episodes[0]), int(episodes[-1])
    margin = max(2 * (last - first) // len(episodes), (_LEAST_MS - (last - first)) // 2)
    start, end = first - margin, last + margin + 1
    return SpanSet((max(a, start), min(b, end)) for a, b in observed)


def _with_leads_among(
    record: Record, controls: Controls, change: Change, leads: list[Lead]
) -> list[Lead]:
    """Most episodes follow one change. What sets them apart from the other times that it came?"""
    holds, is_known = change.at(controls.episodes)
    episodes = controls.episodes[holds & is_known]
    times = change.times[controls.observed.holds(change.times)]
    if len(episodes) < FEWEST_EPISODES or len(times) < 2 * len(episodes):
        return leads
    among = replace(
        controls, episodes=episodes, operations=Operations(times, change.lags(episodes))
    )
    further = _Search(record, among, without=change.neighbour.channel).leads()
    first, found = leads[0], {_origin(each.candidate) for each in further}
    for each in further:
        each.is_within_first = True
    first.companions = [each for each in first.companions if _origin(each.candidate) not in found]
    others = [each for each in leads[1:] if _origin(each.candidate) not in found]
    return [first, *further, *others]


class _Search:
    """One pass over all candidates, for one set of episodes."""

    def __init__(self, record: Record, controls: Controls, without: Channel | None = None) -> None:
        self.record, self.controls, self.without = record, controls, without
        self.tried: Counter[Family] = Counter()

    def leads(self) -> list[Lead]:
        """Each lead has to stand out among the moments that agree on the stronger ones.

        All but the hour and the weekday are compared at the same time of day, so the hour cannot
        explain them. It comes last, since they may explain it: rain may fall mostly at night.
        """
        calendar = [each(self.controls.local) for each in (candidates.hours, candidates.weekdays)]
        self.tried.update(each.family for group in calendar for each in group)
        matched, with_the_hour = self._scan()
        leads: list[Lead] = []
        for alone in sorted(filter(None, map(self._lead, matched)), key=lambda each: each.chance):
            self._place(alone, self._lead(alone.candidate, leads) if leads else alone, leads)
        for group in calendar:
            best = self._best(group)
            beside = self._best(group, leads) if leads else best
            alone_lead = self._lead(best) if best else None
            self._place(alone_lead, self._lead(beside, leads) if beside else None, leads)
        leads.sort(key=lambda each: each.chance)
        if hour := next((each for each in leads if isinstance(each.candidate, Hours)), None):
            shown = {_origin(one.candidate) for each in leads for one in (each, *each.companions)}
            rest = (self._unmatched(each) for each in with_the_hour if _origin(each) not in shown)
            hour.companions += sorted(filter(None, rest), key=lambda each: each.chance)
        for each in leads:
            del each.companions[_MOST_COMPANIONS:]
        return leads

    def _scan(self) -> tuple[list[Candidate], list[Candidate]]:
        """Of each group, the best at the same time of day, and the best at any time."""
        matched, unmatched = [], []
        for group in self._groups():
            self.tried.update(each.family for each in group)
            if best := self._best(group):
                matched.append(best)
            common = [each for each in group if self._share(each) >= _NEARLY_ALL]
            chances = [compare(each, self.controls.any_time).chance for each in common]
            if chances and min(chances) < FALSE_LEADS:
                unmatched.append(common[int(np.argmin(chances))])
        return matched, unmatched

    def _groups(self) -> Iterator[Sequence[Candidate]]:
        for sort in dict.fromkeys(train.sort for train in self.record.trains):
            yield [train for train in self.record.trains if train.sort == sort]
        for neighbour in self.record.neighbours():
            if neighbour.channel != self.without:
                yield candidates.of_neighbour(neighbour)

    def _best(self, group: Sequence[Candidate], given: Sequence[Lead] = ()) -> Candidate | None:
        chances = [self._chance(each, given) for each in group]
        return group[int(np.argmin(chances))] if chances and min(chances) < FALSE_LEADS else None

    def _chance(self, candidate: Candidate, given: Sequence[Lead]) -> float:
        others = [each.candidate for each in given]
        designs = candidate.designs(self.controls)
        return max(compare(candidate, design, others).chance for design in designs)

    def _lead(self, candidate: Candidate, given: Sequence[Lead] = ()) -> Lead | None:
        chance = self._corrected(candidate, self._chance(candidate, given))
        if chance >= FALSE_LEADS:
            return None
        design = candidate.designs(self.controls)[0]
        # It may stand out only beside the others, and then its figure is among theirs.
        alone = compare(candidate, design)
        if alone.chance == 1:
            alone = compare(candidate, design, [each.candidate for each in given])
        return self._counted(candidate, alone.usual, chance)

    def _unmatched(self, candidate: Candidate) -> Lead | None:
        found = compare(candidate, self.controls.any_time)
        chance = self._corrected(candidate, found.chance)
        return self._counted(candidate, found.usual, chance) if chance < FALSE_LEADS else None

    def _corrected(self, candidate: Candidate, chance: float) -> float:
        """Bonferroni's correction, so that a site with many channels gets no more false leads."""
        share = _SHARES[candidate.family] / sum(_SHARES[family] for family in self.tried)
        return chance * self.tried[candidate.family] / share

    def _counted(self, candidate: Candidate, usual: float, chance: float) -> Lead:
        episodes = self.controls.episodes
        holds, is_known = candidate.at(episodes)
        hits = episodes[holds & is_known]
        days = len(np.unique(self.controls.local.of(hits) // DAY_MS))
        return Lead(candidate, len(hits), int(is_known.sum()), days, usual, chance)

    def _share(self, candidate: Candidate) -> float:
        return float(np.logical_and(*candidate.at(self.controls.episodes)).mean())

    def _place(self, alone: Lead | None, beside: Lead | None, leads: list[Lead]) -> None:
        """Add what stands out beside the leads. What does so only alone goes with the likest."""
        if beside and len(leads) < 2 * _MOST_LEADS:
            leads.append(beside)
        elif alone and leads:
            episodes = self.controls.episodes
            holds = alone.candidate.at(episodes)[0]
            likest = max(leads, key=lambda each: (each.candidate.at(episodes)[0] == holds).sum())
            likest.companions.append(alone)


def _holds_for(lead: Lead, share: float) -> bool:
    return lead.hits >= share * lead.total


def _origin(candidate: Candidate) -> object:
    """What candidates have in common that differ only in their level, window or state."""
    if isinstance(candidate, candidates.OfNeighbour):
        return candidate.neighbour.channel
    return candidate.sort if isinstance(candidate, Train) else candidate.family
