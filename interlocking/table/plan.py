"""What the table says about a route."""

from collections.abc import Callable, Container
from typing import Literal

from msgspec import Struct

from interlocking.layout.pieces import End

RouteKind = Literal["entry", "exit", "shunt"]
Lies = dict[str, str]  # the position of each point machine or derailer


class Protection(Struct, frozen=True):
    """What keeps other movements away, and the track between that must be clear (S7)."""

    points: Lies = {}
    signals: tuple[str, ...] = ()
    sections: tuple[str, ...] = ()
    # What stands in for a point while another route has it the other way.
    substitutes: dict[str, "Protection"] = {}

    def without(self, waived: Container[str]) -> "Protection":
        in_use = [substitute for name, substitute in self.substitutes.items() if name in waived]
        kept = {
            n: lie for n, lie in self.points.items() if n not in self.substitutes or n not in waived
        }
        return Protection(
            kept | {name: lie for substitute in in_use for name, lie in substitute.points.items()},
            (*self.signals, *(name for substitute in in_use for name in substitute.signals)),
            (*self.sections, *(name for substitute in in_use for name in substitute.sections)),
        )


class RouteLeg(Struct, frozen=True, kw_only=True):
    """One section of a route, with all that is locked and released with it."""

    section: str
    points: Lies
    flank: Protection
    flank_loops: tuple[str, ...]  # sections of the route itself that the flank leads round to
    fouled: tuple[str, ...]
    crossings: tuple[str, ...]
    diverges: bool
    block_signal: str | None  # one that stands at the leg's start


class Overlap(Struct, frozen=True, kw_only=True):
    """The track that is kept free beyond a route's destination signal (S6)."""

    sections: tuple[str, ...]
    points: Lies
    fouled: tuple[str, ...]
    head_on: Protection
    length_m: float


class RoutePlan(Struct, frozen=True, kw_only=True):
    """One route of the interlocking table."""

    name: str
    kind: RouteKind
    start: str
    destination: str
    legs: tuple[RouteLeg, ...]
    length_m: float
    overlaps: tuple[Overlap, ...]
    head_on: Protection  # of a route without an overlap
    end: End  # by which a train leaves the last section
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
    flank_diamonds: tuple[str, ...]  # sections where another track crosses a flank
    unprotected: tuple[str, ...]  # pieces with a flank that nothing protects

    @property
    def sections(self) -> tuple[str, ...]:
        return tuple(leg.section for leg in self.legs)

    def waived_for(self, held_otherwise: Callable[[str, str], bool]) -> tuple[str, ...]:
        """The flank points that must give way to their substitutes."""
        flanks = (leg.flank for leg in self.legs)
        names = (n for f in flanks for n in f.substitutes if held_otherwise(n, f.points[n]))
        return tuple(dict.fromkeys(names))

    @property
    def command_args(self) -> list[str]:
        """The arguments with which `set-route` picks this route."""
        via = self.name.removeprefix(f"{self.start}-{self.destination}")[1:]
        return [self.start, self.destination, *filter(None, [via])]

    @property
    def points(self) -> Lies:
        """The points and derailers that the route runs over."""
        return {name: lie for leg in self.legs for name, lie in leg.points.items()}


class InterlockingTable(Struct, frozen=True):
    """All the routes of a layout."""

    routes: dict[str, RoutePlan]
    starting_at: dict[str, tuple[RoutePlan, ...]]  # the basic route before its variants

    def find(self, start: str, destination: str, via: str | None = None) -> RoutePlan | None:
        """The route that `set-route` means, if any (S1).

        Several elements on the way are joined by `+`.
        """
        named = f"{start}-{destination}" if via is None else f"{start}-{destination}/{via}"
        if (plan := self.routes.get(named)) and plan.start == start:
            return plan
        for plan in self.starting_at.get(start, ()):
            on_way = via is None or via in plan.way_names or {*via.split("+")} <= {*plan.way_names}
            if destination in plan.destination_names and on_way:
                return plan
        return None
