"""What the monitor can find."""

from typing import Literal, NamedTuple

Code = Literal[
    "occupied_ahead",
    "point_unsafe_ahead",
    "crossing_open_ahead",
    "authorities_meet",
    "flank_unprotected",
    "overlap_unsafe",
    "aspect_too_permissive",
    "point_moved_locked",
    "point_moved_occupied",
    "released_under_train",
    "released_ahead_of_train",
    "crossing_unprotected",
]


class Hazard(NamedTuple):
    """Something that must never be. `other` is the second element concerned."""

    code: Code
    element: str
    other: str
    text: str


class HazardFinding(NamedTuple):
    """A hazard that outlasted the reporting delay, and the event with which it began."""

    at_ms: int
    position: int
    hazard: Hazard
