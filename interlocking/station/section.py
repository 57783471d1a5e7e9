"""A section as the interlocking sees it: occupied or not, and who holds it."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.core.equipment import Equipment

if TYPE_CHECKING:
    from interlocking.core.core import Core


class SectionState(Struct):
    occupied: bool = True  # D1: until its detection proves otherwise
    held_by: list[str] = []


class Section(Equipment[SectionState]):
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
        return bool(self.state.held_by)

    def detect(self, occupied: bool) -> None:
        if occupied != self.state.occupied:
            self.state.occupied = occupied
            self.changed()

    def visible(self) -> dict[str, Any]:
        return {"state": "occupied" if self.occupied else "clear", "locked": self.locked}


def build(core: "Core") -> list[Equipment[Any]]:
    return [Section(core, name) for name in sorted(core.layout.sections)]
