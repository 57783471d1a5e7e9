"""Ways across a layout, for trains that no timetable provides."""

from collections.abc import Callable
from typing import Any, NamedTuple

from msgspec import Struct

from interlocking.layout.model import ROUTE_SIGNALS, Layout
from interlocking.layout.pieces import Boundary, End
from interlocking.simulator.trains.true_field import open_end
from interlocking.table.plan import InterlockingTable, Lies, RoutePlan

_MOST_ROUTES = 12


class TripPlan(Struct):
    start: str
    facing: tuple[str, str] | None  # None if it enters by an open end
    routes: list[str]
    sections: list[str]
    berths: list[str]  # where it may have to wait, short of a signal
    leaves: bool  # by an open end; else it ends in its last section


class _TripLeg(NamedTuple):
    sections: list[str]
    signal: str | None
    leaves: bool


def origins(layout: Layout, table: InterlockingTable) -> list[tuple[str, End | None]]:
    """Where trains can start: the open ends or, without any, each signal that starts a train
    route."""
    found: list[tuple[str, End | None]] = [
        (section, None) for section in sorted(layout.sections) if open_end(layout, section)
    ]
    starts = (layout.signals[name].at for name in sorted(table.starting_at) if _onward(table, name))
    return found or [(layout.track.section_at(at), at) for at in starts]


def random_journey(
    layout: Layout,
    table: InterlockingTable,
    origin: tuple[str, End | None],
    pick: Callable[[list[Any]], Any],
) -> TripPlan:
    section, facing = origin
    if facing is None:
        stretch = _walk(layout, open_end(layout, section), {})
    else:
        stretch = _TripLeg([section], _route_signal(layout, facing), False)
    place = (facing.piece, facing.port) if facing else None
    journey = TripPlan(section, place, [], list(stretch.sections), [], stretch.leaves)
    while stretch.signal and len(journey.routes) < _MOST_ROUTES:
        choices = [
            plan
            for plan in _onward(table, stretch.signal)
            if not set(plan.sections) & set(journey.sections)
        ]
        if not choices:
            break
        plan = pick(choices)
        journey.berths += journey.sections[-1:] if journey.routes else []
        stretch = _walk(layout, layout.track.beyond(layout.signals[plan.start].at), plan.points)
        journey.routes.append(plan.name)
        journey.sections += stretch.sections
        journey.leaves = stretch.leaves
    return journey


def can_share(one: TripPlan, other: TripPlan) -> bool:
    """Whether two trains can run without locking each other in: apart, or by one passing loop."""
    if not set(one.sections) & set(other.sections):
        return True
    if one.start == other.start:
        return False
    if not (len(one.berths) == len(other.berths) == 1 and one.leaves and other.leaves):
        return False
    return one.berths[0] not in other.sections and other.berths[0] not in one.sections


def _onward(table: InterlockingTable, signal: str) -> list[RoutePlan]:
    return [plan for plan in table.starting_at.get(signal, ()) if plan.kind != "shunt"]


def _route_signal(layout: Layout, left: End) -> str | None:
    names = layout.track.signals_at.get(left, ())
    return next((name for name in names if layout.signals[name].kind in ROUTE_SIGNALS), None)


def _walk(layout: Layout, entered: End | Boundary | None, lies: Lies) -> _TripLeg:
    """The track as far as the next signal that needs a route.

    Points not in `lies` are taken as normal.
    """
    sections: dict[str, None] = {}
    seen = set()
    while isinstance(entered, End) and entered not in seen:
        seen.add(entered)
        ways = layout.track.passages(entered)
        lying = (w for w in ways if all(lies.get(m, "normal") == lie for m, lie in w.needs))
        if (passage := next(lying, None)) is None:
            break
        sections[layout.track.section_at(entered)] = None
        if signal := _route_signal(layout, passage.left):
            return _TripLeg(list(sections), signal, False)
        entered = layout.track.beyond(passage.left)
    return _TripLeg(list(sections), None, isinstance(entered, Boundary) and entered.kind == "open")
