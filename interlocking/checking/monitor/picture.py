"""The last reported state of each element. What was never reported is held against nobody."""

from msgspec import Struct

# What each proceed aspect promises of the next signal.
EXPECTS = {
    "caution": "stop",
    "limit_expect_stop": "stop",
    "clear_expect_limit": "limit",
    "limit_expect_limit": "limit",
    "clear": "clear",
    "limit_expect_clear": "clear",
}
PROCEED = frozenset(EXPECTS)
LIMITED = frozenset(aspect for aspect in PROCEED if aspect.startswith("limit"))
ROUTED = PROCEED | {"shunt"}  # the aspects that need a route
PERMITTING = ROUTED | {"call_on"}


class ReportedState(Struct, frozen=True, array_like=True, gc=False):
    state: str | None = None
    locked: bool | None = None
    since_ms: int = 0  # when `state` last changed
    reported: tuple[int, int] = (0, 0)  # the time and position of the last report


UNSEEN = ReportedState()

# It has an entry for every element of the layout.
Picture = dict[str, ReportedState]


class StateView:
    """Notes which elements are looked at, since a verdict stands until one of them changes.

    A verdict is used again when they look the same, so it must not rest on their times.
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
