"""Release by hand, and the approach locking that delays it (S15)."""

from typing import TYPE_CHECKING

from interlocking.logic.units import milliseconds

if TYPE_CHECKING:
    from interlocking.logic.station.route import RouteLogic
    from interlocking.logic.station.signal import SignalLogic


def begin(route: "RouteLogic") -> None:
    route.withdraw("released")
    if route.is_locked and must_wait(route):
        route.state.stage, route.state.reason = "releasing", "released"
        route.state.occupied = occupied_sections(route)
        route.start_timer("release", delay_ms(route.start_signal))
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


def delay_ms(signal: "SignalLogic") -> int:
    """The release delay, lengthened for a train that has passed the signal's warning at clear.

    It must come within sight of the signal, and then pass it or stop, before the locks go.
    """
    furthest_s = max(signal.unwarned_s.values(), default=0.0)
    times_s = (signal.unwarned_s.get(name, furthest_s) for name in trains_approaching(signal))
    return max(signal.release_delay_ms, milliseconds(max(times_s, default=0.0)))


def must_wait(route: "RouteLogic") -> bool:
    return bool(trains_inside(route) or trains_approaching(route.start_signal))


def is_stopped(route: "RouteLogic") -> bool:
    return any(name not in route.state.occupied for name in occupied_sections(route))


def occupied_sections(route: "RouteLogic") -> tuple[str, ...]:
    """The occupied sections among those that the route still holds."""
    return tuple(s.name for s in route.sections[route.state.released :] if s.occupied)


def trains_inside(route: "RouteLogic") -> list[str]:
    """The sections that the route still holds and where a train may be.

    A train that has entered and no longer shows may be in any of them.
    """
    held = route.sections[route.state.released :]
    occupied = [section.name for section in held if section.may_hold_train]
    return occupied or [section.name for section in held if route.state.had_train]


def trains_approaching(signal: "SignalLogic") -> list[str]:
    """The sections of a signal's approach where a train may be.

    The approach includes any locked route that leads to the signal, and that one's approach.
    """
    names: list[str] = []
    signals = [signal]
    for each in signals:
        names += (s.name for s in each.approach if s.may_hold_train or s.in_use)
        for before in each.routes_leading:
            if before.is_locked:
                names += trains_inside(before)
                if before.start_signal not in signals:
                    signals.append(before.start_signal)
    return list(dict.fromkeys(names))
