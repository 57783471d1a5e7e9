"""Whether a route can be set now, and with which overlap (S2, S5, S6).

Each check returns the names of what is in the way.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from interlocking.logic.station import conditions, release
from interlocking.logic.verbs import Refusal
from interlocking.table.needs import Needs, may_share, roles_clash
from interlocking.table.plan import Lies, Waived

if TYPE_CHECKING:
    from interlocking.logic.station.route import RouteLogic


class Swing(NamedTuple):
    """The new overlap of a route that makes way. Its stopped train needs none (S5)."""

    route: "RouteLogic"
    overlap: int | None
    waived: Waived


class OverlapChoice(NamedTuple):
    """The overlap to take, the routes that must make way (S5), and the waived flank points."""

    overlap: int | None
    swings: list[Swing]
    waived: Waived


def choose(route: "RouteLogic", onward: Lies | None = None) -> OverlapChoice:
    """The best overlap with which the route can be set.

    Raises Refusal. `onward` are points that a route beyond the destination will soon need.
    """
    route.core.supply.require()
    refusals = []
    for waived in _waivers(route):
        for overlap in _overlaps_best_first(route, onward or {}, waived):
            needs = route.needs_with(0, overlap, waived)
            try:
                check(route, needs)
                return OverlapChoice(overlap, _swings(route, needs), waived)
            except Refusal as refusal:
                refusals.append(refusal)
    raise refusals[0]


def _waivers(route: "RouteLogic") -> list[Waived]:
    """The choices of flank points whose substitutes must protect the route (S7).

    A point cannot protect two routes that need it in different positions. One that is held for
    the overlap before this route is waived only if that overlap cannot make way.
    """

    def holders(point: str, position: str) -> list[str]:
        return [holder for _, holder in _held_otherwise(route, {point: position})]

    most = route.plan.waived_for(lambda point, position: bool(holders(point, position)))
    fewest = tuple(
        (point, position)
        for point, position in most
        if not all(_can_make_way(route, holder, point) for holder in holders(point, position))
    )
    return list(dict.fromkeys((fewest, most)))


def check(route: "RouteLogic", needs: Needs) -> None:
    check_conflicts(route, needs)
    check_track(route, needs)
    _check_points(route, needs)


def check_conflicts(route: "RouteLogic", needs: Needs) -> None:
    if names := [
        *conflicting_track(route, needs),
        *conflicting_points(route, needs),
        *conflicting_signals(route, needs),
    ]:
        raise Refusal("conflict", *names)


def _check_points(route: "RouteLogic", needs: Needs) -> None:
    for name, position in needs.points.items():
        if refusal := route.core.points[name].refusal_for(position):
            raise refusal


def check_track(route: "RouteLogic", needs: Needs) -> None:
    if names := occupied_track(route, needs):
        raise Refusal("occupied", *names)
    if names := blocked_track(route, needs):
        raise Refusal("blocked", *names)
    if names := missing_consent(route):
        raise Refusal("no_consent", *names)


def conflicting_track(route: "RouteLogic", needs: Needs) -> list[str]:
    names = []
    for section, role in needs.sections.items():
        for holder, held_as in route.core.sections[section].state.holds.items():
            if holder != route.name and roles_clash(role, held_as):
                other = route.core.routes.get(holder)
                other_start = other.plan.start if other else holder  # a call-on goes by its signal
                shared = may_share(role, route.plan, other_start) or (
                    other is not None and may_share(held_as, other.plan, route.plan.start)
                )
                names += [] if shared else [holder, section]
    return names


def conflicting_points(route: "RouteLogic", needs: Needs) -> list[str]:
    return [
        name
        for point, holder in _held_otherwise(route, needs.points)
        if not _can_make_way(route, holder, point)
        for name in (holder, point)
    ]


def conflicting_signals(route: "RouteLogic", needs: Needs) -> list[str]:
    """The routes that use this route's signals the other way.

    A signal cannot both protect one route and lead into another.
    """
    names = [*route.start_signal.state.held_by, *route.start_signal.users]
    for signal in needs.signals:
        names += route.core.signals[signal].users
    return [name for name in names if name != route.name]


def occupied_track(route: "RouteLogic", needs: Needs) -> list[str]:
    plan = route.plan
    run_over = [name for name, role in needs.sections.items() if role in ("route", "overlap")]
    return [
        name
        for name in (*run_over, *plan.ahead)
        if route.core.sections[name].in_use
        and not (plan.kind == "shunt" and name == plan.legs[-1].section)
    ]


def blocked_track(route: "RouteLogic", needs: Needs) -> list[str]:
    """Those of a route's sections, line and destination signal that are blocked (S25)."""
    core, plan = route.core, route.plan
    units = (
        *(core.sections[name] for name in (*plan.sections, *plan.ahead)),
        core.signals[plan.end_signal] if plan.end_signal else route.line,
    )
    return [unit.name for unit in units if unit is not None and unit.blocked]


def missing_consent(route: "RouteLogic") -> list[str]:
    """The route's line, if it has no consent for this direction (L5, L6)."""
    return [route.line.name] if route.line and not route.line.admits(route.plan.toward) else []


def trains_near(route: "RouteLogic") -> list[str]:
    """The sections where a train approaches a route or is in it (S5).

    Its last section always counts.
    """
    last = route.sections[-1]
    names = release.trains_inside(route) + ([last.name] if last.may_hold_train else [])
    if route.state.released == 0:
        names += release.trains_approaching(route.start_signal)
    return names


def _overlaps_best_first(route: "RouteLogic", onward: Lies, waived: Waived) -> list[int | None]:
    """A route's overlaps in order of preference (S6).

    Those that disagree with routes already set are refused in their turn.
    """

    def rank(index: int) -> tuple[bool, bool, int, int, int]:
        needs = route.needs_with(len(route.sections), index, waived)
        points = [(route.core.points[name], position) for name, position in needs.points.items()]
        throws = [point.name for point, position in points if point.must_move_for(position)]
        return (
            any(onward.get(name, position) != position for name, position in needs.points.items()),
            not conditions.flank_clear(route, needs),
            sum(point.health == "fault" for point, _ in points),
            sum(name in route.plan.overlaps[index].points for name in throws),
            len(throws),
        )

    return [*sorted(range(len(route.plan.overlaps)), key=rank)] or [None]


def _held_otherwise(route: "RouteLogic", lies: Lies) -> Iterable[tuple[str, str]]:
    for point, position in lies.items():
        for holder, held_at in route.core.points[point].state.holds.items():
            if holder != route.name and held_at != position:
                yield point, holder


def _can_make_way(route: "RouteLogic", holder: str, point: str) -> bool:
    """Whether the point is held only for the overlap of a route that leads to this one."""
    before = route.core.routes.get(holder)
    return (
        before is not None
        and before.plan.end_signal == route.plan.start
        and point not in before.needs_with(before.state.released, None).points
    )


def _swings(route: "RouteLogic", needs: Needs) -> list[Swing]:
    holders = dict.fromkeys(
        holder
        for point, holder in _held_otherwise(route, needs.points)
        if _can_make_way(route, holder, point)
    )
    return [_other_overlap(route.core.routes[holder], needs.points) for holder in holders]


def _other_overlap(before: "RouteLogic", onward: Lies) -> Swing:
    if before.train_has_stopped:
        return Swing(before, None, before.state.waived)
    if trains := trains_near(before):
        raise Refusal("train_approaching", before.name, *trains)

    def wanted_otherwise(point: str, position: str) -> bool:
        in_route = point in before.needs_with(before.state.released, None).points
        held = any(_held_otherwise(before, {point: position}))
        return not in_route and (held or onward.get(point, position) != position)

    waived = tuple(dict.fromkeys(before.state.waived + before.plan.waived_for(wanted_otherwise)))
    refusal = Refusal("conflict", before.name)
    for index in _overlaps_best_first(before, onward, waived):
        needs = before.needs_with(len(before.sections), index, waived)
        if index is None or any(onward.get(name, p) != p for name, p in needs.points.items()):
            continue
        try:
            _check_overlap_alone(before, needs)
            return Swing(before, index, waived)
        except Refusal as error:
            refusal = error
    raise refusal


def _check_overlap_alone(route: "RouteLogic", needs: Needs) -> None:
    in_use = [user for signal in needs.signals for user in route.core.signals[signal].users]
    held = [name for pair in _held_otherwise(route, needs.points) for name in reversed(pair)]
    if names := [*conflicting_track(route, needs), *held, *in_use]:
        raise Refusal("conflict", *names)
    if names := occupied_track(route, needs):
        raise Refusal("occupied", *names)
    _check_points(route, needs)
