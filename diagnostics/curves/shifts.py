"""Tells when most machines of a site have shifted together, as supply or weather makes them."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from statistics import median
from typing import NamedTuple

# Throws further apart than this say nothing about each other.
NEAR = timedelta(hours=12)
FEWEST_MACHINES = 3

_MOST_MACHINES = 2 / 3


class ShiftedThrow(NamedTuple):
    """A judged throw. Its members are those of the model Throw."""

    time: datetime
    element: str
    position: int
    shape: str
    shifts: dict[str, float] | None


class _Machine:
    """One machine's throws, and the shifts of each that lasted into the one before or after."""

    def __init__(self, throws: Sequence[ShiftedThrow]) -> None:
        self.throws = throws
        self.times = [throw.time for throw in throws]
        self.lasting = [self._lasting(index) for index in range(len(throws))]

    def _lasting(self, index: int) -> dict[str, float]:
        throw = self.throws[index]
        if not throw.shifts:
            return {}
        beside = [self.throws[each] for each in self._near(throw.time, index - 1, index + 1)]
        return {
            shape: change
            for shape, change in throw.shifts.items()
            if any(shape in (other.shifts or ()) for other in beside)
        }

    def _near(self, time: datetime, *indices: int) -> list[int]:
        count = len(self.times)
        return [i for i in indices if 0 <= i < count and abs(self.times[i] - time) <= NEAR]

    def shifts_around(self, time: datetime) -> dict[str, float] | None:
        """The lasting shifts of its throws just before and after a time. None without any throw."""
        after = bisect_left(self.times, time)
        near = self._near(time, after - 1, after)
        return {k: v for index in near for k, v in self.lasting[index].items()} if near else None


def shared_throws(throws: Iterable[ShiftedThrow]) -> Iterator[ShiftedThrow]:
    """Of a site's throws, in order of time, the abnormal ones that most machines' are like.

    Each answer rests on the throws within twice NEAR.
    """
    by_element = defaultdict(list)
    for throw in throws:
        by_element[throw.element].append(throw)
    machines = [_Machine(own) for own in by_element.values()]
    for machine in machines:
        for throw, lasting in zip(machine.throws, machine.lasting, strict=True):
            if throw.shape and lasting:
                around = (other.shifts_around(throw.time) for other in machines)
                if _is_shared(throw, lasting, [each for each in around if each is not None]):
                    yield throw


def _is_shared(
    throw: ShiftedThrow, shapes: Iterable[str], machines: Sequence[dict[str, float]]
) -> bool:
    worst = max((throw.shifts or {}).values())
    for shape in shapes:
        changes = [shifts[shape] for shifts in machines if shape in shifts]
        are_most = len(changes) >= max(FEWEST_MACHINES, _MOST_MACHINES * len(machines))
        # One that is far worse than the others has a trouble of its own.
        if are_most and worst <= 2 * median(changes) + 0.05:
            return True
    return False
