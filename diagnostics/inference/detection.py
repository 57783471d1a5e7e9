"""Finds false occupations, lost trains and signals passed at Stop, from how movements behave."""

from collections.abc import Iterator

from msgspec import Struct

from diagnostics.inference.occupations import OccupationCheck
from diagnostics.inference.signals import SignalCheck
from diagnostics.inference.suspicions import Check, Suspected, seconds
from diagnostics.trains.follower import Follower
from diagnostics.trains.movements import TOO_BRIEF_MS, Approach, Movement, Observer, Step
from interlocking.checking.monitor.picture import PROCEED

# A track relay may be slow to pick up, and a short section clear before the one behind it.
_LEFT_BEHIND_MS = 10_000
# At the edge of the log anything may come and go, but not so often with such short pauses.
_BOBS, _BOB_PAUSE_MS = 3, 60_000


class Bobbing(Struct):
    """A run of occupations of an edge section that went nowhere."""

    first_ms: int
    position: int
    last_ms: int = 0
    count: int = 0
    brief: int = 0


class DetectionCheck(Check, Observer):
    def watch(
        self,
        follower: Follower,
        bobbing: dict[str, Bobbing],
        signals: SignalCheck,
        occupations: OccupationCheck,
    ) -> None:
        self._follower, self._bobbing = follower, bobbing
        self._signals, self._occupations = signals, occupations
        self._settling_ms = round(self.settings.neighbours_clear_s * 1000)
        self._occupied_ms = round(self.settings.occupied_s * 1000)
        follower.observer = self
        self.picture.on_timer("bobbing", self._bobbing_over)

    def entered(self, train: Movement, step: Step) -> None:
        if step.signal:
            self._signals.passed(train, step)

    def left(self, movement: Movement, step: Step) -> None:
        self._occupations.left(movement, step)
        if movement.origin == "edge" and len(movement.steps) == 1 and step.is_timed:
            self._went_nowhere(step)

    def proved(self, occupation: Movement, approach: Approach) -> None:
        self.found.extend(self._passed_at_stop(occupation, approach))

    def disproved(self, occupation: Movement, step: Step) -> None:
        self.found.extend(self._without_train(occupation, step))

    def withdrawn(self, train: Movement, step: Step) -> None:
        assert step.left_ms is not None
        signal = step.signal if step.signal and step.signal.aspect in PROCEED else None
        is_brief = step.left_ms - step.entered_ms < TOO_BRIEF_MS
        if train.is_doubtful or not step.is_timed or not (signal or is_brief):
            return
        if not train.is_proved and len(train.steps) == 1 and not signal:
            # What seemed to be a train at the edge may have been a failure too.
            return
        self.found.append(self._false_occupation(train, step, "ahead"))
        if signal and train.body:
            self._signals.dropped_by(signal.signal, train.body[-1], step)

    def found_again(self, train: Movement, section: str | None) -> None:
        self.found.extend(self._lost(train, section, self.picture.now_ms))

    def standing(self) -> Iterator[Suspected]:
        """What holds unless the movements that are under way explain it."""
        now_ms = self.picture.now_ms
        for _, movement in sorted(self._follower.movements.items()):
            if movement.missing and movement.is_proved:
                yield from self._lost(movement, None, now_ms)
            elif movement.is_proved or movement.origin == "edge":
                continue
            elif self._may_have_passed(movement):
                yield from self._passed_at_stop(movement, movement.approaches[0])
            elif now_ms - movement.steps[0].entered_ms >= self._settling_ms:
                for step in movement.steps:
                    yield from self._without_train(movement, step)
        for name in sorted(self._bobbing):
            yield from self._bobbed(name)

    def _may_have_passed(self, occupation: Movement) -> bool:
        """Whether a train that was heading for a signal at Stop is still at that signal."""
        if not (occupation.body and occupation.approaches):
            return False
        approach = occupation.approaches[0]
        return (
            self._is_still_there(approach)
            and (approach.is_forward or approach.section in self.topology.stabling)
            and bool(approach.signal and approach.signal.barred_ms is not None)
            and not self._follower.was_called_on(approach, occupation)
        )

    def _is_still_there(self, approach: Approach) -> bool:
        train = self._follower.movements.get(approach.train)
        return bool(train and approach.section in train.body)

    def _passed_at_stop(self, occupation: Movement, approach: Approach) -> Iterator[Suspected]:
        step, signal = occupation.steps[0], approach.signal
        if signal is None or signal.barred_ms is None:
            return
        shown = self.reported[signal.signal]
        # The signal's own change may be reported a moment after the train.
        cleared_ms = shown.stop_until_ms if shown.stop_from_ms else None
        is_late = (
            cleared_ms is not None and 0 <= cleared_ms - step.entered_ms <= self.picture.delay_ms
        )
        ended_ms = self.picture.now_ms if step.left_ms is None else step.left_ms
        is_resumed = occupation.id == approach.train
        if is_late or (ended_ms - step.entered_ms <= self._occupied_ms and not is_resumed):
            return
        yield self.suspect(
            *(signal.signal, "passed_at_stop", "passed", (step.entered_ms, step.entered_ms)),
            step.position,
            (approach.section, signal.signal, step.section),
            behind=approach.section,
            ahead=step.section,
            stop_s=seconds(signal.barred_ms),
        )

    def _without_train(self, occupation: Movement, step: Step) -> Iterator[Suspected]:
        """The finding for an occupation that has not moved as a train does."""
        is_at_edge = occupation.origin == "edge" or self.picture.is_edge(step.section)
        if is_at_edge or occupation.is_doubtful:
            return
        is_over = step.left_ms is not None
        length_ms = (step.left_ms or self.picture.now_ms) - step.entered_ms
        if occupation.origin == "left":
            has_vanished = occupation.missing is step
            if step is not occupation.steps[0] or length_ms < _LEFT_BEHIND_MS:
                return
            if has_vanished and occupation.is_shunting(step.entered_ms):
                yield from self._lost(occupation, None, self.picture.now_ms)
            elif has_vanished or not occupation.may_be_vehicles:
                yield self._false_occupation(occupation, step, "left")
        elif occupation.origin == "nowhere":
            yield self._false_occupation(occupation, step, "nowhere")
        elif approaches := occupation.approaches:
            signal = approaches[0].signal
            is_barred = bool(signal and signal.barred_ms is not None)
            # A shunting movement that no signal governs may go in and come out again.
            may_be_train = not is_barred and any(
                each.is_passable and self._is_still_there(each) for each in approaches
            )
            if not may_be_train or (is_over and length_ms < TOO_BRIEF_MS):
                reason = "at_signal" if is_barred and approaches[0].is_forward else "beside"
                yield self._false_occupation(occupation, step, reason)

    def _false_occupation(self, movement: Movement, step: Step, reason: str) -> Suspected:
        return self.suspect(
            *(step.section, "false_occupation", reason, (step.entered_ms, step.left_ms)),
            step.position,
            self._around(step.section),
            also=self._near(movement),
        )

    def _lost(self, train: Movement, found_in: str | None, now_ms: int) -> Iterator[Suspected]:
        step = train.missing
        assert step and step.left_ms is not None
        is_back = found_in == step.section
        has_jumped = found_in not in (None, step.section, *self.topology.neighbours[step.section])
        allowed_ms = self._occupied_ms if is_back else self._settling_ms
        if now_ms - step.left_ms <= allowed_ms and not has_jumped:
            return
        if train.is_doubtful or (self.picture.is_edge(step.section) and not is_back):
            return
        if is_back and self.picture.is_edge(step.section):
            # It may have left, and another come.
            return
        finding = self.suspect(
            *(step.section, "train_lost", "found" if found_in else "lost"),
            (step.left_ms, now_ms if found_in else step.left_ms),
            train.missing_position,
            (*self._around(step.section), *filter(None, [found_in])),
            also=self._near(train),
        )
        if found_in:
            finding.details |= {"ahead": found_in, "length_s": seconds(now_ms - step.left_ms)}
        yield finding

    def _around(self, section: str) -> list[str]:
        neighbours = self.topology.neighbours[section]
        return [*neighbours[:1], section, *neighbours[1:]]

    def _near(self, movement: Movement) -> list[str]:
        """The sections whose timing decided what this movement was taken for."""
        steps = movement.steps[-3:] if movement.is_train else movement.steps
        return [name for step in steps for name in self._around(step.section)]

    def _went_nowhere(self, step: Step) -> None:
        name, now_ms = step.section, self.picture.now_ms
        run = self._bobbing.setdefault(name, Bobbing(step.entered_ms, step.position))
        run.last_ms, run.count = now_ms, run.count + 1
        run.brief += now_ms - step.entered_ms < TOO_BRIEF_MS
        self.picture.start_timer("bobbing", name, now_ms + _BOB_PAUSE_MS)

    def _bobbing_over(self, name: str) -> None:
        self.found.extend(self._bobbed(name))
        del self._bobbing[name]

    def _bobbed(self, name: str) -> Iterator[Suspected]:
        run = self._bobbing[name]
        if run.count >= _BOBS and run.brief >= _BOBS - 1:
            yield self.suspect(
                *(name, "false_occupation", "bobbing", (run.first_ms, run.last_ms)),
                run.position,
                self._around(name),
                count=run.count,
            )
