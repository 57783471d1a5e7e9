"""What is remembered of each movement while it is followed."""

from typing import Literal

from msgspec import Struct

# Where a movement came from.
#   edge: from track that is not logged, or it was there when the log began;
#   nowhere: no train could have got there;
#   beside: next to a train that was not expected to go there;
#   left: it stayed behind when its train went on;
#   known: it goes on from an earlier passage.
Origin = Literal["edge", "nowhere", "beside", "left", "known"]
Ending = Literal["left", "lost", "joined", "continued"]
# No vehicle enters a section, stops and backs out again in less.
TOO_BRIEF_MS = 15_000


class SignalPassed(Struct, array_like=True, gc=False):
    signal: str
    # Empty if the signal has never reported.
    aspect: str
    # How long the train had been in the section before it while it showed Stop.
    held_ms: int
    # If it was a Stop that applied to this movement: for how long it had been shown.
    barred_ms: int | None = None


class Step(Struct, array_like=True):
    """A movement's stay in one section."""

    section: str
    entered_ms: int
    position: int
    source: str
    left_ms: int | None = None
    # False where the section read occupied already, so that the entry was not seen.
    is_timed: bool = True
    signal: SignalPassed | None = None
    # Each crossing whose road it reached here, with the warning if that is known.
    roads: list[tuple[str, int | None]] = []
    # It is filled in when the passage is stored.
    speed_kmh: float | None = None


class Approach(Struct, array_like=True):
    """A train from which an unexpected occupation may have come."""

    train: str
    section: str
    signal: SignalPassed | None
    # Whether it was heading there, and whether the points let it.
    is_forward: bool
    is_passable: bool


class Movement(Struct):
    """A train, or an occupation that may turn out to be none."""

    id: str
    origin: Origin
    steps: list[Step]
    # The sections that it occupies, from tail to head, and the one behind its head.
    body: list[str]
    behind: str | None = None
    number: str = ""
    # Whether it has been seen to move as only a train does.
    is_proved: bool = False
    has_stepped: bool = False
    shunting_until_ms: int = 0
    reversed_ms: int = 0
    # The trains that it may be part of, the likeliest first.
    approaches: list[Approach] = []
    # Of one that was left behind: its train, and whether that can have left vehicles there.
    parent: str = ""
    may_be_vehicles: bool = False
    # A section that cleared ahead of it while it stayed where it was.
    withdrawn: Step | None = None
    # The step in which it was last seen, while no section shows it, and the event that hid it.
    missing: Step | None = None
    missing_position: int = 0
    # It was under way when the log had a hole, so it may be long gone.
    is_doubtful: bool = False

    @property
    def is_train(self) -> bool:
        return self.is_proved or self.origin == "edge"

    @property
    def may_move(self) -> bool:
        """Whether it may be vehicles, as against a failure."""
        return self.is_train or self.may_be_vehicles or self.origin == "beside"

    def step_in(self, section: str) -> Step:
        for step in reversed(self.steps):
            if step.section == section:
                return step
        raise KeyError(section)

    def is_shunting(self, now_ms: int) -> bool:
        return now_ms < self.shunting_until_ms


class FollowerState(Struct):
    movements: dict[str, Movement] = {}
    # The movements in each occupied section, in the order in which they came.
    owners: dict[str, list[str]] = {}


class Observer:
    """Is told what trains do. This one makes nothing of it."""

    def entered(self, train: Movement, step: Step) -> None:
        """A train has gone on into a section, as it was expected to."""

    def left(self, movement: Movement, step: Step) -> None:
        """A section has cleared behind a movement, or with it."""

    def proved(self, occupation: Movement, approach: Approach) -> None:
        """An unexpected occupation has turned out to be a train that came by this approach."""

    def disproved(self, occupation: Movement, step: Step) -> None:
        """An occupation has ended, or part of it has, and never moved as a train does."""

    def withdrawn(self, train: Movement, step: Step) -> None:
        """What seemed to be a train's head has cleared again, and the train is still behind it."""

    def found_again(self, train: Movement, section: str | None) -> None:
        """A train that no section showed is seen again, or with None is given up."""
