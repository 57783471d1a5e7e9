"""Pairs the moments that two loggers both saw, when their clocks differ by an unknown amount.

A short run of one logger's moments is slid along the other's. It is placed only where it fits far
better than anywhere else, because under a regular timetable it fits any train. Times are seconds.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]
Indices = NDArray[np.intp]

LEAST_PAIRS = 6
# Any mistaken time zone lies within this. A wrong date is looked for only afterwards.
NEAR_S = 14 * 3600
# The fastest drift that is followed: 26 s a day.
MOST_RATE = 3e-4

_RUN = 24
_FITS, _CARRIES_ON, _RIVAL = 0.75, 0.5, 0.5
_SAMPLED, _WIDE_SEARCHES = 24, 4
_MOST_CANDIDATES = 1_500
# Of runs, over all the leads that fit a regular timetable.
_MOST_FOLLOWED = 4_000
# Between two moments that follow each other, a clock gains less than this share of the time.
_USUAL_RATE = 3e-5


class Moments(NamedTuple):
    """Times in order, and which kind each is of. Only moments of one kind can be a pair."""

    times: Times
    kinds: Indices


class Pairs(NamedTuple):
    """Indices into the two loggers' moments."""

    own: Indices
    other: Indices
    # True if it would also fit some trains earlier or later, and only the whole record decided.
    is_periodic: bool = False


class Matcher:
    """`tolerances_s` are how much the two may differ about one moment, from the tightest up."""

    def __init__(self, own: Moments, other: Moments, tolerances_s: Sequence[float]) -> None:
        self.own, self.other, self.tolerances_s = own, other, tolerances_s
        self.slack_s = tolerances_s[-1]
        self._of_kind = {int(k): np.flatnonzero(other.kinds == k) for k in np.unique(other.kinds)}
        self._times_of = {kind: other.times[at] for kind, at in self._of_kind.items()}
        count = len(own.times)
        self._runs = np.array_split(np.arange(count), max(round(count / _RUN), 1))
        self._middles = [float(own.times[run[len(run) // 2]]) for run in self._runs if len(run)]

    def pairs(self, *, periodic: bool = True) -> Pairs | None:
        """None unless one lead stands out. Without `periodic`, some run must show that alone."""
        if min(len(self.own.times), len(self.other.times)) < LEAST_PAIRS:
            return None
        first, last = self.other.times[0] - NEAR_S, self.other.times[-1] + NEAR_S
        near = [number for number, at in enumerate(self._middles) if first <= at <= last]
        # Most logs that are tried have nothing in common, and a few runs show that.
        sample = near[:: len(near) // _SAMPLED + 1]
        is_alike = any(self._place(number, NEAR_S) is not None for number in sample)
        placed = {number: self._place(number, NEAR_S) for number in (near if is_alike else ())}
        leads = {number: lead_s for number, lead_s in placed.items() if lead_s is not None}
        self._carry_on(leads)
        if periodic and not leads and (whole := self._by_whole_record()):
            return whole
        self._search_widely(leads)
        found = self._pairs(leads) if leads else None
        return found if found and len(found.own) >= LEAST_PAIRS else None

    def _nearest(self, run: Indices, leads_s: Times) -> tuple[Times, Indices]:
        """For each lead and moment: how far off the other's nearest is, and which that is."""
        misses = np.full((len(leads_s), len(run)), 1e12)
        partners = np.zeros(misses.shape, np.intp)
        kinds = self.own.kinds[run]
        for kind in self._of_kind.keys() & set(kinds.tolist()):
            columns, times = np.flatnonzero(kinds == kind), self._times_of[kind]
            wanted = self.own.times[run[columns]] - leads_s[:, None]
            after = np.minimum(np.searchsorted(times, wanted), len(times) - 1)
            before = np.maximum(after - 1, 0)
            best = np.where(abs(times[after] - wanted) < abs(times[before] - wanted), after, before)
            misses[:, columns], partners[:, columns] = (
                wanted - times[best],
                self._of_kind[kind][best],
            )
        return misses, partners

    def _allowed_s(self, run: Indices, at: float) -> Times:
        return self.slack_s + np.minimum(MOST_RATE * abs(self.own.times[run] - at), 30)

    def _candidates(self, number: int, reach_s: float) -> Times:
        """The leads that would pair one of a run's middle moments, the smallest first."""
        run, found = self._runs[number], [np.empty(0)]
        for pivot in run[max(len(run) // 2 - 1, 0) :][:3]:
            times = self._times_of.get(int(self.own.kinds[pivot]), np.empty(0))
            time = self.own.times[pivot]
            found.append(
                time - times[slice(*np.searchsorted(times, [time - reach_s, time + reach_s]))]
            )
        leads_s = np.concatenate(found)
        return leads_s[np.argsort(abs(leads_s))][: _MOST_CANDIDATES if reach_s == NEAR_S else None]

    def _scores(self, number: int, leads_s: Times) -> Iterator[Times]:
        """At each tolerance, the share of a run's intervals that each lead finds again."""
        run = self._runs[number]
        misses, _ = self._nearest(run, leads_s)
        is_close = abs(misses) <= self._allowed_s(run, self._middles[number])
        changes, gaps_s = abs(np.diff(misses)), np.diff(self.own.times[run])
        for tolerance_s in self.tolerances_s:
            rate = MOST_RATE if tolerance_s == self.slack_s else _USUAL_RATE
            same = changes <= tolerance_s + rate * gaps_s
            yield (same & is_close[:, 1:] & is_close[:, :-1]).mean(axis=1)

    def _place(self, number: int, reach_s: float) -> float | None:
        """A run's lead, if one fits and no other comes near it."""
        if not len(leads_s := self._candidates(number, reach_s)):
            return None
        apart_s = 2 * self._allowed_s(self._runs[number], self._middles[number]).max()
        for scores in self._scores(number, leads_s):
            best = scores.argmax()
            rivals = scores[abs(leads_s - leads_s[best]) > apart_s]
            if scores[best] >= _FITS and rivals.max(initial=0) <= _RIVAL * scores[best]:
                return float(leads_s[best])
        return None

    def _follow(self, number: int, lead_s: float, at: float) -> float | None:
        """A run's lead, if the lead that held at another time still fits it."""
        run = self._runs[number]
        misses = self._nearest(run, np.array([lead_s]))[0][0]
        close = misses[abs(misses) <= self._allowed_s(run, at)]
        if len(close) < _CARRIES_ON * len(run):
            return None
        lead_s += float(np.median(close))
        *_, loosest = self._scores(number, np.array([lead_s]))
        return lead_s if loosest[0] >= _CARRIES_ON else None

    def _carry_on(self, leads: dict[int, float]) -> None:
        """Place the runs that could not be placed alone, by their neighbours."""
        numbers = range(len(self._runs))
        for order in (numbers, reversed(numbers)):
            last = None
            for number in order:
                if number not in leads and last is not None:
                    lead_s = self._follow(number, leads[last], self._middles[last])
                    leads.update({} if lead_s is None else {number: lead_s})
                last = number if number in leads else last

    def _search_widely(self, leads: dict[int, float]) -> None:
        """Look for a wrong date, among the moments of the other logger that are still unpaired."""
        left = [number for number in range(len(self._runs)) if number not in leads]
        for number in left[:: len(left) // _WIDE_SEARCHES + 1]:
            if number in leads or (lead_s := self._place(number, np.inf)) is None:
                continue
            partners = self._nearest(self._runs[number], np.array([lead_s]))[1][0]
            if np.isin(partners, self._pairs(leads).other).mean() < _RIVAL:
                leads[number] = lead_s
                self._carry_on(leads)

    def _by_whole_record(self) -> Pairs | None:
        """Where every train looks alike: the lead that leaves far fewer moments over than any."""
        number = len(self._runs) // 2
        if not len(leads_s := self._candidates(number, NEAR_S)):
            return None
        *_, scores = self._scores(number, leads_s)
        fitting = np.sort(leads_s[scores >= _CARRIES_ON])
        distinct = fitting[np.diff(fitting, prepend=-np.inf) > 2 * self.slack_s]
        if len(distinct) * len(self._runs) > _MOST_FOLLOWED:
            return None
        tried = []
        for lead_s in distinct:
            leads = {number: float(lead_s)}
            self._carry_on(leads)
            found = self._pairs(leads)
            tried.append((len(self.own.times) + len(self.other.times) - 2 * len(found.own), found))
        tried.sort(key=lambda each: each[0])
        if (
            len(tried) < 2
            or tried[1][0] < 3 * tried[0][0] + 2
            or len(tried[0][1].own) < LEAST_PAIRS
        ):
            return None
        return tried[0][1]._replace(is_periodic=True)

    def _pairs(self, leads: dict[int, float]) -> Pairs:
        """Pair each moment by its run's lead or, around a step, by that of the next run."""
        partner = np.full(len(self.own.times), -1, np.intp)
        numbers = range(len(self._runs))
        choices = [(each, each) for each in numbers]
        choices += [pair for one, two in pairwise(numbers) for pair in ((one, two), (two, one))]
        for number, lender in choices:
            run = self._runs[number]
            if lender in leads and len(run := run[partner[run] < 0]):
                misses, partners = self._nearest(run, np.array([leads[lender]]))
                is_close = abs(misses[0]) <= self._allowed_s(run, self._middles[lender])
                partner[run[is_close]] = partners[0][is_close]
        other, own = np.unique(partner, return_index=True)
        order = np.argsort(own[other >= 0])
        return Pairs(own[other >= 0][order], other[other >= 0][order])
