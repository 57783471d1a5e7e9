"""Points and derailers: S3, S4 and S17."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.logic.equipment import Equipment
from interlocking.logic.units import milliseconds
from interlocking.logic.verbs import Refusal
from interlocking.table.survey import TrackSurvey

if TYPE_CHECKING:
    from interlocking.logic.core import Core


class PointState(Struct):
    commanded: str | None = None  # where it should lie; at the start, where it is found
    detected: str | None = None
    trailed: bool = False
    moving: bool = False
    wanted: str | None = None  # a route's throw that waits its turn
    local: bool = False
    holds: dict[str, str] = {}  # the position that each holder needs
    locks: list[str] = []


def is_occupied(point: "PointLogic") -> bool:
    # Where there is no detection, whoever throws the point by hand can see.
    return point.section.may_hold_train and point.section.is_detected


def holders(point: "PointLogic") -> list[str]:
    return list(point.state.holds)


def out_of_turn(point: "PointLogic", position: str) -> list[str]:
    """The derailers or the point that must move first (S4)."""
    partners = point.partners.get(position, ())
    return [other.name for other, needed in partners if not other.lies(needed)]


class PointLogic(Equipment[PointState]):
    """The logic of one point machine."""

    kind = "point"
    rank = 2
    positions = ("normal", "reverse")
    trailed_state = "trailed"

    def __init__(self, core: "Core", name: str, section: str) -> None:
        self.worked = core.layout.hand_worked.get(name, "machine")
        super().__init__(core, name, PointState(local=self.worked == "hand"))
        core.points[name] = self
        self.section = core.sections[section]
        # For a position, the others that must already lie in theirs.
        self.partners: dict[str, list[tuple[PointLogic, str]]] = {}

    def connect(self) -> None:
        self.watch(self.section, *(p for group in self.partners.values() for p, _ in group))
        others = self.core.layout.coupled_with.get(self.name, ())
        self.coupled = [self, *(self.core.points[name] for name in others)]
        self.watch(*self.coupled[1:], *(other.section for other in self.coupled[1:]))

    def lies(self, position: str) -> bool:
        state = self.state
        at_rest = not state.moving and not state.trailed
        return at_rest and state.detected == position and state.commanded == position

    def must_move_for(self, position: str) -> bool:
        gave_up = self.has_fault("throw_timeout") and not self.state.moving
        return self.state.commanded != position or gave_up

    def refusal_for(self, position: str) -> Refusal | None:
        """Why a route cannot have the point in this position, other routes aside (S3)."""
        if self.state.local:
            return Refusal("local_control", self.name)
        if self.state.trailed:
            return Refusal("trailed", self.name)
        if self.must_move_for(position) and self.worked != "machine":
            return Refusal("hand_worked", self.name)
        if self.must_move_for(position) and self.blocked:
            return Refusal("blocked", self.name)
        # A route can wait for a track circuit's clear to last.
        if self.must_move_for(position) and is_occupied(self) and self.section.occupied:
            return Refusal("occupied", self.section.name)
        return None

    def hold(self, holder: str, position: str, throw: bool) -> None:
        self.state.holds[holder] = position
        if throw and self.must_move_for(position):
            self.state.wanted = position
        self.schedule_update()

    def lock(self, holder: str) -> None:
        if holder not in self.state.locks:
            self.state.locks.append(holder)
            self.schedule_update()

    def release(self, holder: str) -> None:
        state = self.state
        del state.holds[holder]
        if holder in state.locks:
            state.locks.remove(holder)
        if state.wanted not in state.holds.values():
            state.wanted = None
        self.schedule_update()

    def do_throw(self, position: str) -> None:
        self._check_throw(position, local=False)
        self._throw_if_safe(position)

    def do_throw_local(self, position: str) -> None:
        self._check_throw(position, local=True)
        self._throw_if_safe(position)

    def do_force_throw(self, position: str) -> None:
        """Throws a point that is occupied or trailed, as a counted operation (S17)."""
        self._check_throw(position, local=False)
        occupied = [point for point in self.coupled if point.section.may_hold_train]
        trailed = [point for point in self.coupled if point.state.trailed]
        if not occupied and not trailed:
            raise Refusal("not_needed", self.name)
        for point in occupied:
            point.count("throw_occupied")
        for point in trailed:
            point.count("throw_trailed")
        for point in self.coupled:
            if point.state.trailed or point.must_move_for(position):
                point._throw(position)

    def _check_throw(self, position: str, local: bool) -> None:
        if position not in self.positions:
            choice = " or ".join(self.positions)
            raise Refusal("bad_arguments", text=f"{self.kind} '{self.name}' lies {choice}")
        for point in self.coupled:
            if held_by := holders(point):
                raise Refusal("locked", *held_by, point.name)
            if point.blocked:
                raise Refusal("blocked", point.name)
        if not local and self.worked != "machine":
            raise Refusal("hand_worked", self.name)
        if self.state.local != local:
            raise Refusal("local_control" if self.state.local else "central_control", self.name)
        if first := [name for point in self.coupled for name in out_of_turn(point, position)]:
            raise Refusal("out_of_turn", *first)
        self.core.supply.require()

    def _throw_if_safe(self, position: str) -> None:
        for point in self.coupled:
            if point.state.trailed:
                raise Refusal("trailed", point.name)
            if is_occupied(point):
                raise Refusal("occupied", point.section.name)
        for point in self.coupled:
            if point.must_move_for(position):
                point._throw(position)

    def _throw(self, position: str) -> None:
        state = self.state
        state.commanded, state.detected, state.wanted, state.moving = position, None, None, True
        self.start_timer("throw", milliseconds(self.settings.throw_limit_s))
        self._notify_holders()

    def _notify_holders(self) -> None:
        self.changed()
        self.core.update_holders(self.state.holds)

    def on_indication(self, what: str, value: Any, part: str | None) -> None:
        state = self.state
        if what == "trailed":
            state.trailed = bool(value)
        elif what == "position":
            state.detected = value if value in self.positions else None
            state.commanded = state.commanded or state.detected
            if state.moving and state.detected == state.commanded:
                state.moving = False
                self.stop_timer("throw")
        self._notify_holders()

    def on_timer(self, timer: str) -> None:
        self.state.moving = False
        limit_s = self.settings.throw_limit_s
        self.raise_fault("throw_timeout", "fault", position=self.state.commanded, timeout_s=limit_s)
        self._notify_holders()

    def update(self) -> None:
        state = self.state
        if state.wanted is not None and self._may_throw_for_route(state.wanted):
            self._throw(state.wanted)
        self.order("drive", state.commanded if state.moving else None, permissive=state.moving)
        in_place = state.detected is not None and state.detected == state.commanded
        if in_place:
            self.clear_fault("throw_timeout")
        self.set_fault("trailed", "fault", state.trailed)
        explained = state.moving or state.trailed or self.has_fault("throw_timeout")
        if in_place or not explained:
            self.set_fault("detection_lost", "fault", not in_place)

    def _may_throw_for_route(self, position: str) -> bool:
        moving = [point for point in self.coupled if point is self or point.must_move_for(position)]
        return not self.core.supply.failed and not any(
            point.state.locks
            or is_occupied(point)
            or point.refusal_for(position)
            or out_of_turn(point, position)
            for point in moving
        )

    def visible_state(self) -> dict[str, Any]:
        state = self.state
        if state.moving:
            shown = "moving"
        elif state.trailed:
            shown = self.trailed_state
        else:
            shown = state.detected if state.detected and self.lies(state.detected) else "lost"
        return {
            "state": shown,
            "locked": bool(state.locks),
            "held_by": sorted(state.locks),
            "local": state.local,
        }


class DerailerLogic(PointLogic):
    kind = "derailer"
    positions = ("on", "off")
    trailed_state = "lost"


def build(core: "Core") -> list[Equipment[Any]]:
    layout, track = core.layout, core.layout.track
    units: list[Equipment[Any]] = [
        *(PointLogic(core, name, layout.pieces[p].section) for name, p in track.machines.items()),
        *(
            DerailerLogic(core, n, track.section_at(d.at))
            for n, d in sorted(layout.derailers.items())
        ),
    ]
    for name, (point_name, toward) in TrackSurvey(layout).couplings.items():
        derailer, point = core.points[name], core.points[point_name]
        away = next(position for position in point.positions if position != toward)
        point.partners.setdefault(toward, []).append((derailer, "off"))
        derailer.partners["on"] = [(point, away)]
    return units
