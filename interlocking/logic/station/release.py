"""Release by hand, and the approach locking that delays it (S15)."""

from typing import TYPE_CHECKING

from interlocking.logic.units import milliseconds

if TYPE_CHECKING:
    from interlocking.logic.station.route import RouteLogic


def begin(route: "RouteLogic") -> None:
    route.withdraw("released")
    if route.is_locked and must_wait(route):
        route.state.stage, route.state.reason = "releasing", "released"
        route.state.occupied = occupied_sections(route)
        route.start_timer("release", milliseconds(route.settings.release_delay_s))
        route.schedule_update()
    else:
        route.free("released")


def watch(route: "RouteLogic") -> None:
    """Stops a timed release if a train moves on.

    It goes section by section, since one place may span several.
    """
    state = route.state
    if is_stopped(route):
        route.stop_timer("release")
        state.stage = "occupied" if state.entered else "locked"
        state.reason = "release_stopped"
    state.occupied = occupied_sections(route)


def must_wait(route: "RouteLogic") -> bool:
    return bool(occupied_sections(route) or occupied_approach(route))


def is_stopped(route: "RouteLogic") -> bool:
    return any(name not in route.state.occupied for name in occupied_sections(route))


def occupied_sections(route: "RouteLogic") -> tuple[str, ...]:
    """The occupied sections among those that the route still holds."""
    return tuple(s.name for s in route.sections[route.state.released :] if s.occupied)


def occupied_approach(route: "RouteLogic") -> list[str]:
    """The occupied sections of a route's approach.

    It includes any locked route that leads to the signal, and that one's approach.
    """
    names: list[str] = []
    routes = [route]
    for each in routes:
        names += each.plan.approach
        for before in each.start_signal.routes_ending:
            if before.is_locked and before not in routes:
                names += before.plan.sections[before.state.released :]
                routes.append(before)
    return [name for name in dict.fromkeys(names) if route.core.sections[name].occupied]
