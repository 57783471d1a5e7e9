"""What an axle counter tells its maintainer: its count, and each passage (D5)."""

from typing import TYPE_CHECKING

from msgspec import Struct

from interlocking.layout.pieces import End
from interlocking.simulator.field.axle_counter import Axle

if TYPE_CHECKING:
    from interlocking.simulator.field.detector import Detector

# Every wheel would flood the journal, so a count is reported once it has stood this long.
_STEADY_MS = 5000


class AxleRecordState(Struct):
    """The passage under way, from the section's first axle in to its last one out."""

    axles_in: int = 0
    axles_out: int = 0
    entered_by: str = ""
    left_by: str = ""
    speed_kmh: float = 0.0
    seen: int = 0
    reported: int = 0


class AxleRecord:
    def __init__(self, detector: "Detector") -> None:
        self._detector = detector

    def note(self, point: str, axle: Axle) -> None:
        state = self._detector.state.record
        state.speed_kmh = max(state.speed_kmh, axle.speed_kmh)
        if axle.forward:
            state.axles_in, state.entered_by = state.axles_in + 1, state.entered_by or point
        else:
            state.axles_out, state.left_by = state.axles_out + 1, point

    def forget_passage(self) -> None:
        before = self._detector.state.record
        self._detector.state.record = AxleRecordState(seen=before.seen, reported=before.reported)

    def update(self) -> None:
        detector = self._detector
        state, count = detector.state.record, detector.state.count
        if count.clear and state.axles_out:
            passage = {
                "axles": max(state.axles_in, state.axles_out),
                "entered_from": self._beyond(state.entered_by),
                "left_to": self._beyond(state.left_by),
                "speed_kmh": round(state.speed_kmh),
            }
            detector.indicate("passage", passage)
            detector.stop_timer("count")
            detector.state.record = AxleRecordState()
        elif count.axles != state.seen:
            state.seen = count.axles
            detector.start_timer("count", 0 if count.clear else _STEADY_MS)
            if count.clear:
                self.forget_passage()

    def report_if_steady(self) -> None:
        detector = self._detector
        # Trains take their middle axles over a joint only when they are next looked at.
        railway = detector.field.unit("railway", "")
        for number in [n for n, t in railway.state.trains.items() if detector.name in t.inside]:
            railway.on_timer(f"train/{number}")
        state = detector.state.record
        if detector.state.count.axles == state.seen != state.reported:
            state.reported = state.seen
            detector.indicate("count", state.seen)

    def _beyond(self, point: str) -> str | None:
        """The section beyond a counting point, or None at the edge of the site."""
        track, own = self._detector.field.layout.track, self._detector.name
        for end in track.ends_of(own):
            other = track.beyond(end)
            for each in (end, other) if isinstance(other, End) else (end,):
                if point in (f"{each.piece}.{each.port}", f"over {each.piece}"):
                    return track.section_beyond(end)
        return None
