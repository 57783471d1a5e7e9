"""Finds which sections adjoin.

A train that passes a joint occupies the second section before it leaves the first, and leaves them
in the same order. So does a long train for sections further apart, and so may two trains by chance.
A joint is accepted only where it explains comings and goings that nothing else does.
"""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from heapq import heapify, heappop, heappush

from interlocking.layout.learning.log import Log, Occupation

# The section left, and the section entered.
Way = tuple[str, str]
_Step = tuple[Occupation, Occupation]

# What was seen once may be chance.
LEAST_TRAINS = 2


def follow_trains(log: Log, refused: Container[frozenset[str]] = ()) -> Counter[Way]:
    """Link each occupation to those before and after it. Returns how many trains went each way."""
    steps = [step for step in _possible_steps(log) if frozenset(_way(step)) not in refused]
    while True:
        for own in log.occupations.values():
            for each in own:
                each.went_to = each.came_from = None
        ways = _accept(steps)
        doubtful = _leaps(log, steps)
        if not doubtful:
            chance = _by_chance(log, ways)
            doubtful = {step for step in steps if frozenset(_way(step)) in chance}
        if not doubtful:
            return ways
        steps = [step for step in steps if step not in doubtful]


def _way(step: _Step) -> Way:
    return step[0].section, step[1].section


def _possible_steps(log: Log) -> Iterator[_Step]:
    every = [each for own in log.occupations.values() for each in own]
    standing: list[Occupation] = []
    for second in sorted(every, key=lambda each: (each.start_ms, each.end_ms)):
        standing = [each for each in standing if each.end_ms >= second.start_ms]
        for first in standing:
            is_same = (first.start_ms, first.end_ms) == (second.start_ms, second.end_ms)
            if first.end_ms <= second.end_ms and first.section != second.section and not is_same:
                yield first, second
        standing.append(second)


def _leaps(log: Log, steps: Sequence[_Step]) -> set[_Step]:
    """Links of a long train that pass over short sections, and leave those unexplained."""
    possible, over = set(steps), defaultdict(set)
    for first, between in steps:
        if (second := first.went_to) is None or between is second:
            continue
        last = between
        while last.went_to and last.went_to.start_ms < second.start_ms:
            last = last.went_to
        # One of its ends may be linked by a leap too.
        before, after = between.came_from, last.went_to
        is_loose = (before is None and (after is None or (second, after) in possible)) or (
            after is None and (before, first) in possible
        )
        if is_loose and (last, second) in possible:
            over[between.section].add((first, second))
    # A section at the edge is full of loose ends, and some lie between two links by chance.
    return {
        step
        for section, leaps in over.items()
        if 4 * len(leaps) >= sum(not (e.came_from and e.went_to) for e in log.occupations[section])
        for step in leaps
    }


def _accept(steps: Iterable[_Step]) -> Counter[Way]:
    """Take joint after joint, always that which explains the most of what is left."""
    by_joint = defaultdict(list)
    for step in steps:
        by_joint[frozenset(_way(step))].append(step)

    def rank(joint: frozenset[str]) -> tuple[int, int, list[str]]:
        left = [step for step in by_joint[joint] if _is_free(step)]
        delay_ms = sum(second.start_ms - first.start_ms for first, second in left)
        return -len(left), delay_ms, sorted(joint)

    ways: Counter[Way] = Counter()
    waiting = list(map(rank, by_joint))
    heapify(waiting)
    while waiting:
        ranked = heappop(waiting)
        joint = frozenset(ranked[-1])
        if (present := rank(joint)) != ranked:
            heappush(waiting, present)
        elif -ranked[0] >= LEAST_TRAINS:
            for first, second in filter(_is_free, by_joint[joint]):
                first.went_to, second.came_from = second, first
                ways[first.section, second.section] += 1
    return ways


def _is_free(step: _Step) -> bool:
    return step[0].went_to is None and step[1].came_from is None


def _by_chance(log: Log, ways: Counter[Way]) -> set[frozenset[str]]:
    """Joints at which trains still vanish on one side and appear from nowhere on the other.

    Those are two edges of the logged area, where one train left as another came.
    """
    vanished, appeared = Counter[str](), Counter[str]()
    for section, own in log.occupations.items():
        # What is linked at neither end is a false occupation, and says nothing of the track.
        vanished[section] = sum(not each.went_to and bool(each.came_from) for each in own)
        appeared[section] = sum(not each.came_from and bool(each.went_to) for each in own)
    doubtful = set()
    for (left, entered), count in ways.items():
        both_ways = count + ways[entered, left]
        if min(vanished[left], appeared[entered]) > max(1, both_ways * 2 / 3):
            doubtful.add(frozenset((left, entered)))
    return doubtful
