"""Remembers a train in a block section, in case its detection loses it (L9)."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.logic.equipment import Equipment
from interlocking.logic.line.block_signal import LeadInSignal

if TYPE_CHECKING:
    from interlocking.logic.core import Core
    from interlocking.logic.line.line import LineLogic
    from interlocking.logic.station.section import SectionLogic

FAULT = "train_lost"


class BlockSectionState(Struct):
    seen: tuple[bool, ...] = (True, True, True)  # the section, and its two neighbours
    came_from: int | None = None  # the neighbour from which its train was seen to enter
    wholly_in: bool = False  # that neighbour has cleared since
    passed_on: bool = False  # the other one became occupied after it, and still is


class BlockSection(Equipment[BlockSectionState]):
    """Follows trains through one section. On a line, neighbours count from the first station."""

    kind = "block_section"

    def __init__(
        self, core: "Core", name: str, neighbours: list[str], line: "LineLogic | None" = None
    ) -> None:
        super().__init__(core, name, BlockSectionState())
        self._section = core.sections[name]
        self._neighbours = [core.sections[neighbour] for neighbour in neighbours]
        self._line = line

    def connect(self) -> None:
        self.watch(self._section, *self._neighbours)

    def update(self) -> None:
        state, section = self.state, self._section
        was_occupied, *neighbours_were = state.seen
        state.seen = tuple(each.occupied for each in (section, *self._neighbours))
        if section.occupied and not was_occupied:
            self._note_entry()
        if state.came_from is not None:
            behind, ahead = self._neighbours[state.came_from], self._neighbours[1 - state.came_from]
            state.wholly_in |= not behind.occupied
            state.passed_on |= section.occupied and not neighbours_were[1 - state.came_from]
            state.passed_on &= ahead.occupied and not ahead.state.doubted
            if was_occupied and not section.occupied and left_in_sequence(section, state):
                self._await(False)
            if not section.may_hold_train and not section.state.awaited:
                self.state = BlockSectionState(state.seen)
        section.set_fault(FAULT, "fault", section.state.awaited and not section.may_hold_train)

    def _note_entry(self) -> None:
        state = self.state
        if state.came_from is None and not self._section.state.doubted:
            origins = (side for side in self._sides() if self._neighbours[side].may_hold_train)
            state.came_from = next(origins, None)
        if state.came_from is not None:
            self._await(True)

    def _sides(self) -> tuple[int, ...]:
        """The neighbours from which trains come, the likelier first."""
        if self._line is None:
            return (0,)
        return (1, 0) if self._line.state.toward == self._line.spec.between[0] else (0, 1)

    def _await(self, awaited: bool) -> None:
        if awaited != self._section.state.awaited:
            self._section.state.awaited = awaited
            self._section.notify_holders()


def left_in_sequence(section: "SectionLogic", state: BlockSectionState) -> bool:
    """Whether the train of a section that has just cleared was seen to leave it."""
    # Only an axle counter can tell a train that backs out from one that it has lost.
    backed_out = section.counts_axles and not state.wholly_in
    return (state.passed_on or backed_out) and not section.state.doubted


def build(core: "Core") -> list[Equipment[Any]]:
    units: dict[str, Equipment[Any]] = {}
    for line in core.lines.values():
        if line.automatic:
            first, last = (end.station_section for end in line.ends)
            row = [first, *line.spec.sections, last]
            for before, name, after in zip(row, row[1:], row[2:], strict=False):
                units[name] = BlockSection(core, name, [before, after], line)
    for signal in core.signals.values():
        if isinstance(signal, LeadInSignal):
            row = signal.row
            for before, name, after in zip(row, row[1:], row[2:], strict=False):
                units.setdefault(name, BlockSection(core, name, [before, after]))
    return list(units.values())
