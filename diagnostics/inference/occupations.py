"""Finds trains that are too fast, and occupations far too short or long for their section."""

from collections.abc import Iterator

from diagnostics.inference.suspicions import Check, Suspected, seconds
from diagnostics.trains.follower import Follower
from diagnostics.trains.movements import TOO_BRIEF_MS, Movement, Step
from diagnostics.trains.topology import Way

# What is usual is learnt from so many of a section's latest trains, and from no fewer than half.
_LEARNT_FROM = 40
# At such a speed it is the detection that is wrong.
_NO_TRAIN_KMH = 400
# Any train may stand for a few minutes.
_LEAST_EXCESS_MS = 5 * 60_000


class OccupationCheck(Check):
    def watch(self, follower: Follower, lengths_ms: dict[str, list[int]]) -> None:
        self._follower, self._lengths_ms = follower, lengths_ms

    def left(self, movement: Movement, step: Step) -> None:
        assert step.left_ms is not None
        self.found.extend(self._too_long(movement, step, step.left_ms))
        if not (movement.is_proved and step.is_timed) or movement.is_doubtful:
            return
        place = movement.steps.index(step)
        before = movement.steps[place - 1] if place else None
        after = next(iter(movement.steps[place + 1 :]), None)
        way = before and after and self._way(before, step, after)
        if way and before and after:
            self._check_speed(way, before, step, after)
        length_ms = step.left_ms - step.entered_ms
        self._check_short(movement, step, length_ms, way or None, is_handed_on=bool(after))
        lengths_ms = self._lengths_ms.setdefault(step.section, [])
        # A wait at a signal says nothing of the section.
        waits_ms = (each.signal.held_ms for each in movement.steps[place + 1 :] if each.signal)
        lengths_ms.append(
            max(length_ms - sum(waits_ms), (step.left_ms - after.entered_ms) if after else 0)
        )
        del lengths_ms[:-_LEARNT_FROM]

    def standing(self, heard_ms: dict[str, int]) -> Iterator[Suspected]:
        """A section is known to stay occupied only for as long as its source is heard."""
        for _, movement in sorted(self._follower.movements.items()):
            for name in movement.body:
                until_ms = heard_ms.get(self.reported[name].source, 0)
                yield from self._too_long(movement, movement.step_in(name), until_ms)

    def _usual_ms(self, section: str) -> tuple[int, int] | None:
        """Between which lengths eight in ten of its occupations lie."""
        lengths_ms = sorted(self._lengths_ms.get(section, ()))
        if (tenth := len(lengths_ms) // 10) < _LEARNT_FROM // 20:
            return None
        return lengths_ms[tenth], lengths_ms[-1 - tenth]

    def _way(self, before: Step, step: Step, after: Step) -> Way | None:
        if not self.topology.layout.lengths_known:
            return None
        ways = self.topology.ways[step.section].get(after.section, ())
        taken = [each for each in ways if each.behind == before.section]
        return min(taken, key=lambda each: each.least_s, default=None)

    def _check_speed(self, way: Way, before: Step, step: Step, after: Step) -> None:
        taken_ms = after.entered_ms - step.entered_ms
        allowed_ms = way.least_s * 1000 / (1 + self.settings.overspeed_percent / 100)
        # The loggers' delay counts in the driver's favour.
        if not after.is_timed or taken_ms + self.picture.delay_ms >= allowed_ms:
            return
        if way.length_m * 3600 >= _NO_TRAIN_KMH * taken_ms:
            return
        # If the next section failed ahead of the train, its tail shows how slow it really was.
        if before.left_ms is None or (step.left_ms or 0) - before.left_ms > way.least_s * 1500:
            return
        self.found.append(
            self.suspect(
                *(step.section, "overspeed", "overspeed", (after.entered_ms, after.entered_ms)),
                after.position,
                (before.section, step.section, after.section),
                length_m=round(way.length_m),
                length_s=seconds(taken_ms),
                speed_kmh=round(way.length_m * 3600 / taken_ms),
                limit_kmh=round(way.length_m * 3.6 / way.least_s),
            )
        )

    def _check_short(
        self, train: Movement, step: Step, length_ms: int, way: Way | None, *, is_handed_on: bool
    ) -> None:
        usual_ms = self._usual_ms(step.section)
        if usual_ms is None or length_ms * self.settings.occupation_factor >= usual_ms[0]:
            return
        # A light engine is quick, and so is the one train that does not call at a platform.
        is_possible = (
            length_ms >= way.least_s * 1000 if way else step.section in self.topology.stabling
        )
        if not (is_possible and is_handed_on) and not train.is_shunting(step.entered_ms):
            span = step.entered_ms, step.left_ms
            self.found.append(
                self._unusual("occupation_too_short", step, span, length_ms, usual_ms)
            )

    def _too_long(self, movement: Movement, step: Step, until_ms: int) -> Iterator[Suspected]:
        name, since_ms = step.section, step.entered_ms
        if movement.parent and step.left_ms is not None and movement.body == [name]:
            # It stayed occupied behind a train, and no other train came out of it.
            is_lasting = until_ms - since_ms > TOO_BRIEF_MS
            since_ms = self.reported[name].before_ms if is_lasting else since_ms
        if until_ms - since_ms < _LEAST_EXCESS_MS or name in self.topology.stabling:
            return
        if not movement.is_train or movement.is_doubtful or movement.is_shunting(since_ms):
            return
        if (usual_ms := self._usual_ms(name)) is None or self._was_held(movement, step):
            return
        limit_ms = max(
            usual_ms[1] * self.settings.occupation_factor, usual_ms[1] + _LEAST_EXCESS_MS
        )
        if until_ms - since_ms > limit_ms:
            span = since_ms + round(limit_ms), step.left_ms
            yield self._unusual("occupation_too_long", step, span, round(limit_ms), usual_ms)

    def _was_held(self, movement: Movement, step: Step) -> bool:
        """Whether a signal at Stop kept the train there."""
        later = movement.steps[movement.steps.index(step) + 1 :]
        if any(each.signal and (each.signal.held_ms or not each.is_timed) for each in later):
            return True
        if not movement.body or (step.left_ms is not None and not later):
            return False
        head = movement.body[-1]
        ways = (own[0] for to, own in self.topology.ways[head].items() if to != movement.behind)
        for name in (signal for way in ways for signal in way.signals):
            shown = self.reported[name]
            if shown.stop_from_ms and (shown.stop_until_ms or step.entered_ms) >= step.entered_ms:
                return True
        return False

    def _unusual(
        self,
        code: str,
        step: Step,
        span: tuple[int, int | None],
        length_ms: int,
        usual_ms: tuple[int, int],
    ) -> Suspected:
        return self.suspect(
            *(step.section, code, code, span, step.position),
            (step.section, *self.topology.neighbours[step.section]),
            length_s=seconds(length_ms),
            least_s=seconds(usual_ms[0]),
            most_s=seconds(usual_ms[1]),
        )
