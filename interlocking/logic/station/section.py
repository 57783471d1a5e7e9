"""A section as the interlocking sees it: occupied or not, and who holds it."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.logic.equipment import Equipment
from interlocking.logic.units import milliseconds
from interlocking.table.needs import RUN_OVER, Role

if TYPE_CHECKING:
    from interlocking.logic.core import Core


class SectionState(Struct):
    occupied: bool = True  # D1: until its detection proves otherwise
    was_occupied: bool = False
    doubted: bool = False  # S12: its last occupation came with a fault or a reset
    awaited: bool = False  # L9: a train was seen to enter, and not yet to leave
    threatened_by: list[str] = []  # S28: signals passed at Stop by a train that can come here
    holds: dict[str, Role] = {}
    locks: list[str] = []
    train: str | None = None


class SectionLogic(Equipment[SectionState]):
    kind = "section"
    rank = 0

    def __init__(self, core: "Core", name: str) -> None:
        super().__init__(core, name, SectionState())
        core.sections[name] = self
        self.counts_axles = core.layout.sections[name].detection == "axle_counter"
        self.is_detected = core.layout.sections[name].detected

    @property
    def occupied(self) -> bool:
        return self.state.occupied

    @property
    def in_use(self) -> bool:
        """Whether it is occupied, or has lost a train (L9)."""
        return self.state.occupied or self.state.awaited

    @property
    def may_hold_train(self) -> bool:
        """Whether it is occupied, or its clear has not lasted long enough to count (S12)."""
        return self.state.occupied or self.state.was_occupied or self.timer_runs("clear")

    @property
    def locked(self) -> bool:
        return bool(self.state.locks)

    @property
    def route(self) -> str | None:
        """The route that runs over it."""
        return next((name for name, role in self.state.holds.items() if role == "route"), None)

    def detect(self, occupied: bool, failed: bool = False) -> None:
        if not self.is_detected:  # D1: nothing can prove it clear
            return
        state = self.state
        doubted = failed if occupied and not state.occupied else failed or state.doubted
        if (occupied, doubted) != (state.occupied, state.doubted):
            state.occupied, state.doubted = occupied, doubted
            self.notify_holders()

    def note_reset(self, failed: bool) -> None:
        """Takes a reset, which is no part of a passage (S12) but vouches for the track (L9)."""
        state = self.state
        state.doubted |= state.occupied and self.is_detected
        state.awaited &= state.occupied and not failed
        self.notify_holders()

    def notify_holders(self) -> None:
        self.changed()
        self.core.update_holders((*self.state.holds, *self.state.threatened_by))

    def do_block(self) -> None:
        super().do_block()
        self.notify_holders()

    def do_unblock(self) -> None:
        super().do_unblock()
        self.notify_holders()

    def on_timer(self, timer: str) -> None:
        self.notify_holders()

    def hold(self, holder: str, role: Role) -> None:
        self.state.holds[holder] = role
        self.changed()

    def lock(self, holder: str) -> None:
        if holder not in self.state.locks and self.state.holds[holder] in RUN_OVER:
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
            if state.occupied:
                self.stop_timer("clear")
            elif not self.counts_axles:
                self.start_timer("clear", milliseconds(self.settings.clear_proving_s))
            self.core.describer.follow(self)
            self.notify_holders()

    def visible_state(self) -> dict[str, Any] | None:
        if not self.is_detected:
            return None
        state = self.state
        return {
            "state": "occupied" if state.occupied else "clear",
            "locked": bool(state.locks),
            "held_by": sorted(state.locks),
            "train": state.train,
        }


def build(core: "Core") -> list[Equipment[Any]]:
    return [SectionLogic(core, name) for name in sorted(core.layout.sections)]
