"""Finds what lies inside each section: plain track, points, or a diamond.

The trains that ran through a section tell which neighbours lie on which side. Where a side has
several, the point whose position always foretold the way divides them.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from statistics import median
from typing import NamedTuple

from interlocking.layout.learning.joints import LEAST_TRAINS
from interlocking.layout.learning.log import Log, Occupation

POSITIONS = ("normal", "reverse")
# A point must agree with this share of the trains. Detection is sometimes lost under one.
_AGREEMENT = 0.97
# A route frees a point this soon after the train has left it.
_UNLOCKED_WITHIN_MS = 15_000
# Loggers scan their inputs in turn, so what happens together may be stamped this far apart.
_SCAN_MS = 200


class Port(NamedTuple):
    """An end of a piece inside the section or, with no port, the joint to a neighbouring one."""

    name: str
    port: str = ""


@dataclass
class FoundPoint:
    """`machine` is None if the log does not tell which it is. `trains` are by leg."""

    name: str
    machine: str | None
    trains: dict[str, int]
    candidates: list[str]


@dataclass
class Interior:
    """A section's points, and the stretches of plain track between them and its joints."""

    points: list[FoundPoint] = field(default_factory=list)
    links: list[tuple[Port, Port]] = field(default_factory=list)


# Where the logged area ends.
_EDGE = Port("")
# The trains that ran between two ports, one on each side, in either direction.
_Runs = dict[tuple[Port, Port], list[Occupation]]
# The ways of a point: for each leg, the keys of the runs over it.
_Legs = dict[str, list[tuple[Port, Port]]]


def find_interiors(log: Log) -> dict[str, Interior]:
    """Each point lies in one section, so the sections that leave no doubt are settled first."""
    runs = {section: _runs(own) for section, own in log.occupations.items()}
    free = set(log.points)
    settled: dict[str, Interior] = {}
    while len(settled) < len(runs):
        tried = {
            section: _Divider(log, section, own, free).divide()
            for section, own in runs.items()
            if section not in settled
        }
        claims = Counter(point.machine for each in tried.values() for point in each.points)
        sure = {
            section: each
            for section, each in tried.items()
            if all(point.machine and claims[point.machine] == 1 for point in each.points)
        }
        if not sure:
            # What is claimed twice goes to the section that frees it, or else to neither.
            contested = {machine for machine, count in claims.items() if count > 1}
            sure = {s: _Divider(log, s, runs[s], free, contested).divide() for s in tried}
            claims = Counter(point.machine for each in sure.values() for point in each.points)
            if doubtful := {machine for machine, count in claims.items() if machine and count > 1}:
                free -= doubtful
                continue
        settled |= sure
        free -= {point.machine for each in sure.values() for point in each.points}
    return dict(sorted(settled.items()))


def _runs(occupations: Sequence[Occupation]) -> _Runs:
    """The runs through a section, with each pair of neighbours turned the same way round."""
    through = defaultdict(list)
    for each in occupations:
        if each.came_from and each.went_to and each.came_from.section != each.went_to.section:
            through[frozenset((each.came_from.section, each.went_to.section))].append(each)
    if not through:
        return _runs_over_the_edge(occupations)
    ranked = sorted(through, key=lambda pair: (-len(through[pair]), sorted(pair)))
    waiting = [
        sorted(pair) for pair in ranked if len(through[pair]) >= LEAST_TRAINS or len(ranked) == 1
    ]
    sides: dict[str, int] = {}
    runs: _Runs = {}
    while waiting:
        pair = next((each for each in waiting if sides.keys() & each), waiting[0])
        waiting.remove(pair)
        one, other = pair if sides.get(pair[0], 1 - sides.get(pair[1], 1)) == 0 else pair[::-1]
        # Two neighbours on one side: the train reversed in the section.
        if sides.setdefault(one, 0) == 0 and sides.setdefault(other, 1) == 1:
            runs[Port(one), Port(other)] = through[frozenset(pair)]
    return runs


def _runs_over_the_edge(occupations: Iterable[Occupation]) -> _Runs:
    """The runs through a section in which the log ends, if trains took several ways from there."""
    runs: _Runs = defaultdict(list)
    for each in occupations:
        if (other := each.came_from or each.went_to) and not (each.came_from and each.went_to):
            runs[_EDGE, Port(other.section)].append(each)
    runs = {key: own for key, own in runs.items() if len(own) >= LEAST_TRAINS}
    return runs if len(runs) > 1 else {}


class _Divider:
    """Puts points into one section until every port leads to exactly one other."""

    def __init__(
        self,
        log: Log,
        section: str,
        runs: _Runs,
        free: set[str],
        contested: Iterable[str | None] = (),
    ) -> None:
        self._log, self._section, self._runs = log, section, dict(runs)
        self._interior, self._contested = Interior(), set(contested)
        stays = [each for own in runs.values() for each in own]
        is_divided = len({port for pair in runs for port in pair}) < 2 * len(runs)
        self._lay = {
            machine: lay
            for machine in (sorted(free) if is_divided else ())
            for lay in [{e: log.points[machine].throughout(e.start_ms, e.end_ms) for e in stays}]
            if sum(position in POSITIONS for position in lay.values()) >= _AGREEMENT * len(stays)
        }

    def divide(self) -> Interior:
        while forks := self._forks():
            if not (self._join_legs() or any(self._split(port, named=True) for port in forks)):
                self._split(forks[0], named=False)
        self._interior.links += self._runs
        return self._interior

    def _forks(self) -> list[Port]:
        """The ports that lead to several others, the one with the most first."""
        counts = Counter(port for pair in self._runs for port in pair)
        return [port for port, count in counts.most_common() if count > 1]

    def _split(self, port: Port, *, named: bool) -> bool:
        """Put a point with its tip at a port."""
        keys = [key for key in self._runs if port in key]
        options = {machine: legs for machine in self._lay if (legs := self._legs(machine, keys))}
        machine = self._choose(options)
        if machine is None and named:
            return False
        busiest = max(keys, key=lambda key: len(self._runs[key]))
        guessed = {"normal": [busiest], "reverse": [key for key in keys if key != busiest]}
        legs = options[machine] if machine else next(iter(options.values()), guessed)
        name = self._add(machine, legs, sorted(options))
        self._interior.links.append((port, Port(name, "tip")))
        for leg, own in legs.items():
            self._replace(own, port, Port(name, leg))
        return True

    def _join_legs(self) -> bool:
        """Where several ways lead to several over one track, make two of them a point's legs."""
        for side in (0, 1):
            reach = defaultdict(set)
            for key in self._runs:
                reach[key[side]].add(key[1 - side])
            for one, other in combinations(sorted(reach), 2):
                if len(reach[one] & reach[other]) > 1 and self._join(one, other):
                    return True
        return False

    def _join(self, one: Port, other: Port) -> bool:
        groups = [[key for key in self._runs if port in key] for port in (one, other)]
        options = {
            machine: legs
            for machine in self._lay
            if (legs := self._legs(machine, groups[0] + groups[1])) and legs["normal"] in groups
        }
        if (machine := self._choose(options)) is None:
            return False
        name = self._add(machine, options[machine], sorted(options))
        for leg, own in options[machine].items():
            port = one if one in own[0] else other
            self._interior.links.append((port, Port(name, leg)))
            self._replace(own, port, Port(name, "tip"))
        return True

    def _legs(self, machine: str, keys: Sequence[tuple[Port, Port]]) -> _Legs | None:
        """Which runs went over which leg, if the machine always lay one way for each."""
        legs: _Legs = {position: [] for position in POSITIONS}
        for key in keys:
            lay = Counter(self._lay[machine][each] for each in self._runs[key])
            position, count = max(((leg, lay[leg]) for leg in POSITIONS), key=lambda each: each[1])
            if not count or count < _AGREEMENT * (lay["normal"] + lay["reverse"]):
                return None
            legs[position].append(key)
        return legs if all(legs.values()) else None

    def _choose(self, options: dict[str, _Legs]) -> str | None:
        """Of the machines that fit, the one that disagreed least and is freed by this section."""
        scores = {machine: self._disagreements(machine, legs) for machine, legs in options.items()}
        best = [machine for machine in scores if scores[machine] == min(scores.values())]
        freed = [machine for machine in options if self._is_freed_here(machine)]
        best = [machine for machine in best if machine in freed] or (
            freed if len(freed) == 1 else best
        )
        if len(best) != 1:
            return None
        if best[0] in freed:
            return best[0]
        # Where the log has its locking, that speaks against it: it only moves with the true one.
        is_doubtful = self._log.points[best[0]].unlocked_ms or best[0] in self._contested
        return None if is_doubtful else best[0]

    def _disagreements(self, machine: str, legs: _Legs) -> int:
        lay = self._lay[machine]
        stays = (
            (leg, each) for leg, keys in legs.items() for key in keys for each in self._runs[key]
        )
        return sum(lay[each] != leg for leg, each in stays)

    def _is_freed_here(self, machine: str) -> bool:
        """Whether, as a rule, a train has just left this section when the point is unlocked."""
        unlocked_ms, hits = self._log.points[machine].unlocked_ms, []
        for stay in self._lay[machine]:
            index = bisect_left(unlocked_ms, stay.end_ms - _SCAN_MS)
            onward_ms = stay.went_to.end_ms if stay.went_to else stay.end_ms
            before_next_ms = max(onward_ms - _SCAN_MS, stay.end_ms + _SCAN_MS)
            latest_ms = min(stay.end_ms + _UNLOCKED_WITHIN_MS, before_next_ms)
            hits.append(index < len(unlocked_ms) and unlocked_ms[index] <= latest_ms)
        return bool(median(hits) > 0.5)

    def _add(self, machine: str | None, legs: _Legs, candidates: list[str]) -> str:
        name = machine or f"{self._section} point {len(self._interior.points) + 1}"
        trains = {leg: sum(len(self._runs[key]) for key in keys) for leg, keys in legs.items()}
        self._interior.points.append(FoundPoint(name, machine, trains, candidates))
        self._lay.pop(name, None)
        return name

    def _replace(self, keys: Iterable[tuple[Port, Port]], old: Port, new: Port) -> None:
        for key in keys:
            moved = (new, key[1]) if key[0] == old else (key[0], new)
            self._runs[moved] = self._runs.get(moved, []) + self._runs.pop(key)
