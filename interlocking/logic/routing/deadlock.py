"""Whether every train can still reach its destination, as in the banker's algorithm."""

from functools import lru_cache

from interlocking.logic.routing.journeys import WaitingPlace

# For each train, the place where it is and those still ahead. Of the trains on one line, the
# one in front comes first.
RemainingJourneys = tuple[tuple[WaitingPlace, ...], ...]


@lru_cache(maxsize=4096)
def all_can_finish(traffic: RemainingJourneys) -> bool:
    pending, seen = [traffic], {traffic}
    while pending:
        trains = _without_those_free_to_finish(pending.pop())
        if not trains:
            return True
        for index, way in enumerate(trains):
            # A train is never left to wait on a line: it crosses to the next station or stays.
            steps = 2 if way[1].toward is not None else 1
            if _can_move(trains, index, steps):
                after = (*trains[:index], way[steps:], *trains[index + 1 :])
                if after not in seen:
                    seen.add(after)
                    pending.append(after)
    return False


def _without_those_free_to_finish(trains: RemainingJourneys) -> RemainingJourneys:
    """The trains left once those with a free way to their destination have gone.

    Letting such a train go first can hinder no other.
    """
    index = 0
    while index < len(trains):
        way = trains[index]
        if len(way) <= 1 or _can_move(trains, index, len(way)):
            trains, index = trains[:index] + trains[index + 1 :], 0
        else:
            index += 1
    return trains


def _can_move(trains: RemainingJourneys, index: int, steps: int) -> bool:
    way = trains[index]
    if way[0].toward is not None and any(other[:1] == way[:1] for other in trains[:index]):
        return False
    taken = {other[0].name for i, other in enumerate(trains) if other and i != index}
    return not any(place.name in taken for place in way[1 : steps + 1])
