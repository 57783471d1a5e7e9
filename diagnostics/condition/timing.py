"""Durations worked out from state events, so that a plain relay log yields them too."""

from bisect import bisect
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import islice, pairwise

from msgspec import Struct

from diagnostics.condition import quantities

# A train, however short and fast, occupies a section for longer; no train follows another sooner.
SHORTEST_S = {"occupied": 0.5, "clear": 2.0}
END_POSITIONS = ("normal", "reverse", "on", "off")

# Stand among a crossing's changes for what happened around it.
TRAIN, SILENCE, HEARD_AGAIN = "train", "silence", "heard again"
# A train that another logger saw while the crossing's own was silent.
MISSED_TRAIN = "missed train"

# Longer than this, a point was not moving: its log has a hole.
LONGEST_THROW_S = 120
_TRAVELS = {
    ("lowering", "closed"): quantities.LOWERING_TIME,
    ("raising", "open"): quantities.RAISING_TIME,
}


class StateChange(Struct, frozen=True, order=True):
    time: datetime
    state: str
    position: int
    source: str


class TimedDuration(Struct, frozen=True):
    quantity: str
    part: str
    time: datetime
    position: int
    value: float


def throw_times(
    changes: Iterable[StateChange], restarts: Sequence[datetime] = ()
) -> Iterator[TimedDuration]:
    """The times from one end position to the other. Each direction is a part.

    `restarts` are in order. A throw that waited for one tells nothing about the machine.
    """
    left, moving = None, None
    for change in changes:
        if change.state == "moving":
            moving = change
            continue
        if moving and left and change.state in END_POSITIONS and change.state != left:
            timed = _timed(quantities.THROW_TIME, moving, change, part=change.state)
            unbroken = bisect(restarts, moving.time) == bisect(restarts, change.time)
            if unbroken and 0 < timed.value <= LONGEST_THROW_S:
                yield timed
        left, moving = change.state, None


def short_pulses(changes: Iterable[StateChange]) -> Iterator[TimedDuration]:
    # The first only tells the state, not when it began.
    for before, change in pairwise(islice(changes, 1, None)):
        if (change.time - before.time).total_seconds() < SHORTEST_S[before.state]:
            yield _timed(quantities.FLICKER, before, change)


class CrossingTimer:
    """Follows one crossing. `running` is its present stretch of being open or being closed."""

    def __init__(self) -> None:
        self.last: StateChange | None = None
        self.running: StateChange | None = None
        self.warning: StateChange | None = None
        # Whether it has missed a train since it last reported.
        self.has_missed = False

    @property
    def running_quantity(self) -> str:
        is_open = self.last is not None and self.last.state == "open"
        return quantities.IDLE_TIME if is_open else quantities.ROAD_CLOSED_TIME

    def take(self, change: StateChange) -> Iterator[TimedDuration]:
        if change.state == TRAIN:
            yield from self._train(change)
        elif change.state == SILENCE:
            # Nobody knows what the crossing did meanwhile, so no duration runs across a silence.
            yield from self._end_stretch(change)
            self.warning = None
        elif change.state == MISSED_TRAIN:
            self.running = self.warning = None
            self.has_missed = True
        elif change.state == HEARD_AGAIN:
            self.running = change if self.last else None
        else:
            yield from self._move(change)

    def _train(self, change: StateChange) -> Iterator[TimedDuration]:
        if self.last and self.last.state == "open":
            yield _timed(quantities.WARNING_TIME, change, change)
        elif self.warning:
            yield _timed(quantities.WARNING_TIME, self.warning, change)
        self.warning = None

    def _move(self, change: StateChange) -> Iterator[TimedDuration]:
        last = self.last
        if last and (quantity := _TRAVELS.get((last.state, change.state))):
            unbroken = self.running and self.running.time <= last.time < change.time
            if unbroken:
                yield _timed(quantity, last, change)
        if last is None or (last.state == "open") != (change.state == "open"):
            yield from self._end_stretch(change)
            self.running = change
            # A logger that comes back in the middle of a closure has not seen it begin.
            is_seen = change.state == "warning" or not self.has_missed
            self.warning = change if last and last.state == "open" and is_seen else None
        self.last, self.has_missed = change, False

    def _end_stretch(self, change: StateChange) -> Iterator[TimedDuration]:
        if self.running and self.running.time < change.time:
            yield _timed(self.running_quantity, self.running, change)
        self.running = None


def _timed(quantity: str, first: StateChange, last: StateChange, part: str = "") -> TimedDuration:
    return TimedDuration(
        quantity, part, last.time, last.position, (last.time - first.time).total_seconds()
    )
