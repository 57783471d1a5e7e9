"""Checks that a point or derailer starts to move only while it is free and its section is clear
(S3, S17)."""

from interlocking.checking.monitor.hazards import Hazard, SuspectedHazards
from interlocking.checking.monitor.picture import Picture, ReportedState
from interlocking.layout.model import Layout

_END_POSITIONS = ("normal", "reverse", "on", "off")
# At a relay station the counted button is pressed first, and the point's own button after it.
FORCED_WITHIN_MS = 10_000


class ThrowCheck:
    """Checks each movement of a point or derailer."""

    def __init__(
        self,
        layout: Layout,
        picture: Picture,
        suspected: SuspectedHazards,
        last_lie: dict[str, str],
        forced_ms: dict[str, int],
    ) -> None:
        self._picture = picture
        self._suspected = suspected
        self._last_lie = last_lie
        self._forced_ms = forced_ms
        self._kinds = layout.elements
        track = layout.track
        self._section_of = {m: layout.pieces[piece].section for m, piece in track.machines.items()}
        self._section_of |= {name: track.section_at(d.at) for name, d in layout.derailers.items()}

    def machine_changed(self, name: str, before: ReportedState, now_ms: int) -> None:
        seen = self._picture[name]
        if not seen.locked:
            self._suspected.dismiss("point_moved_locked", name)
        if seen.state == before.state or seen.state == "lost":
            return
        last_lie = self._last_lie.pop(name, None)
        if seen.state in _END_POSITIONS:
            self._last_lie[name] = seen.state
        if seen.state == "moving" and before.state is not None:
            self._check(name, before, now_ms)
        elif seen.state in _END_POSITIONS and last_lie not in (None, seen.state):
            # Two detection contacts cannot tell a throw from lost detection until it ends.
            self._check(name, before, before.since_ms if before.state == "lost" else now_ms)

    def _check(self, name: str, before: ReportedState, started_ms: int) -> None:
        seen, section = self._picture[name], self._section_of[name]
        tolerance_ms = self._suspected.tolerance_ms
        called = f"{self._kinds[name].capitalize()} {name}"
        if before.locked and seen.locked:
            hazard = Hazard("point_moved_locked", name, "", f"{called} moves while it is locked")
            self._suspected.note(hazard, *seen.reported)
        under = self._picture[section]
        # One count excuses one throw.
        forced_ms = self._forced_ms.pop(name, None)
        forced = forced_ms is not None and started_ms - forced_ms <= FORCED_WITHIN_MS + tolerance_ms
        if under.state == "occupied" and under.since_ms <= started_ms - tolerance_ms and not forced:
            text = f"{called} moves while section {section} is occupied"
            self._suspected.note(
                Hazard("point_moved_occupied", name, section, text), *seen.reported
            )

    def section_cleared(self, section: str) -> None:
        self._suspected.dismiss("point_moved_occupied", section)

    def forced(self, name: str, now_ms: int) -> None:
        seen = self._picture.get(name)
        # A count that is reported just after its throw began is spent on that throw.
        if not (
            seen
            and seen.state == "moving"
            and now_ms - seen.since_ms <= self._suspected.tolerance_ms
        ):
            self._forced_ms[name] = now_ms
        self._suspected.dismiss("point_moved_occupied", name)
