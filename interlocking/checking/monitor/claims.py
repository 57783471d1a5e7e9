"""Checks that the track a signal has promised stays the train's after it returns to Stop (S12,
S15, S18)."""

from msgspec import Struct
from msgspec.structs import replace

from interlocking.checking.monitor.approach import outer_approach
from interlocking.checking.monitor.hazards import Code, Hazard, SuspectedHazards
from interlocking.checking.monitor.picture import ROUTED, Picture
from interlocking.layout.model import Layout

_RELEASED_STATES = frozenset(("moving", "raising", "open"))


class ClaimedStretch(Struct, gc=False):
    """A section of a claim. It holds itself, and its points, derailers and crossings."""

    section: str
    holds: tuple[str, ...]
    visited: bool = False
    passed: bool = False
    failed: bool = False  # it has read occupied because of a fault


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
    call_on: bool = False
    last_m: float = 0.0  # the length of its destination
    approached: bool = False  # a train was on the outer approach while its signal permitted it
    stopped_ms: int | None = None  # when its train will have stopped in the destination (S5)


class FreshClear(Struct):
    """A track circuit that a train seems to have left, until its clear has lasted (S12)."""

    signal: str
    section: str
    until_ms: int


class Claims:
    """The claims that stand, followed as trains pass and routes are released."""

    def __init__(
        self,
        layout: Layout,
        picture: Picture,
        suspected: SuspectedHazards,
        standing: list[Claim],
        fresh_clears: list[FreshClear],
    ) -> None:
        self._layout = layout
        self._picture = picture
        self._suspected = suspected
        self._tolerance_ms = suspected.tolerance_ms
        self._approaches: dict[str, list[tuple[str, str]]] = {}
        self.standing = standing
        self.fresh_clears = fresh_clears
        self.just_entered: list[Claim] = []

    def delay_ms(self, claim: Claim) -> int:
        own_s = self._layout.signals[claim.signal].release_delay_s
        return round((own_s or self._layout.settings.release_delay_s) * 1000) - self._tolerance_ms

    def grant(self, claim: Claim) -> None:
        """Adds a claim in place of the signal's earlier one, unless a train is well on its way
        there."""
        kept = [
            old
            for old in self.standing
            if old.signal != claim.signal or old.shortened or claim.call_on > old.call_on
        ]
        ahead = [
            ClaimedStretch(each.section, each.holds, claim.call_on and self._occupied(each.section))
            for each in claim.ahead
        ]
        self.standing[:] = [*kept, replace(claim, ahead=ahead)]

    def forget(self, signal: str) -> None:
        self.standing[:] = [claim for claim in self.standing if claim.signal != signal]

    def section_changed(self, section: str, occupied: bool, now_ms: int) -> None:
        failed = self._picture[section].failed
        if occupied and not failed and self.fresh_clears:
            self._check_fresh_clears(section, now_ms)
        for claim in self.standing:
            for index, stretch in enumerate(claim.ahead):
                if stretch.section != section:
                    continue
                if failed:
                    stretch.failed = True
                elif occupied:
                    self._note_visit(claim, stretch, now_ms)
                if index:
                    self._note_passage(claim.ahead[index - 1], stretch, now_ms)
                if index + 1 < len(claim.ahead):
                    self._note_passage(stretch, claim.ahead[index + 1], now_ms)

    def _note_visit(self, claim: Claim, stretch: ClaimedStretch, now_ms: int) -> None:
        if not claim.entered:
            self.just_entered.append(claim)
        stretch.visited = claim.entered = True
        if claim.release_due_ms is not None and now_ms < claim.release_due_ms:
            claim.release_due_ms = None
        if claim.overlap and stretch is claim.ahead[-1]:
            stopping_s = claim.last_m * 3.6 / self._layout.settings.stopping_speed_kmh + 10
            claim.stopped_ms = now_ms + int(stopping_s * 1000) - self._tolerance_ms

    def _check_fresh_clears(self, section: str, now_ms: int) -> None:
        """Finds a section that was unlocked when its track circuit had only lost the train."""
        seen = self._picture[section]
        for clear in self.fresh_clears:
            if clear.section == section and now_ms < clear.until_ms and seen.locked is False:
                self._suspected.note(self._hazard(clear.signal, section, section), *seen.reported)

    def _note_passage(self, one: ClaimedStretch, following: ClaimedStretch, now_ms: int) -> None:
        """Marks a section as passed: occupied, next occupied, then clear.

        Reports close in time may come in either order.
        """
        here, just_now_ms = self._picture[one.section], now_ms - self._tolerance_ms
        # A failed section shows nothing, but a train in the next one has come over it.
        was_entered = one.visited or (one.failed and following.visited)
        if was_entered and here.state == "clear" and here.since_ms >= just_now_ms:
            there = self._picture[following.section]
            if there.state == "occupied" or (following.visited and there.since_ms >= just_now_ms):
                one.passed = True

    def release_counted(self, signal: str, now_ms: int) -> None:
        self.fresh_clears[:] = [clear for clear in self.fresh_clears if clear.signal != signal]
        for claim in self.standing:
            # No event tells whose route it is that has cleared a signal which routes may pass.
            if claim.signal == signal or self._layout.signals[claim.signal].passable:
                delayed = self._train_in(claim) or self._train_before(claim, set())
                due_ms = now_ms + self.delay_ms(claim) if delayed else now_ms
                claim.release_due_ms = min(due_ms, claim.release_due_ms or due_ms)

    def _train_in(self, claim: Claim) -> bool:
        stretches = claim.ahead[:-1] if claim.shunting else claim.ahead
        return any(self._occupied(stretch.section) for stretch in stretches)

    def _train_at_signal(self, claim: Claim) -> bool:
        at = self._layout.signals[claim.signal].at
        return not claim.shortened and self._occupied(self._layout.track.section_at(at))

    def _train_further_out(self, claim: Claim) -> bool:
        """Whether a train is coming that has seen the signal's warning, or could have."""
        if claim.withdrawn_ms is not None and not claim.approached:
            return False
        if claim.signal not in self._approaches:
            self._approaches[claim.signal] = outer_approach(self._layout, claim.signal)
        for section, nearer in self._approaches[claim.signal]:
            seen = self._picture[section]
            if seen.state == "occupied" and not seen.failed and nearer not in seen.came_from:
                return True
        return False

    def _train_before(self, claim: Claim, visited: set[str]) -> bool:
        """Whether a train is on a claim's approach.

        The approach takes in any claim that leads to the signal, and that claim's approach.
        """
        if claim.shortened or claim.signal in visited:
            return False
        if self._train_at_signal(claim) or self._train_further_out(claim):
            return True
        return any(
            self._train_in(rear) or self._train_before(rear, visited | {claim.signal})
            for rear in self.standing
            if rear.end_signal == claim.signal and not rear.call_on
        )

    def review(self, now_ms: int) -> list[Hazard]:
        """Drops what is rightly over, and returns what has been let go too soon."""
        hazards: list[Hazard] = []
        for claim in list(self.standing):
            while claim.ahead[0].passed:
                self._note_clear(claim, claim.ahead.pop(0).section, now_ms)
                claim.shortened = True
            if self._is_over(claim, now_ms):
                self.standing.remove(claim)
                continue
            if broken := self._first_released(claim, claim.ahead):
                hazards.append(broken)
            elif claim.overlap and (broken := self._first_released(claim, claim.overlap)):
                # S5: the route onward may take the overlap only while no train needs it.
                has_stopped = claim.stopped_ms is not None and claim.stopped_ms <= now_ms
                if not has_stopped and (self._train_in(claim) or self._train_at_signal(claim)):
                    hazards.append(broken)
                else:
                    claim.overlap = []
        return hazards

    def _note_clear(self, claim: Claim, section: str, now_ms: int) -> None:
        layout, seen = self._layout, self._picture[section]
        on_circuit = layout.sections[section].detection != "axle_counter"
        if on_circuit and claim.release_due_ms is None and seen.state == "clear":
            proving_ms = round(layout.settings.clear_proving_s * 1000)
            # Its time is known only while it is within the reporting delay.
            if seen.since_ms >= now_ms - self._tolerance_ms:
                lasting = [clear for clear in self.fresh_clears if clear.until_ms > now_ms]
                clear = FreshClear(claim.signal, section, seen.since_ms + proving_ms)
                self.fresh_clears[:] = [*lasting, clear]

    def _is_over(self, claim: Claim, now_ms: int) -> bool:
        shown = self._picture[claim.signal].state
        if claim.withdrawn_ms is None and (
            shown != "call_on" if claim.call_on else shown not in ROUTED
        ):
            claim.approached = self._train_further_out(claim)
            claim.withdrawn_ms = now_ms
        # A driver who has not passed a call-on can still stop at it.
        if claim.call_on and claim.withdrawn_ms is not None and not claim.entered:
            return True
        if len(claim.ahead) == 1 and (claim.shortened or claim.entered):
            return True
        if claim.withdrawn_ms is None and not claim.entered:
            return False
        if claim.release_due_ms is not None and claim.release_due_ms <= now_ms:
            return True
        if claim.entered or not self._first_released(claim, claim.ahead):
            return False
        waited_ms = now_ms - (claim.withdrawn_ms or 0)
        return waited_ms >= self.delay_ms(claim) or not self._train_before(claim, set())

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
