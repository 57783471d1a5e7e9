"""S12, S15: the track that a signal has promised stays the train's after it returns to Stop."""

from collections.abc import Iterator
from itertools import groupby, pairwise

from msgspec import Struct

from diagnostics.safety.monitor.authority import Authority
from diagnostics.safety.monitor.hazards import Code, Hazard
from diagnostics.safety.monitor.picture import ROUTED, Picture
from diagnostics.safety.monitor.walk import Walker, Way
from interlocking.layout.model import Layout


class Stretch(Struct):
    """A section of a claim, with the points, derailers and crossings that go with it."""

    section: str
    holds: list[str]
    visited: bool = False
    passed: bool = False


class Claim(Struct):
    """`ahead` is what no train has passed in the right sequence; the destination comes last."""

    signal: str
    end_signal: str | None
    shunting: bool
    ahead: list[Stretch]
    overlap: list[Stretch]
    entered: bool = False
    shortened: bool = False
    withdrawn_ms: int | None = None  # when its signal stopped permitting it
    release_due_ms: int | None = None


def claim_for(authority: Authority, layout: Layout, picture: Picture) -> Claim:
    """It reaches as far as the sections are reported locked, which may be nowhere."""
    walker = Walker(layout, picture)
    flanks = authority.flanks
    # A point that two flanks want in different positions is locked by chance, if at all.
    torn = {name for flank in flanks.values() for name in flank.passed}

    def stretches(way: Way) -> Iterator[Stretch]:
        for section, passages in groupby(way.passages, lambda p: layout.pieces[p.piece].section):
            if not picture[section].locked:
                return
            names = set()
            for passage in passages:
                names |= {name for name, _ in walker.machines(passage)}
                names |= flanks[passage].guards - torn if passage in flanks else set()
            crossings = [name for name, road in authority.crossings() if road == section]
            yield Stretch(section, sorted(n for n in names if picture[n].locked) + crossings)

    ahead = list(stretches(authority.way))
    return Claim(
        signal=authority.signal,
        end_signal=authority.way.signal if len(ahead) == len(authority.way.sections) else None,
        shunting=authority.aspect == "shunt",
        ahead=_folded(ahead[:-1]) + ahead[-1:],
        overlap=list(stretches(authority.overlap)),
    )


def _folded(stretches: list[Stretch]) -> list[Stretch]:
    """A long train never clears a section that its way comes back to, so all between is one."""
    folded: list[Stretch] = []
    for stretch in stretches:
        sections = [earlier.section for earlier in folded]
        if stretch.section in sections:
            start = sections.index(stretch.section)
            stretch.holds += [name for s in folded[start:] for name in (s.section, *s.holds)]
            del folded[start:]
        folded.append(stretch)
    return folded


class Claims:
    def __init__(
        self, layout: Layout, picture: Picture, standing: list[Claim], tolerance_ms: int
    ) -> None:
        self._layout = layout
        self._picture = picture
        self._tolerance_ms = tolerance_ms
        self._delay_ms = round(layout.settings.release_delay_s * 1000) - tolerance_ms
        self.standing = standing

    def grant(self, claim: Claim) -> None:
        """It replaces what the signal promised before, unless a train is well on its way there."""
        kept = [old for old in self.standing if old.signal != claim.signal or old.shortened]
        self.standing[:] = [*kept, claim]

    def forget(self, signal: str) -> None:
        self.standing[:] = [claim for claim in self.standing if claim.signal != signal]

    def section_changed(self, section: str, now_ms: int) -> None:
        occupied = self._picture.occupied(section)
        for claim in self.standing:
            for index, stretch in enumerate(claim.ahead):
                if stretch.section != section:
                    continue
                if occupied:
                    stretch.visited = claim.entered = True
                    if claim.release_due_ms is not None and now_ms < claim.release_due_ms:
                        claim.release_due_ms = None
                self._note_passage(claim.ahead[max(index - 1, 0) : index + 2], now_ms)

    def _note_passage(self, stretches: list[Stretch], now_ms: int) -> None:
        """Occupied, next occupied, then clear; reports close in time may come in either order."""
        for one, following in pairwise(stretches):
            here, there = self._picture[one.section], self._picture[following.section]
            just_cleared = here.state == "clear" and now_ms - here.since_ms <= self._tolerance_ms
            just_left = following.visited and now_ms - there.since_ms <= self._tolerance_ms
            if one.visited and just_cleared and (there.state == "occupied" or just_left):
                one.passed = True

    def release_counted(self, signal: str, now_ms: int) -> None:
        for claim in self.standing:
            if claim.signal == signal:
                delayed = self._train_in(claim) or self._train_before(claim, set())
                due_ms = now_ms + self._delay_ms if delayed else now_ms
                claim.release_due_ms = min(due_ms, claim.release_due_ms or due_ms)

    def _train_in(self, claim: Claim) -> bool:
        stretches = claim.ahead[:-1] if claim.shunting else claim.ahead
        return any(self._picture.occupied(stretch.section) for stretch in stretches)

    def _train_at_signal(self, claim: Claim) -> bool:
        at = self._layout.signals[claim.signal].at
        return not claim.shortened and self._picture.occupied(self._layout.track.section_at(at))

    def _train_before(self, claim: Claim, visited: set[str]) -> bool:
        """The approach takes in any claim that leads to the signal, and that claim's approach."""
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
            if broken := list(self._let_go(claim, claim.ahead)):
                hazards += broken
            elif broken := list(self._let_go(claim, claim.overlap)):
                # S5: the route onward may take the overlap only while no train needs it.
                if self._train_in(claim) or self._train_at_signal(claim):
                    hazards += broken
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
        if claim.entered or not any(self._let_go(claim, claim.ahead)):
            return False
        waited_ms = now_ms - (claim.withdrawn_ms or 0)
        return waited_ms >= self._delay_ms or not self._train_before(claim, set())

    def _let_go(self, claim: Claim, stretches: list[Stretch]) -> Iterator[Hazard]:
        for stretch in stretches:
            under = self._picture.occupied(stretch.section)
            code: Code = "released_under_train" if under else "released_ahead_of_train"
            for name in (stretch.section, *stretch.holds):
                seen = self._picture[name]
                if seen.locked is False or seen.state in ("moving", "raising", "open"):
                    when = "with a train on" if under else "before a train has passed"
                    text = (
                        f"The route from {claim.signal} lets go of {self._layout.elements[name]} "
                        f"{name} {when} {stretch.section}"
                    )
                    yield Hazard(code, claim.signal, name, text)
                    return
