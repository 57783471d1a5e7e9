"""What the table says about a route."""

from typing import Literal

from msgspec import Struct

RouteKind = Literal["entry", "exit", "shunt"]
Lies = dict[str, str]  # the position of each point machine or derailer


class Protection(Struct, frozen=True):
    """S7: what keeps other movements away, and the track between that must be clear."""

    points: Lies = {}
    signals: tuple[str, ...] = ()
    sections: tuple[str, ...] = ()


class Leg(Struct, frozen=True, kw_only=True):
    """One section of a route, with all that is locked and released with it."""

    section: str
    points: Lies
    flank: Protection
    fouled: tuple[str, ...]
    crossings: tuple[str, ...]
    diverges: bool
    block_signal: str | None  # one that stands at the leg's start


class Overlap(Struct, frozen=True, kw_only=True):
    sections: tuple[str, ...]
    points: Lies
    fouled: tuple[str, ...]
    head_on: Protection
    length_m: float


class RoutePlan(Struct, frozen=True, kw_only=True):
    name: str
    kind: RouteKind
    start: str
    destination: str
    legs: tuple[Leg, ...]
    length_m: float
    overlaps: tuple[Overlap, ...]
    head_on: Protection  # of a route without an overlap
    end_signal: str | None
    guard_signal: str | None  # the first at or past its end that can stop a train
    # The signal that the route's last aspect announces. With none, `ends_at_stop` decides.
    next_signal: str | None
    ends_at_stop: bool
    approach: tuple[str, ...]  # nearest first
    # An exit's line, the station it leads to, and its sections up to the next signal.
    line: str | None
    toward: str | None
    ahead: tuple[str, ...]
    # The words that `set-route` takes for the destination, and for the way there.
    destination_names: tuple[str, ...]
    way_names: tuple[str, ...]
    unprotected: tuple[str, ...]  # pieces with a flank that nothing protects

    @property
    def sections(self) -> tuple[str, ...]:
        return tuple(leg.section for leg in self.legs)

    @property
    def points(self) -> Lies:
        """The points and derailers that the route runs over."""
        return {name: lie for leg in self.legs for name, lie in leg.points.items()}


class Table(Struct, frozen=True):
    routes: dict[str, RoutePlan]
    starting_at: dict[str, tuple[RoutePlan, ...]]  # the basic route before its variants

    def find(self, start: str, destination: str, via: str | None = None) -> RoutePlan | None:
        """S1. Several elements on the way are joined by `+`."""
        named = f"{start}-{destination}" if via is None else f"{start}-{destination}/{via}"
        if (plan := self.routes.get(named)) and plan.start == start:
            return plan
        for plan in self.starting_at.get(start, ()):
            on_way = via is None or via in plan.way_names or {*via.split("+")} <= {*plan.way_names}
            if destination in plan.destination_names and on_way:
                return plan
        return None
