"""The last reported state of each element. What was never reported is held against nobody."""

from msgspec import Struct

# What each proceed aspect promises of the next signal.
EXPECTS = {
    "caution": "stop",
    "limit_expect_stop": "stop",
    "clear_expect_limit": "limit",
    "limit_expect_limit": "limit",
    "clear": "clear",
    # Two yellows promise one yellow, which is a proceed aspect at full speed.
    "preliminary_caution": "clear",
    "limit_expect_clear": "clear",
}
PROCEED = frozenset(EXPECTS)
LIMITED = frozenset(aspect for aspect in PROCEED if aspect.startswith("limit"))
ROUTED = PROCEED | {"shunt"}  # the aspects that need a route
PERMITTING = ROUTED | {"call_on"}


class ReportedState(Struct, frozen=True, array_like=True, gc=False):
    """What one element last reported."""

    state: str | None = None
    locked: bool | None = None
    since_ms: int = 0  # when `state` last changed
    reported: tuple[int, int] = (0, 0)  # the time and position of the last report
    # Sections only.
    came_from: tuple[str, ...] = ()  # the neighbours that were occupied when it became so
    failed: bool = False  # its occupation began with a detection fault, so it shows no train
    lost: bool = False  # it reads clear, but its train was not seen to leave (L9)
    faulty: bool = False  # it has a detection fault now


UNSEEN = ReportedState()

# It has an entry for every element of the layout.
Picture = dict[str, ReportedState]


class TrackedPicture:
    """A picture that notes which elements are read, since a check stands until one of them changes.

    A check is used again when they read the same, so it must not depend on their times.
    """

    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        self.consulted: set[str] = set()

    def __getitem__(self, name: str) -> ReportedState:
        self.consulted.add(name)
        return self._picture[name]

    def occupied(self, section: str) -> bool:
        return self[section].state == "occupied"

    def unlocked(self, name: str) -> bool:
        return self[name].locked is False
