"""Follows movements from section to section, by nothing but the order of the occupations.

Every occupation belongs to a movement. One that a train was expected to cause is that train's at
once. Any other is a movement of its own, which proves to be a train only by moving like one.
"""

from collections.abc import Callable

from msgspec.structs import replace

from diagnostics.trains.joints import Claim, Joints
from diagnostics.trains.movements import (
    TOO_BRIEF_MS,
    Approach,
    Ending,
    FollowerState,
    Movement,
    Observer,
    Origin,
    Step,
)
from diagnostics.trains.picture import Picture
from interlocking.checking.monitor.picture import PERMITTING, PROCEED

# A train that has vanished is looked for so long, and so many sections away.
_SEARCH_MS, _SEARCH_SECTIONS = 10 * 60_000, 3
_SHUNTING_MS = 30 * 60_000
# Nobody uncouples vehicles in less.
_UNCOUPLING_MS = 90_000
# A section that has cleared ahead of a train is judged once the train has had this long to act.
_WITHDRAWN_MS = 30_000
# Sections that fail together do so within this time. A train takes longer over three.
_TOGETHER_MS = 2_000
# An occupation that has not moved on within this time is no running train.
_MOVES_ON_MS = 3 * 60_000
# A shunting engine may work all day, and its passage is then kept in parts.
_MOST_STEPS = 200


class Follower:
    """`finished` is given each train whose passage has ended."""

    def __init__(
        self,
        picture: Picture,
        state: FollowerState,
        finished: Callable[[Movement, Ending], None],
        *,
        settling_ms: int,
        stop_shown_ms: int,
    ) -> None:
        self.observer = Observer()
        self.movements, self._owners = state.movements, state.owners
        self._picture, self._neighbours = picture, picture.topology.neighbours
        self._joints = Joints(picture, stop_shown_ms)
        self._finished = finished
        self._settling_ms = settling_ms
        picture.on_timer("missing", self._still_missing)
        picture.on_timer("search", self._give_up)
        picture.on_timer("withdrawn", self._still_withdrawn)

    def movements_in(self, section: str) -> list[Movement]:
        return [self.movements[id] for id in self._owners.get(section, ())]

    def numbered(self, section: str, number: str) -> None:
        present = self.movements_in(section)
        if present and all(each.number != number for each in present):
            min(present, key=lambda each: not each.is_train).number = number

    def occupied(self, name: str) -> None:
        claims = self._claims(name)
        best = claims[0] if claims else None
        if not self._picture.reported[name].before:
            # A first report tells that it is occupied, and not since when.
            if best and best.is_likely:
                self._extend(best.movement, best.approach, name)
            else:
                self._begin("edge", replace(self._joints.step(name), is_timed=False))
        elif self._given_back(name, claims):
            pass
        elif best and best.is_likely:
            self._extend(best.movement, best.approach, name)
            self._take_in_early(best.movement)
        elif train := self._missing_near(name):
            self._resume(train, self._joints.step(name))
        elif not self._spreads(claims, name):
            claims = [each for each in claims if each.movement.may_move]
            origin: Origin = "beside" if claims else "nowhere"
            step = self._joints.step(name)
            movement = self._begin("edge" if self._picture.is_edge(name) else origin, step)
            movement.approaches = [each.approach for each in claims]

    def cleared(self, name: str) -> None:
        present = self.movements_in(name)
        self._owners.pop(name, None)
        is_shared = any(len(each.body) > 1 and each.is_train for each in present)
        # Trains go first, since one may take over an occupation that is not proved.
        for movement in sorted(present, key=lambda each: not each.is_train):
            if movement.id not in self.movements or name not in movement.body:
                continue
            step, place = movement.step_in(name), movement.body.index(name)
            step.left_ms = self._picture.now_ms
            if len(movement.body) == 1:
                self._last_cleared(movement, step, is_shared)
                is_shared |= movement.is_train
            elif place == len(movement.body) - 1:
                self._head_cleared(movement, step)
            else:
                self._tail_cleared(movement, step, place)

    def end_all(self) -> None:
        """Ends every passage here, for when the layout changes."""
        for _, movement in sorted(self.movements.items()):
            self._finish(movement, "continued")

    def _claims(self, name: str) -> list[Claim]:
        claims = [
            self._joints.claim(self.movements[id], section, name, place)
            for section in self._neighbours[name]
            for place, id in enumerate(self._owners.get(section, ()))
        ]
        return sorted(claims, key=lambda each: each.rank) if len(claims) > 1 else claims

    def _begin(self, origin: Origin, step: Step) -> Movement:
        id = f"{self._picture.now_ms} {step.section}"
        while id in self.movements:
            id += "+"
        movement = self.movements[id] = Movement(id, origin, [step], [step.section])
        self._owners.setdefault(step.section, []).append(id)
        return movement

    def _add(self, movement: Movement, behind: str, step: Step) -> None:
        """Makes a section the head of a movement, which comes to it from `behind`."""
        body = movement.body
        if body and (behind != body[-1] or step.section == movement.behind):
            body.reverse()
            movement.reversed_ms = step.entered_ms
        if step.signal and step.signal.aspect == "shunt":
            movement.shunting_until_ms = step.entered_ms + _SHUNTING_MS
        elif step.signal and step.signal.aspect in PROCEED:
            movement.shunting_until_ms = 0
        body.append(step.section)
        movement.behind = behind
        movement.steps.append(step)
        self._owners.setdefault(step.section, []).append(movement.id)

    def _extend(self, train: Movement, approach: Approach, name: str) -> None:
        if train.withdrawn:
            self._judge_withdrawal(train)
        is_back = not approach.is_forward and self._picture.is_edge(approach.section)
        if is_back or len(train.steps) >= _MOST_STEPS:
            train = self._continue(train, "edge" if is_back else "known")
        step = self._joints.step(name, approach.signal)
        self._add(train, approach.section, step)
        self.observer.entered(train, step)

    def _continue(self, train: Movement, origin: Origin) -> Movement:
        """Ends a train's passage, and begins another in the sections where it is."""
        now_ms = self._picture.now_ms
        steps = [
            Step(name, now_ms, *self._last_report(name), is_timed=False) for name in train.body
        ]
        self._finish(train, "continued")
        following = self._begin(origin, steps[0])
        for step in steps[1:]:
            self._add(following, following.body[-1], step)
        following.behind = train.behind
        if origin == "known":
            following.is_proved, following.number = True, train.number
            following.shunting_until_ms = train.shunting_until_ms
        return following

    def _last_report(self, name: str) -> tuple[int, str]:
        reported = self._picture.reported[name]
        return reported.position, reported.source

    def _given_back(self, name: str, claims: list[Claim]) -> bool:
        """Gives a section that cleared only for a moment back to the movement that had it."""
        now_ms, cleared_ms = self._picture.now_ms, self._picture.reported[name].before_ms
        is_brief = now_ms - cleared_ms < self._settling_ms
        for _, movement, approach in claims:
            step = movement.withdrawn
            if step and step.section == name:
                is_barred = approach.signal and approach.signal.barred_ms is not None
                if not is_brief and not is_barred:
                    return False
                if not is_brief:
                    self.observer.withdrawn(movement, step)
                self._picture.stop_timer("withdrawn", movement.id)
                movement.withdrawn = step.left_ms = None
                self._add(movement, approach.section, step)
                return True
            if approach.section == movement.body[0]:
                step = next((each for each in movement.steps[::-1] if each.section == name), None)
                # One that lost the train before its head had gone on may yet find its tail.
                finds_tail = (
                    now_ms - _WITHDRAWN_MS
                    < cleared_ms
                    < movement.step_in(approach.section).entered_ms
                    and not claims[0].is_likely
                )
                if step and step.left_ms == cleared_ms and (is_brief or finds_tail):
                    self._reattach(movement, step)
                    for each in claims:
                        if each.movement.parent == movement.id and not each.movement.has_stepped:
                            self._remove(each.movement)
                            for section in reversed(each.movement.body):
                                self._reattach(movement, movement.step_in(section))
                    return True
        return False

    def _reattach(self, movement: Movement, step: Step) -> None:
        step.left_ms = None
        movement.body.insert(0, step.section)
        self._owners.setdefault(step.section, []).append(movement.id)

    def _take_in_early(self, train: Movement) -> None:
        """Takes the next section too, if the logger reported it just before this one."""
        head, since_ms = train.body[-1], self._picture.now_ms - self._picture.delay_ms
        for name in self._neighbours[head]:
            if name != train.behind and self._picture.reported[name].since_ms >= since_ms:
                for other in self.movements_in(name):
                    is_new = len(other.steps) == 1 and other.steps[0].entered_ms >= since_ms
                    if is_new and self._joints.claim(train, head, name, 0).is_likely:
                        self._take_over(train, head, other, name, since_ms)
                        return

    def _spreads(self, claims: list[Claim], name: str) -> bool:
        """Lets an occupation that is not proved grow, unless a train may have come from outside.

        If a train has come up to its far end, that train is running through a failure.
        """
        if (claim := next((each for each in claims if not each.movement.is_train), None)) is None:
            return False
        occupation, section = claim.movement, claim.approach.section
        far = occupation.body[0 if section == occupation.body[-1] else -1]
        beside = {each.train for each in occupation.approaches}
        for _, train, approach in self._claims(far):
            is_coming = train.is_train and approach.is_forward and approach.is_passable
            if is_coming and train.id not in beside and far not in train.body:
                self._take_over(train, approach.section, occupation, far, self._picture.now_ms + 1)
                if train.body[-1] == section:
                    self._add(train, section, self._joints.step(name))
                    return True
        is_old = self._picture.now_ms - occupation.steps[0].entered_ms > _MOVES_ON_MS
        is_young = occupation.origin == "nowhere" and not is_old
        if section not in occupation.body or not (occupation.may_move or is_young):
            return False
        if is_old and self._picture.is_edge(name):
            return False
        self._add(occupation, section, self._joints.step(name, claim.approach.signal))
        return True

    def _take_over(
        self, train: Movement, behind: str, other: Movement, first: str, since_ms: int
    ) -> None:
        """A train has run into sections that already read occupied.

        Those that became so from `since_ms` on were the train's doing. It shares the others.
        """
        now_ms = self._picture.now_ms
        sections = other.body[::-1] if first == other.body[-1] else other.body
        sections = [first] if other.is_proved else sections[sections.index(first) :]
        for name in sections:
            if name in train.body:
                break
            step = other.step_in(name)
            if step.entered_ms >= since_ms and not other.is_proved:
                other.body.remove(name)
                other.steps.remove(step)
                self._owners[name].remove(other.id)
            else:
                signal = self._joints.claim(train, behind, name, 0).approach.signal
                step = Step(name, now_ms, *self._last_report(behind), None, False, signal)
            self._add(train, behind, step)
            behind = name
        if not other.body:
            self._remove(other)

    def _tail_cleared(self, movement: Movement, step: Step, place: int) -> None:
        remaining, movement.body = movement.body[:place], movement.body[place + 1 :]
        movement.has_stepped = True
        # A failed section stays occupied while trains pass on both sides of it.
        if not movement.is_proved and movement.steps[0].section not in movement.body:
            self._try_to_prove(movement)
        for name in remaining:
            self._leave_behind(movement, name, step)
        self.observer.left(movement, step)
        if not movement.is_train and step is not movement.steps[0]:
            movement.steps.remove(step)

    def _try_to_prove(self, movement: Movement) -> None:
        steps = movement.steps
        is_long = len(steps) > 2 and steps[-1].entered_ms - steps[0].entered_ms > _TOGETHER_MS
        if is_long or movement.origin != "nowhere" or self._picture.is_edge(movement.body[-1]):
            if movement.origin == "beside" and movement.approaches:
                self.observer.proved(movement, movement.approaches[0])
            movement.is_proved, movement.approaches = True, []

    def _leave_behind(self, train: Movement, name: str, cleared: Step) -> None:
        """A section stays occupied although one further on has cleared."""
        now_ms, step = cleared.left_ms or 0, train.step_in(name)
        step.left_ms = now_ms
        self._owners[name].remove(train.id)
        if self._owners[name]:
            return
        origin: Origin = "edge" if self._picture.is_edge(name) else "left"
        position, source = self._last_report(cleared.section)
        rest = self._begin(origin, Step(name, now_ms, position, source, is_timed=False))
        later = (each.entered_ms for each in train.steps if each.entered_ms > step.entered_ms)
        has_stood = min(later, default=now_ms) - step.entered_ms >= _UNCOUPLING_MS
        rest.parent, rest.is_doubtful = train.id, train.is_doubtful
        rest.shunting_until_ms = train.shunting_until_ms
        rest.may_be_vehicles = (
            train.is_shunting(now_ms)
            or train.reversed_ms >= step.entered_ms
            or (has_stood and name in self._picture.topology.stabling)
        )

    def _head_cleared(self, movement: Movement, step: Step) -> None:
        if movement.withdrawn:
            self._judge_withdrawal(movement)
        body = movement.body
        body.pop()
        earlier = movement.steps[: movement.steps.index(movement.step_in(body[-1]))]
        movement.behind = body[-2] if len(body) > 1 else earlier[-1].section if earlier else None
        if movement.behind not in self._neighbours[body[-1]]:
            movement.behind = None
        movement.steps.remove(step)
        if movement.is_train:
            movement.withdrawn = step
            # A quick train may have left by the edge, and only its not coming again tells.
            is_brief = self._picture.now_ms - step.entered_ms < TOO_BRIEF_MS
            is_in_doubt = is_brief and self._picture.is_edge(step.section)
            wait_ms = _MOVES_ON_MS if is_in_doubt else _WITHDRAWN_MS
            self._picture.start_timer("withdrawn", movement.id, self._picture.now_ms + wait_ms)
        else:
            self.observer.disproved(movement, step)

    def _still_withdrawn(self, id: str) -> None:
        train = self.movements[id]
        step = train.withdrawn
        assert step
        has_left = self._picture.is_edge(step.section) and not self._is_setting_back(train)
        if not (has_left and train.is_proved):
            self._judge_withdrawal(train)
            return
        # It ran out of the logged area, and what still reads occupied has stayed behind.
        train.steps.append(step)
        for name in train.body:
            self._leave_behind(train, name, step)
        self._finish(train, "left")

    def _judge_withdrawal(self, train: Movement) -> None:
        self._picture.stop_timer("withdrawn", train.id)
        step, train.withdrawn = train.withdrawn, None
        assert step
        if not self._is_setting_back(train):
            self.observer.withdrawn(train, step)

    def _is_setting_back(self, train: Movement) -> bool:
        return any(
            approach.train == train.id and not approach.is_forward
            for each in self.movements.values()
            for approach in each.approaches
        )

    def _last_cleared(self, movement: Movement, step: Step, is_shared: bool) -> None:
        if is_shared:
            self._finish(movement, "joined")
        elif movement.origin == "nowhere" and not movement.is_proved:
            self._finish(movement, "lost")
        elif not (movement.may_move and self._moves_into_occupied(movement, step)):
            self._vanish(movement, step)

    def _moves_into_occupied(self, train: Movement, step: Step) -> bool:
        """Whether a train whose last section has cleared can have gone into an occupied one."""
        now_ms, here, options = self._picture.now_ms, step.section, []
        for name in self._neighbours[here]:
            for other in self.movements_in(name):
                own = next((each for each in other.approaches if each.train == train.id), None)
                now = self._joints.claim(train, here, name, 0).approach
                may_reverse = train.is_shunting(now_ms) or here in self._picture.topology.stabling
                if own or (train.is_proved and now.is_passable and (now.is_forward or may_reverse)):
                    rank = own is None, not (own or now).is_passable, not now.is_forward
                    options.append((rank, name, other, own))
        if not options:
            return False
        _, name, other, own = min(options, key=lambda each: each[:2])
        self._picture.stop_timer("withdrawn", train.id)
        train.withdrawn = None
        since_ms = now_ms + 1
        if own and not self.was_called_on(own, other):
            other.steps[0].signal, since_ms = own.signal, other.steps[0].entered_ms
            self.observer.proved(other, own)
        elif len(other.steps) > 1:
            since_ms = max(other.steps[1].entered_ms, step.entered_ms)
        if own and not own.is_forward and self._picture.is_edge(here):
            # It has come from outside, whatever went out that way before.
            self._owners[here] = [train.id]
            train = self._continue(train, "edge")
            step = train.steps[0]
            step.left_ms = now_ms
            del self._owners[here]
        self._take_over(train, here, other, name, since_ms)
        train.body.remove(here)
        train.is_proved = train.has_stepped = True
        self.observer.left(train, step)
        if not train.steps[-1].is_timed and self._picture.is_edge(train.body[-1]):
            self._finish(train, "left")
        return True

    def was_called_on(self, approach: Approach, occupation: Movement) -> bool:
        """Whether the signal has let the train go since the section became occupied."""
        if approach.signal is None or approach.signal.barred_ms is None:
            return False
        shown = self._picture.reported[approach.signal.signal]
        is_later = shown.since_ms > occupation.steps[0].entered_ms
        return is_later and (shown.state in PERMITTING or shown.before in PERMITTING)

    def _vanish(self, movement: Movement, step: Step) -> None:
        picture = self._picture
        self.observer.left(movement, step)
        movement.body, movement.missing = [], step
        movement.missing_position = picture.reported[step.section].position
        if movement.withdrawn:
            # The train did go there, and that section lost it first.
            picture.stop_timer("withdrawn", movement.id)
            movement.steps.append(movement.withdrawn)
            movement.behind, movement.is_proved = step.section, True
            movement.missing, movement.withdrawn = movement.withdrawn, None
            movement.missing_position = picture.reported[movement.missing.section].position
        picture.start_timer("missing", movement.id, picture.now_ms + self._settling_ms)
        # The head of a long train shows beyond a dead section before its tail has cleared.
        for _, other in sorted(self.movements.items()) if movement.is_proved else ():
            first = other.steps[0]
            is_new = other.origin == "nowhere" and not other.is_proved and not other.has_stepped
            is_new &= first.entered_ms >= max(step.entered_ms, picture.now_ms - _WITHDRAWN_MS)
            if is_new and self._may_reach(movement, first.section):
                self._remove(other)
                self._resume(movement, first)
                for further in other.steps[1:]:
                    self._add(movement, movement.body[-1], further)
                return

    def _still_missing(self, id: str) -> None:
        movement = self.movements[id]
        assert movement.missing
        if movement.is_proved and not self._picture.is_edge(movement.missing.section):
            self._picture.start_timer("search", id, self._picture.now_ms + _SEARCH_MS)
        else:
            self._finish(movement, "left")

    def _give_up(self, id: str) -> None:
        self.observer.found_again(self.movements[id], None)
        self._finish(self.movements[id], "lost")

    def _missing_near(self, name: str) -> Movement | None:
        missing = [(each.missing, each) for each in self.movements.values() if each.missing]
        near = {name}
        for distance in range(_SEARCH_SECTIONS + 1 if missing else 0):
            found = [
                each
                for step, each in missing
                if step.section in near and (each.is_proved or (distance == 1 and each.is_train))
            ]
            if found and (not distance or any(self._may_reach(each, name) for each in found)):
                return min(found, key=lambda each: (not self._may_reach(each, name), each.id))
            near |= {other for each in near for other in self._neighbours[each]}
        return None

    def _may_reach(self, train: Movement, name: str) -> bool:
        """Whether a missing train that ran on as the points lie would come to a section."""
        assert train.missing
        ends = [(train.behind, train.missing.section)]
        for _ in range(_SEARCH_SECTIONS):
            ends = [
                (section, ahead)
                for behind, section in ends
                for ahead in self._neighbours[section]
                if ahead != behind and self._picture.way(section, behind, ahead)
            ]
            if any(section == name for _, section in ends):
                return True
        return False

    def _resume(self, train: Movement, step: Step) -> None:
        last, name = train.missing, step.section
        assert last
        self.observer.found_again(train, name)
        self._picture.stop_timer("missing", train.id)
        self._picture.stop_timer("search", train.id)
        train.missing = None
        if name == last.section:
            self._reattach(train, last)
            return
        is_next = name in self._neighbours[last.section]
        if is_next:
            train.body = [last.section]
            approach = self._joints.claim(train, last.section, name, 0).approach
            train.body, step.signal = [], approach.signal
            self.observer.proved(Movement(train.id, "beside", [step], [name]), approach)
        around = self._neighbours[name]
        behind = (
            each for each in around if each in (last.section, *self._neighbours[last.section])
        )
        self._add(train, last.section, step)
        train.behind = last.section if is_next else next(behind, None)
        train.is_proved = train.has_stepped = True

    def _finish(self, movement: Movement, ending: Ending) -> None:
        self._remove(movement)
        if movement.is_proved:
            self._finished(movement, ending)
        else:
            for step in movement.steps:
                self.observer.disproved(movement, step)

    def _remove(self, movement: Movement) -> None:
        del self.movements[movement.id]
        for kind in ("missing", "search", "withdrawn"):
            self._picture.stop_timer(kind, movement.id)
        for name in movement.body:
            if movement.id in (owners := self._owners.get(name, [])):
                owners.remove(movement.id)
                if not owners:
                    del self._owners[name]
