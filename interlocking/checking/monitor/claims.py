"""Checks that the track a signal has promised stays the train's after it returns to Stop (S12,
S15)."""

from msgspec import Struct
from msgspec.structs import replace

from interlocking.checking.monitor.hazards import Code, Hazard
from interlocking.checking.monitor.picture import ROUTED, Picture
from interlocking.layout.model import Layout

_RELEASED_STATES = frozenset(("moving", "raising", "open"))


class ClaimedStretch(Struct, gc=False):
    """A section of a claim. It holds itself, and its points, derailers and crossings."""

    section: str
    holds: tuple[str, ...]
    visited: bool = False
    passed: bool = False


class Claim(Struct, eq=False):
    """The track that one signal has promised to a train.

    `ahead` is what no train has passed in the right sequence; the destination comes last.
    """

    signal: str
    end_signal: str | None
    shunting: bool
    ahead: list[ClaimedStretch]
    overlap: list[ClaimedStretch]
    sections: frozenset[str]  # all that it was given
    entered: bool = False
    shortened: bool = False
    withdrawn_ms: int | None = None  # when its signal stopped permitting it
    release_due_ms: int | None = None


class Claims:
    """The claims that stand, followed as trains pass and routes are released."""

    def __init__(
        self, layout: Layout, picture: Picture, standing: list[Claim], tolerance_ms: int
    ) -> None:
        self._layout = layout
        self._picture = picture
        self._tolerance_ms = tolerance_ms
        self._delay_ms = round(layout.settings.release_delay_s * 1000) - tolerance_ms
        self.standing = standing
        self.just_entered: list[Claim] = []

    def grant(self, claim: Claim) -> None:
        """Adds a claim in place of the signal's earlier one, unless a train is well on its way
        there."""
        kept = [old for old in self.standing if old.signal != claim.signal or old.shortened]
        ahead = [ClaimedStretch(stretch.section, stretch.holds) for stretch in claim.ahead]
        self.standing[:] = [*kept, replace(claim, ahead=ahead)]

    def forget(self, signal: str) -> None:
        self.standing[:] = [claim for claim in self.standing if claim.signal != signal]

    def section_changed(self, section: str, occupied: bool, now_ms: int) -> None:
        for claim in self.standing:
            for index, stretch in enumerate(claim.ahead):
                if stretch.section != section:
                    continue
                if occupied:
                    if not claim.entered:
                        self.just_entered.append(claim)
                    stretch.visited = claim.entered = True
                    if claim.release_due_ms is not None and now_ms < claim.release_due_ms:
                        claim.release_due_ms = None
                if index:
                    self._note_passage(claim.ahead[index - 1], stretch, now_ms)
                if index + 1 < len(claim.ahead):
                    self._note_passage(stretch, claim.ahead[index + 1], now_ms)

    def _note_passage(self, one: ClaimedStretch, following: ClaimedStretch, now_ms: int) -> None:
        """Marks a section as passed: occupied, next occupied, then clear.

        Reports close in time may come in either order.
        """
        here, just_now_ms = self._picture[one.section], now_ms - self._tolerance_ms
        if one.visited and here.state == "clear" and here.since_ms >= just_now_ms:
            there = self._picture[following.section]
            if there.state == "occupied" or (following.visited and there.since_ms >= just_now_ms):
                one.passed = True

    def release_counted(self, signal: str, now_ms: int) -> None:
        for claim in self.standing:
            if claim.signal == signal:
                delayed = self._train_in(claim) or self._train_before(claim, set())
                due_ms = now_ms + self._delay_ms if delayed else now_ms
                claim.release_due_ms = min(due_ms, claim.release_due_ms or due_ms)

    def _train_in(self, claim: Claim) -> bool:
        stretches = claim.ahead[:-1] if claim.shunting else claim.ahead
        return any(self._occupied(stretch.section) for stretch in stretches)

    def _train_at_signal(self, claim: Claim) -> bool:
        at = self._layout.signals[claim.signal].at
        return not claim.shortened and self._occupied(self._layout.track.section_at(at))

    def _train_before(self, claim: Claim, visited: set[str]) -> bool:
        """Whether a train is on a claim's approach.

        The approach takes in any claim that leads to the signal, and that claim's approach.
        """
        if claim.shortened or claim.signal in visited:
            return False
        return self._train_at_signal(claim) or any(
            self._train_in(rear) or self._train_before(rear, visited | {claim.signal})
            for rear in self.standing
            if rear.end_signal == claim.signal
        )

    def review(self, now_ms: int) -> list[Hazard]:
        """Drops what is rightly over, and returns what has been let go too soon."""
        hazards: list[Hazard] = []
        for claim in list(self.standing):
            while claim.ahead[0].passed:
                del claim.ahead[0]
                claim.shortened = True
            if self._is_over(claim, now_ms):
                self.standing.remove(claim)
                continue
            if broken := self._first_released(claim, claim.ahead):
                hazards.append(broken)
            elif claim.overlap and (broken := self._first_released(claim, claim.overlap)):
                # S5: the route onward may take the overlap only while no train needs it.
                if self._train_in(claim) or self._train_at_signal(claim):
                    hazards.append(broken)
                else:
                    claim.overlap = []
        return hazards

    def _is_over(self, claim: Claim, now_ms: int) -> bool:
        if claim.withdrawn_ms is None and self._picture[claim.signal].state not in ROUTED:
            claim.withdrawn_ms = now_ms
        if len(claim.ahead) == 1 and (claim.shortened or claim.entered):
            return True
        if claim.withdrawn_ms is None and not claim.entered:
            return False
        if claim.release_due_ms is not None and claim.release_due_ms <= now_ms:
            return True
        if claim.entered or not self._first_released(claim, claim.ahead):
            return False
        waited_ms = now_ms - (claim.withdrawn_ms or 0)
        return waited_ms >= self._delay_ms or not self._train_before(claim, set())

    def _first_released(self, claim: Claim, stretches: list[ClaimedStretch]) -> Hazard | None:
        picture = self._picture
        for stretch in stretches:
            for name in stretch.holds:
                seen = picture[name]
                if seen.locked is False or seen.state in _RELEASED_STATES:
                    return self._hazard(claim.signal, name, stretch.section)
        return None

    def _hazard(self, signal: str, name: str, section: str) -> Hazard:
        under = self._occupied(section)
        code: Code = "released_under_train" if under else "released_ahead_of_train"
        when = "with a train on" if under else "before a train has passed"
        what = f"{self._layout.elements[name]} {name}"
        return Hazard(
            code, signal, name, f"The route from {signal} lets go of {what} {when} {section}"
        )

    def _occupied(self, section: str) -> bool:
        return self._picture[section].state == "occupied"
