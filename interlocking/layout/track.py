"""The bare track graph of a layout. It knows nothing of routes."""

from collections import defaultdict
from typing import TYPE_CHECKING

from interlocking.layout.pieces import Boundary, End, Passage, machines, passages

if TYPE_CHECKING:
    from interlocking.layout.model import Layout


class Track:
    """The pieces of a layout as a graph.

    To walk it, alternate `beyond(the end left)` and `passages(the end entered)`.
    """

    def __init__(self, layout: "Layout") -> None:
        self._pieces = layout.pieces
        self._passages: dict[End, list[Passage]] = defaultdict(list)
        self.machines: dict[str, str] = {}  # point machine -> its piece
        self.pieces_of: dict[str, list[str]] = {name: [] for name in sorted(layout.sections)}
        for name, piece in sorted(layout.pieces.items()):
            self.pieces_of.setdefault(piece.section, []).append(name)
            self.machines.update(dict.fromkeys(machines(name, piece), name))
            for passage in passages(name, piece):
                self._passages[passage.entered].append(passage)

        # By the end that a movement leaves, in the order that it meets them.
        self.signals_at: dict[End, list[str]] = {}
        for name, signal in sorted(layout.signals.items(), key=lambda s: (-s[1].setback_m, s[0])):
            self.signals_at.setdefault(signal.at, []).append(name)
        self.derailers_at = {d.at: name for name, d in sorted(layout.derailers.items())}

    def passages(self, entered: End) -> list[Passage]:
        """The ways on for a movement that comes in by this end, the straight one first."""
        return self._passages[entered]

    def beyond(self, left: End) -> End | Boundary:
        return self._pieces[left.piece].ends[left.port]

    def section_at(self, end: End) -> str:
        return self._pieces[end.piece].section

    def section_beyond(self, left: End) -> str | None:
        entered = self.beyond(left)
        return self.section_at(entered) if isinstance(entered, End) else None

    def is_joint(self, end: End) -> bool:
        """Whether a section stops at this end."""
        return self.section_beyond(end) != self.section_at(end)

    def ends_of(self, section: str) -> list[End]:
        """The ends by which a movement can leave a section."""
        ends = (End(p, port) for p in self.pieces_of[section] for port in self._pieces[p].ends)
        return sorted(filter(self.is_joint, ends))

    def section_length_m(self, section: str) -> float:
        """The length of all the track in a section, branches included."""
        return sum(self._pieces[name].length_m for name in self.pieces_of[section])
