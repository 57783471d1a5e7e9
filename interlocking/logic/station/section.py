"""A section as the interlocking sees it: occupied or not, and who holds it."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.logic.equipment import Equipment
from interlocking.table.needs import Role

if TYPE_CHECKING:
    from interlocking.logic.core import Core


class SectionState(Struct):
    occupied: bool = True  # D1: until its detection proves otherwise
    was_occupied: bool = True
    holds: dict[str, Role] = {}
    locks: list[str] = []
    train: str | None = None


class SectionLogic(Equipment[SectionState]):
    kind = "section"
    rank = 0

    def __init__(self, core: "Core", name: str) -> None:
        super().__init__(core, name, SectionState())
        core.sections[name] = self

    @property
    def occupied(self) -> bool:
        return self.state.occupied

    @property
    def locked(self) -> bool:
        return bool(self.state.locks)

    @property
    def route(self) -> str | None:
        """The route that runs over it."""
        return next((name for name, role in self.state.holds.items() if role == "route"), None)

    def detect(self, occupied: bool) -> None:
        if occupied != self.state.occupied:
            self.state.occupied = occupied
            self.changed()
            self.core.update_holders(self.state.holds)

    def hold(self, holder: str, role: Role) -> None:
        self.state.holds[holder] = role
        self.changed()

    def lock(self, holder: str) -> None:
        if holder not in self.state.locks and self.state.holds[holder] in ("route", "overlap"):
            self.state.locks.append(holder)
            self.schedule_update()

    def release(self, holder: str) -> None:
        del self.state.holds[holder]
        if holder in self.state.locks:
            self.state.locks.remove(holder)
        self.changed()
        if self.occupied:  # it may have been the holder's train that excused the occupation
            self.core.update_holders(self.state.holds)

    def update(self) -> None:
        state = self.state
        if state.occupied != state.was_occupied:
            state.was_occupied = state.occupied
            self.core.describer.follow(self)

    def visible_state(self) -> dict[str, Any]:
        state = self.state
        return {
            "state": "occupied" if state.occupied else "clear",
            "locked": bool(state.locks),
            "held_by": sorted(state.locks),
            "train": state.train,
        }


def build(core: "Core") -> list[Equipment[Any]]:
    return [SectionLogic(core, name) for name in sorted(core.layout.sections)]
