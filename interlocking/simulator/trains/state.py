"""A simulated train as plain data. Positions are metres along its own path."""

from typing import Literal

from msgspec import Struct

from interlocking.layout.parts import RollingStock
from interlocking.simulator.trains.features import Joint
from interlocking.simulator.trains.motion import MotionPhase

# What the last signal allowed. Only a `signalled` driver trusts the track ahead to be empty.
Authority = Literal["none", "signalled", "call_on", "shunt", "verbal"]
# What the last aspect said of the next main signal.
Announcement = Literal["stop", "proceed"]
# `met`: it ran at line speed into a section that holds another vehicle. `collided`: they touched.
IncidentKind = Literal["passed_at_stop", "met", "collided", "ran_through", "derailed"]


class PathLeg(Struct):
    """A passage that the train is on."""

    piece: str
    entry: str
    exit: str
    start_m: float
    end_m: float


class JointOnPath(Struct):
    """A joint on the train's path, and how many of its axles are past it."""

    at_m: float
    joint: Joint
    passed: int = 0
    reported_kmh: float | None = None


class Stop(Struct, frozen=True):
    section: str
    dwell_s: float = 0.0
    until_ms: int = 0
    then: Literal["go_on", "reverse", "end"] = "go_on"


class DrivingPlan(Struct, frozen=True, kw_only=True):
    """A train before it is on the track. It enters by an open end unless it has `facing`."""

    number: str
    stock: RollingStock
    section: str
    facing: tuple[str, str] | None = None  # the piece and port that its head stands at
    entry_kmh: float | None = None
    speed_error: float | None = None  # by which constant-warning sensors misjudge it; else random
    stops: tuple[Stop, ...] = ()
    has_driver: bool = True


class PassedSignal(Struct, frozen=True):
    """The last signal that applied to a train, and when and where its head passed it."""

    name: str
    at_ms: int
    at_m: float
    allowed: bool


class Train(Struct, kw_only=True):
    number: str
    stock: RollingStock
    stretch: MotionPhase
    legs: list[PathLeg] = []  # from the tail to the head
    gates: list[JointOnPath] = []
    next_mark: int = 0  # on the head's leg
    inside: dict[str, int] = {}  # axles by section
    authority: Authority = "none"
    speed_error: float = 0.0  # as a share of the error that a crossing allows for
    stops: list[Stop] = []
    held: bool = False
    reversing: bool = False
    wrecked: bool = False
    waits_for: tuple[str, str] | None = None  # the kind and name of what it must stop at
    waits_until_ms: int | None = None
    warned_of: list[str] = []  # crossings whose control signal was not lit
    stopped_for: list[str] = []
    creep_until_m: float | None = None
    follows: bool = False  # another train is in sight
    sighted: dict[str, str] = {}  # what its plan depends on, as it was seen
    has_driver: bool = True
    passed: PassedSignal | None = None
    expects: Announcement | None = None
    has_stood: bool = False  # since its last signal, so its driver no longer trusts that aspect
    turned_ms: int | None = None
    overrun_m: float = 0.0  # by which it will miss its next stop at a main signal
    slides_to_m: float | None = None  # where it will stand, having passed a signal at Stop


class Incident(Struct, frozen=True):
    at_ms: int
    kind: IncidentKind
    train: str
    place: str
    other: str | None = None  # the second vehicle
