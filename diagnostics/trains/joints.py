"""What a movement meets at a joint: points, signals and roads."""

from typing import NamedTuple

from diagnostics.trains.movements import Approach, Movement, SignalPassed, Step
from diagnostics.trains.picture import Picture
from interlocking.checking.monitor.picture import PERMITTING


class Claim(NamedTuple):
    """A movement that may have caused an occupation. The likeliest has the lowest rank."""

    rank: tuple[bool, int, bool, int, int]
    movement: Movement
    approach: Approach

    @property
    def is_likely(self) -> bool:
        """Whether it is a train that was signalled there, or heading there with nothing against."""
        return self.rank[:2] <= (False, 1)


class Joints:
    def __init__(self, picture: Picture, stop_shown_ms: int) -> None:
        self._picture = picture
        self._topology = picture.topology
        self._stop_shown_ms = stop_shown_ms

    def claim(self, movement: Movement, section: str, ahead: str, place: int) -> Claim:
        """How likely a movement is to go from a section into the next.

        `place` is its turn among the movements in that section.
        """
        picture, body = self._picture, movement.body
        is_head = section == body[-1]
        is_forward = is_head and ahead != movement.behind
        way = picture.way(section, movement.behind, ahead) if is_forward else None
        if way is None and is_forward and movement.behind is not None:
            # Both may be legs of one point, between which a train has to reverse.
            ways = self._topology.ways[section][ahead]
            is_forward = any(each.behind == movement.behind for each in ways)
        if not is_forward:
            way = picture.way(section, None, ahead)
        is_passable = way is not None and picture.way(ahead, None, section) is not None
        signals = (way or self._topology.ways[section][ahead][0]).signals
        signal = self._signal(movement, section, ahead, signals) if signals else None
        if not is_passable or not (is_head or section == body[0]):
            rank = 4
        elif signal and signal.aspect in PERMITTING:
            rank = 0
        elif not is_forward:
            rank = 3
        else:
            rank = 2 if signal and signal.barred_ms is not None else 1
        # Of two occupations at the edge that have yet to move, the newer is likelier to be a train.
        age = 0 if movement.is_proved else -movement.steps[-1].entered_ms
        return Claim(
            (
                not movement.is_train,
                rank,
                not movement.is_proved,
                age,
                place if is_forward else -place,
            ),
            movement,
            Approach(movement.id, section, signal, is_forward, is_passable),
        )

    def step(self, section: str, signal: SignalPassed | None = None) -> Step:
        """The step into a section that has just become occupied."""
        picture = self._picture
        reported = picture.reported[section]
        step = Step(section, reported.since_ms, reported.position, reported.source, signal=signal)
        step.is_timed = bool(reported.before)
        for name, sections in self._topology.roads_in.get(section, ()):
            if all(picture.reported[each].state == "occupied" for each in sections):
                crossing = picture.reported[name]
                since_ms = picture.now_ms if crossing.state == "open" else crossing.stop_from_ms
                step.roads.append((name, None if since_ms is None else picture.now_ms - since_ms))
        return step

    def _signal(
        self, movement: Movement, section: str, ahead: str, signals: tuple[str, ...]
    ) -> SignalPassed | None:
        """The signal at a joint that speaks to a movement."""
        picture, topology, now_ms = self._picture, self._topology, self._picture.now_ms
        aspects = {}
        for name in signals:
            shown = picture.reported[name]
            # A signal's return to Stop may be stamped just before the occupation that caused it.
            is_replaced = shown.before in PERMITTING and now_ms - shown.since_ms <= picture.delay_ms
            aspects[name] = shown.before if is_replaced else shown.state
        name = signals[0]
        if len(signals) > 1:
            name = max(signals, key=lambda n: (aspects[n] in PERMITTING, topology.is_main(n)))
        aspect, shown = aspects[name], picture.reported[name]
        is_shunting = movement.is_shunting(now_ms)
        if topology.is_main(name):
            # Shunters wave a movement past a signal that has no aspect for it.
            applies = not is_shunting or topology.layout.signals[name].shunts
        else:
            applies = is_shunting or topology.layout.sections[section].use != "running"
            if not applies and aspect not in PERMITTING:
                return None
        passed = SignalPassed(name, aspect, 0)
        if shown.stop_from_ms is not None:
            until_ms = now_ms if shown.stop_until_ms is None else shown.stop_until_ms
            entered_ms = movement.step_in(section).entered_ms
            if aspect == "stop" or shown.stop_until_ms is not None:
                passed.held_ms = max(0, until_ms - max(shown.stop_from_ms, entered_ms))
        if aspect == "stop" and applies and now_ms - shown.since_ms >= self._stop_shown_ms:
            machines = topology.machines_in.get(ahead, ())
            if not any(picture.reported[each].by_hand for each in machines):
                passed.barred_ms = now_ms - shown.since_ms
        return passed
