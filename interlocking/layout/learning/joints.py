"""Finds which sections adjoin.

A train that passes a joint occupies the second section before it leaves the first, and leaves them
in the same order. So does a long train for sections further apart, and so may two trains by chance.
A joint is accepted only where it explains comings and goings that nothing else does.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from heapq import heapify, heappop, heappush

from interlocking.layout.learning.log import Log, Occupation

# The section left, and the section entered.
Way = tuple[str, str]
_Step = tuple[Occupation, Occupation]

# What was seen once may be chance.
LEAST_TRAINS = 2
# A joint is needless even if this share of its trains stays unexplained without it.
_ODD_SHARE = 0.25


def follow_trains(log: Log, refused: Container[frozenset[str]] = ()) -> Counter[Way]:
    """Link each occupation to those before and after it. Returns how many trains went each way."""
    steps = [step for step in _possible_steps(log) if frozenset(_way(step)) not in refused]
    while True:
        for own in log.occupations.values():
            for each in own:
                each.went_to = each.came_from = None
        _accept(steps)
        _drop_needless_joints(steps)
        ways = Counter(_way(step) for step in steps if step[0].went_to is step[1])
        doubtful = _plainest(_leaps(log, steps), ways)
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


def _plainest(leaps: set[_Step], ways: Counter[Way]) -> set[_Step]:
    """The leaps of the ways that are mostly leaps, if there are any.

    While such a way stands, the loose ends that it leaves make some true links look like leaps too.
    """
    counts = Counter(map(_way, leaps))
    return {step for step in leaps if 2 * counts[_way(step)] >= ways[_way(step)]} or leaps


def _accept(steps: Iterable[_Step]) -> None:
    """Take joint after joint, always that which explains the most of what is left."""
    by_joint = defaultdict(list)
    for step in steps:
        by_joint[frozenset(_way(step))].append(step)

    def rank(joint: frozenset[str]) -> tuple[int, int, list[str]]:
        left = [step for step in by_joint[joint] if _is_free(step)]
        delay_ms = sum(second.start_ms - first.start_ms for first, second in left)
        return -len(left), delay_ms, sorted(joint)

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


def _drop_needless_joints(steps: Sequence[_Step]) -> None:
    """Give up each joint, the rarest first, whose trains the other joints can account for.

    Where two trains move at once, a true joint may have linked one's leaving to the other's coming.
    The two ends that this leaves loose then look like a joint of their own.
    """
    made = Counter(frozenset(_way(step)) for step in steps if step[0].went_to is step[1])
    by_joint: dict[frozenset[str], list[_Step]] = defaultdict(list)
    onward: dict[Occupation, list[Occupation]] = defaultdict(list)
    for step in steps:
        if (joint := frozenset(_way(step))) in made:
            by_joint[joint].append(step)
            onward[step[0]].append(step[1])
    dropped: set[frozenset[str]] = set()
    for joint, _count in reversed(made.most_common()):
        own = [step for step in by_joint[joint] if step[0].went_to is step[1]]
        # Each occupation whose link has changed, and where it led before.
        before: dict[Occupation, Occupation | None] = dict(own)
        for first, second in own:
            first.went_to = second.came_from = None
        misses, without = 0, dropped | {joint}
        for first, _second in own:
            misses += not _relink(first, onward, without, before)
            if misses > _ODD_SHARE * len(own):
                _restore(before)
                break
        else:
            dropped.add(joint)


def _relink(
    loose: Occupation,
    onward: Mapping[Occupation, list[Occupation]],
    without: Container[frozenset[str]],
    before: dict[Occupation, Occupation | None],
) -> bool:
    """Find an occupation a next one, by moving as few other links along as will free one."""
    reached_from: dict[Occupation, Occupation] = {}
    waiting = deque([loose])
    while waiting:
        first = waiting.popleft()
        for second in onward[first]:
            if second in reached_from or frozenset(_way((first, second))) in without:
                continue
            reached_from[second] = first
            if second.came_from:
                waiting.append(second.came_from)
                continue
            free: Occupation | None = second
            while free:
                taker = reached_from[free]
                before.setdefault(taker, given_up := taker.went_to)
                taker.went_to, free.came_from = free, taker
                free = given_up
            return True
    return False


def _restore(before: Mapping[Occupation, Occupation | None]) -> None:
    for first in before:
        if first.went_to:
            first.went_to.came_from = None
    for first, second in before.items():
        first.went_to = second
        if second:
            second.came_from = first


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
