"""What the table says about a route."""

from collections.abc import Callable
from typing import Literal

from msgspec import Struct

from interlocking.layout.pieces import End

RouteKind = Literal["entry", "exit", "shunt"]
Lies = dict[str, str]  # the position of each point machine or derailer
Waived = tuple[tuple[str, str], ...]  # flank points, with their positions, that give way (S7)


class Protection(Struct, frozen=True):
    """What keeps other movements away, and the track between that must be clear (S7)."""

    points: Lies = {}
    signals: tuple[str, ...] = ()
    sections: tuple[str, ...] = ()
    # What stands in for a point while another route has it the other way.
    substitutes: dict[str, "Protection"] = {}

    def without(self, waived: Waived) -> "Protection":
        """This protection with substitutes in place of the waived points."""
        replaced = [name for name in self.substitutes if (name, self.points[name]) in waived]
        if not replaced:
            return self
        in_use = [self.substitutes[name] for name in replaced]
        kept = {name: lie for name, lie in self.points.items() if name not in replaced}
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
    fouled: tuple[str, ...]
    fouled_own: tuple[str, ...]  # sections of the route itself that come too near here
    crossings: tuple[str, ...]
    diverges: bool
    length_m: float
    speed_kmh: float  # the highest that any of its track allows
    block_signal: str | None  # one at the leg's start, or a main signal that the route passes


class Overlap(Struct, frozen=True, kw_only=True):
    """The track that is kept free beyond a route's destination signal (S6)."""

    sections: tuple[str, ...]
    points: Lies
    fouled: tuple[str, ...]
    flank: Protection
    flank_diamonds: tuple[str, ...]
    head_on: Protection
    crossings: tuple[str, ...]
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
    overlap_release_s: float  # S12: from the route's becoming free
    stopping_s: float  # S12: from the train's entering the destination
    head_on: Protection  # of a route without an overlap
    end: End  # by which a train leaves the last section
    end_signal: str | None
    guard_signal: str | None  # the first at or past its end that can stop a train
    # The signal that the route's last aspect announces. With none, `ends_at_stop` decides.
    next_signal: str | None
    ends_at_stop: bool
    beyond_m: float  # from its end to the joint of `guard_signal`
    approach: tuple[str, ...]  # nearest first
    leads_to: tuple[str, ...]  # the signals on whose approach it ends (S15)
    # An exit's line, the station it leads to, and its sections up to the next signal.
    line: str | None
    toward: str | None
    ahead: tuple[str, ...]
    # The words that `set-route` takes for the destination, and for the way there.
    destination_names: tuple[str, ...]
    way_names: tuple[str, ...]
    flank_diamonds: tuple[str, ...]  # sections where another track crosses a flank
    passes: tuple[str, ...]  # the main signals that it runs past
    unprotected: tuple[str, ...]  # pieces with a flank that nothing protects

    @property
    def sections(self) -> tuple[str, ...]:
        return tuple(leg.section for leg in self.legs)

    @property
    def crossings(self) -> tuple[str, ...]:
        """The crossings in the route and in any of its overlaps."""
        parts: tuple[RouteLeg | Overlap, ...] = (*self.legs, *self.overlaps)
        return tuple(dict.fromkeys(name for part in parts for name in part.crossings))

    @property
    def flanks(self) -> tuple[Protection, ...]:
        """The flank protection of each leg and of each overlap."""
        return (*(leg.flank for leg in self.legs), *(overlap.flank for overlap in self.overlaps))

    def passed_twice(self, leg: int) -> list[str]:
        """The sections before a leg that the rest of the route runs over or fouls (S1)."""
        ahead = {name for each in self.legs[leg:] for name in (each.section, *each.fouled_own)}
        return sorted(ahead.intersection(self.sections[:leg]))

    def waived_for(self, held_otherwise: Callable[[str, str], bool]) -> Waived:
        """The flank points that must give way to their substitutes."""
        lies = ((name, flank.points[name]) for flank in self.flanks for name in flank.substitutes)
        return tuple(lie for lie in dict.fromkeys(lies) if held_otherwise(*lie))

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
    # S15: each signal's approach, with the time that an unwarned train may need from each section.
    approaches: dict[str, dict[str, float]]
    # By signal, a crossing of tracks where a train could meet itself, so that there is no route.
    self_crossings: dict[str, str]
    forbidden: tuple[str, ...]  # the routes that the layout has taken out

    def find(self, start: str, destination: str, via: str | None = None) -> RoutePlan | None:
        """The route that `set-route` means, if any (S1).

        Several elements on the way are joined by `+`.
        """
        named = f"{start}-{destination}" if via is None else f"{start}-{destination}/{via}"
        if named in self.forbidden:
            return None
        if (plan := self.routes.get(named)) and plan.start == start:
            return plan
        for plan in self.starting_at.get(start, ()):
            on_way = via is None or via in plan.way_names or {*via.split("+")} <= {*plan.way_names}
            if destination in plan.destination_names and on_way:
                return plan
        return None
