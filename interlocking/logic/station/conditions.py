"""What must hold for a signal to clear, and for as long as it stays cleared (S8, S9)."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from interlocking.logic.station import release
from interlocking.table.needs import RUN_OVER, Needs

if TYPE_CHECKING:
    from interlocking.logic.station.route import RouteLogic

_BESIDE = ("flank", "fouled", "overlap_flank", "overlap_fouled")


def unmet(route: "RouteLogic") -> str | None:
    """The first condition that fails, as the `reason` of the route's state."""
    needs = route.needs
    conditions = (
        ("track_occupied", route_clear),
        ("overlap_occupied", overlap_clear),
        ("point_not_in_place", points_in_place),
        ("flank_occupied", flank_clear),
        ("track_occupied", clears_have_lasted),
        ("signal_passed", no_train_past_a_signal),
        ("line_blocked", line_not_blocked),
        ("protection_lost", protecting_signals_at_stop),
        ("destination_dark", destination_lit),
        ("crossing_not_protected", crossings_protected),
        ("no_consent", consent_stands),
        ("no_power", power_on),
        ("signal_failed", aspect_can_be_lit),
    )
    return next((reason for reason, holds in conditions if not holds(route, needs)), None)


def unmet_ahead(route: "RouteLogic", first_leg: int, end_leg: int) -> bool:
    """Whether a block signal inside a route must stay at Stop for the legs that it guards."""
    needs = route.needs_between(first_leg, end_leg)
    sections = route.sections[first_leg:end_leg]
    return not (
        not any(s.in_use or s.may_hold_train or s.blocked for s in sections)
        and not any(s.state.threatened_by for s in sections)
        and clear_of_own_train(route, first_leg)
        and flank_clear(route, needs)
        and points_in_place(route, needs)
        and protecting_signals_at_stop(route, needs)
        and crossings_protected(route, needs)
        and (end_leg < len(route.plan.legs) or destination_lit(route, needs))
    )


def unmet_beyond(route: "RouteLogic", first_leg: int) -> bool:
    """Whether a main signal that a route passes must be at Stop, for all that lies beyond it."""
    needs = route.needs_with(first_leg, route.state.overlap)
    checks = (
        *(overlap_clear, points_in_place, flank_clear, no_train_past_a_signal, line_not_blocked),
        *(protecting_signals_at_stop, destination_lit, crossings_protected, consent_stands),
    )
    ahead = (*route.plan.sections[first_leg:], *route.plan.ahead)
    return not (_clear(route, ahead) and all(holds(route, needs) for holds in checks))


def clear_of_own_train(route: "RouteLogic", leg: int) -> bool:
    """Whether the train before a block signal has left all that its route comes back to (S1)."""
    twice = [route.core.sections[name] for name in route.plan.passed_twice(leg)]
    if not twice:
        return True
    # Those sections also read clear before the train has come to them.
    has_come = route.state.entered and route.sections[leg - 1].occupied
    return has_come and not any(section.may_hold_train for section in twice)


def route_clear(route: "RouteLogic", needs: Needs) -> bool:
    plan = route.plan
    sections = route.sections[:-1] if plan.kind == "shunt" else route.sections
    return not any(section.in_use for section in sections) and _clear(route, plan.ahead)


def overlap_clear(route: "RouteLogic", needs: Needs) -> bool:
    return _clear(route, (name for name, role in needs.sections.items() if role == "overlap"))


def points_in_place(route: "RouteLogic", needs: Needs) -> bool:
    points = route.core.points
    return all(
        points[name].lies(position) and route.name in points[name].state.locks
        for name, position in needs.points.items()
    )


def flank_clear(route: "RouteLogic", needs: Needs) -> bool:
    """Whether the fouled sections, and the track up to the protection, are clear (S5, S7)."""
    for name, role in needs.sections.items():
        section = route.core.sections[name]
        if section.occupied and (role in _BESIDE or (role == "passable" and not section.route)):
            return False
    return True


def clears_have_lasted(route: "RouteLogic", needs: Needs) -> bool:
    """Whether no track circuit has only just cleared, if a train is there to take the signal."""
    if route.state.authority == "given":
        return True
    names = [name for name, role in needs.sections.items() if role in (*RUN_OVER, *_BESIDE)]
    sections = (route.core.sections[name] for name in (*names, *route.plan.ahead))
    fresh = any(section.may_hold_train and not section.occupied for section in sections)
    return not fresh or not release.trains_approaching(route.start_signal)


def no_train_past_a_signal(route: "RouteLogic", needs: Needs) -> bool:
    """Whether no train that has passed a signal at Stop can reach the route (S28)."""
    names = [name for name, role in needs.sections.items() if role in RUN_OVER]
    sections = route.core.sections
    return not any(sections[name].state.threatened_by for name in (*names, *route.plan.ahead))


def line_not_blocked(route: "RouteLogic", needs: Needs) -> bool:
    """Whether no section of an exit's first block is blocked (S25)."""
    plan, sections = route.plan, route.core.sections
    block = (plan.legs[-1].section, *plan.ahead) if plan.line else ()
    return not any(sections[name].blocked for name in block)


def protecting_signals_at_stop(route: "RouteLogic", needs: Needs) -> bool:
    """Whether each protecting signal is proved at Stop. A dark signal protects nothing (S20)."""
    return all(route.core.signals[name].proved_at_stop for name in needs.signals)


def destination_lit(route: "RouteLogic", needs: Needs) -> bool:
    """Whether the destination signal is lit. On a line, the next signal is the destination."""
    name = route.plan.end_signal or route.plan.guard_signal
    names = filter(None, (name, *route.plan.passes))
    return all(route.core.signals[each].aspect != "dark" for each in names)


def crossings_protected(route: "RouteLogic", needs: Needs) -> bool:
    return all(route.core.crossing(name).protected for name in needs.crossings)


def consent_stands(route: "RouteLogic", needs: Needs) -> bool:
    return route.line is None or route.line.admits(route.plan.toward)


def power_on(route: "RouteLogic", needs: Needs) -> bool:
    return not route.core.supply.failed


def aspect_can_be_lit(route: "RouteLogic", needs: Needs) -> bool:
    return route.start_signal.can_light(route.aspect_at(0))


def _clear(route: "RouteLogic", names: Iterable[str]) -> bool:
    sections = route.core.sections
    return not any(sections[name].in_use for name in names)
