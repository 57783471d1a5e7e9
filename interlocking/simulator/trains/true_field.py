"""The field as a train meets it: points as they truly lie, and signals as they are lit."""

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING

from interlocking.layout.model import Layout
from interlocking.layout.pieces import Boundary, End, Passage
from interlocking.simulator.field.drives import Drives
from interlocking.simulator.trains.features import PieceRun, TrackFeatures
from interlocking.simulator.trains.state import PathLeg

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field


class TrueField:
    def __init__(self, field: "Field") -> None:
        self.field = field
        self.layout = field.layout
        self.track = field.layout.track
        self._features = TrackFeatures(field.layout)

    def run(self, leg: PathLeg) -> PieceRun:
        return self._features.run(leg.piece, leg.entry, leg.exit)

    def drives(self, crossing: str) -> Drives:
        drives: Drives = self.field.unit("crossing", crossing)
        return drives

    def beyond(self, leg: PathLeg) -> End | Boundary:
        left = End(leg.piece, leg.exit)
        return self.track.beyond(left) if leg.entry else left

    def leg(self, passage: Passage, start_m: float) -> PathLeg:
        end_m = start_m + self.layout.pieces[passage.piece].length_m
        return PathLeg(passage.piece, passage.entry, passage.exit, start_m, end_m)

    def lies_for(self, needs: tuple[tuple[str, str], ...]) -> bool:
        return all(self.field.points[machine].lies == position for machine, position in needs)

    def passage(self, entered: End) -> Passage | None:
        """The way on, if the points offer one."""
        return next((p for p in self.track.passages(entered) if self.lies_for(p.needs)), None)

    def derailer_on(self, entered: End) -> str | None:
        name = self.track.derailers_at.get(entered)
        return name if name is not None and self.field.points[name].lies != "off" else None

    def sight_of(self, key: str) -> str:
        """The state of a signal, point or crossing, as far as it matters to a driver."""
        kind, _, name = key.partition(":")
        if kind == "signal":
            return self.field.signals[name].aspect
        if kind == "point":
            return self.field.points[name].lies or ""
        return f"{self.drives(name).closed} {self.drives(name).state.stop_before}"

    def onward(self, entered: End) -> Iterator[Passage]:
        """The passages ahead as the points lie, each once."""
        seen = set()
        beyond: End | Boundary = entered
        while isinstance(beyond, End) and beyond not in seen and (passage := self.passage(beyond)):
            seen.add(beyond)
            yield passage
            beyond = self.track.beyond(passage.left)


def open_end(layout: Layout, section: str) -> End | None:
    """The end by which trains come into a section from outside the site."""
    for end in layout.track.ends_of(section):
        beyond = layout.track.beyond(end)
        if isinstance(beyond, Boundary) and beyond.kind == "open":
            return end
    return None


def end_toward(layout: Layout, section: str, target: str) -> End | None:
    """The end of a section by which a signal or another section is soonest reached."""
    track = layout.track
    pending = deque((end, end) for end in track.ends_of(section))
    seen = set()
    while pending:
        first, left = pending.popleft()
        if target in track.signals_at.get(left, ()) or track.section_beyond(left) == target:
            return first
        entered = track.beyond(left)
        if isinstance(entered, End) and entered not in seen:
            seen.add(entered)
            pending.extend((first, passage.left) for passage in track.passages(entered))
    return None
