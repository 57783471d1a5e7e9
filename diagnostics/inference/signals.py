"""Finds signals that are dark, flicker, drop in front of a train or show less than they should."""

from msgspec import Struct

from diagnostics.inference.suspicions import Check, Standing, Suspected, seconds
from diagnostics.trains.follower import Follower
from diagnostics.trains.movements import Movement, Step
from interlocking.checking.monitor.picture import PERMITTING, PROCEED

# From the most restrictive. A failed green lamp turns each of the later ones into an earlier one.
_RANKS = {"stop": 0, "caution": 1, "limit_expect_stop": 1, "preliminary_caution": 2}
_BEST_RANK = 3
# A signal has a habit once so many trains in a row have met one aspect in the same conditions.
_HABIT = 20
# An aspect may take this long to follow the signal ahead.
_STEADY_MS = 5_000
# A signaller's counted Stop or release explains a drop that comes within this time.
_COMMANDED_MS = 10_000
# However quick the logger, a train's own passing may be stamped this much after the drop.
_LEAST_WAIT_MS = 2_000


class SignalState(Struct):
    # Signals that have dropped in front of a train, which may yet turn out to have passed them.
    drops: dict[str, Suspected] = {}
    commanded_ms: dict[str, int] = {}
    # By signal, way and next aspect: the aspect that trains met, and how many in a row.
    habits: dict[str, tuple[str, int]] = {}


class SignalCheck(Check):
    def watch(self, follower: Follower, state: SignalState, standing: Standing) -> None:
        self._follower, self._state, self._standing = follower, state, standing
        self._flicker_ms = round(self.settings.flicker_s * 1000)
        self.picture.on_timer("dark", self._stays_dark)
        self.picture.on_timer("drop", self._judge_drop)

    def commanded(self, signal: str) -> None:
        self._state.commanded_ms[signal] = self.picture.now_ms

    def changed(self, name: str, earlier: str) -> None:
        """`earlier` is the aspect before the one that has just ended."""
        shown, picture = self.reported[name], self.picture
        now_ms = shown.since_ms
        if shown.before == "dark":
            picture.stop_timer("dark", name)
            self.found += self._standing.end(name, now_ms)
        if shown.state == "dark":
            picture.start_timer("dark", name, now_ms + self._flicker_ms)
        if earlier == shown.state and now_ms - shown.before_ms <= self._flicker_ms:
            self._flickered(name)
        if shown.before in PROCEED and shown.state not in PERMITTING:
            self._dropped(name)
        elif shown.before == "dark" and shown.state in PROCEED and name in self._state.drops:
            # One lamp went out before the next came on.
            picture.stop_timer("drop", name)
            del self._state.drops[name]

    def passed(self, train: Movement, step: Step) -> None:
        """Holds the aspect that a train met against what the signal has always shown."""
        assert step.signal and train.behind
        name, aspect = step.signal.signal, step.signal.aspect
        is_steady = self.picture.now_ms - self.reported[name].since_ms > self._flicker_ms
        if aspect == "dark" and name not in self._standing.findings and is_steady:
            self._standing.findings[name] = self._dark(name, step.entered_ms)
        if aspect not in PROCEED:
            return
        following, sections = self.picture.next_signal(train.behind, step.section)
        ahead, steady_ms = self.reported.get(following), self.picture.now_ms - _STEADY_MS
        # The last signal of the log follows one that is not in it.
        if ahead is None or ahead.state not in PROCEED or ahead.since_ms > steady_ms:
            return
        key = "\n".join([name, sections[-1], following, ahead.state])
        usual, count = self._state.habits.get(key, (aspect, 0))
        self._state.habits[key] = aspect, min(count + 1, _HABIT) if aspect == usual else 1
        if count == _HABIT and _RANKS.get(aspect, _BEST_RANK) < _RANKS.get(usual, _BEST_RANK):
            self.found.append(
                self.suspect(
                    *(name, "aspect_held_back", "held_back", (step.entered_ms, step.entered_ms)),
                    step.position,
                    (train.behind, name, step.section, following),
                    aspect=aspect,
                    usual=usual,
                )
            )

    def dropped_by(self, name: str, train_in: str, step: Step) -> None:
        """The occupation that put a signal back was not its train's after all."""
        shown = self.reported[name]
        since_ms = shown.stop_from_ms
        if since_ms is not None and abs(since_ms - step.entered_ms) <= 2 * self.picture.delay_ms:
            self.found.append(self._drop(name, train_in, since_ms, step.position))

    def _flickered(self, name: str) -> None:
        shown = self.reported[name]
        # A change between two proceed aspects only follows the signal ahead.
        if shown.state == "dark" or {shown.state, shown.before} <= PROCEED:
            return
        beyond = self.reported.get(self.topology.places[name][1])
        is_replaced = beyond and beyond.state == "occupied" and beyond.since_ms >= shown.before_ms
        if shown.before in PERMITTING and (is_replaced or self._follows_direction(name)):
            return
        self.found.append(
            self.suspect(
                *(name, "aspect_flicker", "aspect_flicker", (shown.before_ms, shown.since_ms)),
                shown.position,
                aspect=shown.before,
                usual=shown.state,
                length_s=seconds(shown.since_ms - shown.before_ms),
            )
        )

    def _dropped(self, name: str) -> None:
        shown, beyond = self.reported[name], self.reported.get(self.topology.places[name][1])
        if not (beyond and beyond.state == "clear" and self.topology.is_main(name)):
            return
        if name not in self._state.drops and (train_in := self._approaching(name)):
            self._state.drops[name] = self._drop(name, train_in, shown.since_ms, shown.position)
            wait_ms = max(self.picture.delay_ms, _LEAST_WAIT_MS)
            self.picture.start_timer("drop", name, shown.since_ms + wait_ms)

    def _drop(self, name: str, train_in: str, at_ms: int, position: int) -> Suspected:
        behind, beyond = self.topology.places[name]
        return self.suspect(
            *(name, "signal_dropped", "dropped", (at_ms, at_ms), position),
            (train_in, behind, name, beyond),
            train_in=train_in,
        )

    def _judge_drop(self, name: str) -> None:
        drop = self._state.drops.pop(name)
        beyond = self.reported[self.topology.places[name][1]]
        commanded_ms = self._state.commanded_ms.get(name)
        is_meant = commanded_ms is not None and abs(commanded_ms - drop.at_ms) <= _COMMANDED_MS
        # A signal that stays dark is a finding of its own.
        if beyond.since_ms < drop.at_ms and not is_meant and self.reported[name].state != "dark":
            self.found.append(drop)

    def _approaching(self, name: str) -> str | None:
        """The section of a train that is heading for a signal, with no main signal between."""
        section, ahead = self.topology.places[name]
        passed = set()
        while section not in passed:
            passed.add(section)
            for each in self._follower.movements_in(section):
                is_facing = each.body[-1] == section and each.behind != ahead
                is_departing = len(passed) == 1 and section in self.topology.stabling
                if each.is_train and not each.is_doubtful and (is_facing or is_departing):
                    return section
            # Looking back along the way, a signal at the far side of the joint faces the train.
            behind = [
                way.ahead
                for to in self.topology.neighbours[section]
                if (way := self.picture.way(section, ahead, to))
            ]
            if len(behind) != 1:
                break
            if any(map(self.topology.is_main, self.topology.ways[behind[0]][section][0].signals)):
                break
            section, ahead = behind[0], section
        return None

    def _stays_dark(self, name: str) -> None:
        layout, shown = self.topology.layout, self.reported[name]
        signal = layout.signals[name]
        # Some railways keep these dark: against a line's direction, and below a signal at Stop.
        if self._follows_direction(name) and not self._approaching(name):
            return
        if signal.kind != "distant" or len(layout.track.signals_at[signal.at]) == 1:
            self._standing.findings[name] = self._dark(name, shown.since_ms)

    def _follows_direction(self, name: str) -> bool:
        """Whether it is a block signal of a line that is worked both ways."""
        layout, behind = self.topology.layout, self.topology.places[name][0]
        is_both_ways = any(behind in e.sections and not e.one_way for e in layout.lines.values())
        return is_both_ways and layout.signals[name].kind == "block"

    def _dark(self, name: str, since_ms: int) -> Suspected:
        return self.suspect(
            name, "signal_dark", "dark", (since_ms, None), self.reported[name].position
        )
