"""Hands a group of points to the staff on the ground, and takes it back (S25)."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.logic.equipment import Equipment
from interlocking.logic.verbs import Refusal
from interlocking.table.survey import KEY_POSITIONS

if TYPE_CHECKING:
    from interlocking.logic.core import Core


class GroupState(Struct):
    local: bool = False


class LocalGroupLogic(Equipment[GroupState]):
    kind = "group"

    def __init__(self, core: "Core", name: str) -> None:
        super().__init__(core, name, GroupState())
        self._points = [core.points[point] for point in core.layout.local_groups[name].points]

    def do_give_local(self) -> None:
        if self.state.local:
            raise Refusal("local_control", self.name)
        if holders := [holder for point in self._points for holder in point.state.holds]:
            raise Refusal("locked", *holders)
        if blocked := [point.name for point in self._points if point.blocked]:
            raise Refusal("blocked", *blocked)
        self._switch(True)

    def do_take_local(self) -> None:
        if not self.state.local:
            raise Refusal("central_control", self.name)
        if moving := [point.name for point in self._points if point.state.moving]:
            raise Refusal("point_moving", *moving)
        keyed = (point for point in self._points if point.worked == "key")
        if astray := [point.name for point in keyed if point.state.commanded not in KEY_POSITIONS]:
            raise Refusal("key_not_free", *astray)
        self._switch(False)

    def visible_state(self) -> dict[str, Any]:
        return {"state": "local" if self.state.local else "central"}

    def _switch(self, local: bool) -> None:
        self.state.local = local
        for point in self._points:
            point.state.local = local
            point.changed()


def build(core: "Core") -> list[Equipment[Any]]:
    return [LocalGroupLogic(core, name) for name in sorted(core.layout.local_groups)]
