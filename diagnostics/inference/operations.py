"""Finds release timers that run too short or too long, and buttons that stick."""

from contextlib import suppress

from msgspec import Struct

from diagnostics.inference.suspicions import Check, Standing, Suspected, seconds
from interlocking.layout.problems import LayoutError
from interlocking.table.derive import derive_table


class Release(Struct):
    """An emergency release whose timer runs."""

    route: str
    since_ms: int
    position: int


class OperationState(Struct):
    # By the signal at which the route starts.
    releases: dict[str, Release] = {}
    # By contact: what will be found if it is not let go in time.
    pressed: dict[str, Suspected] = {}


class OperationCheck(Check):
    def watch(self, state: OperationState, standing: Standing) -> None:
        self._releases, self._pressed, self._standing = state.releases, state.pressed, standing
        self.picture.on_timer("button", self._stays_pressed)
        self.picture.on_timer("release", self._overdue)

    def signal_of(self, route: str) -> str | None:
        """The signal at which a route starts, or the element itself if it is a signal."""
        signals = self.topology.layout.signals
        starts = (name for name in signals if route == name or route.startswith(f"{name}-"))
        return max(starts, key=len, default=None)

    def counted(self, route: str, position: int) -> None:
        """A release is timed only if a train is at the signal. Otherwise it may be at once."""
        if signal := self.signal_of(route):
            behind, beyond = map(self.reported.get, self.topology.places[signal])
            if behind and behind.state == "occupied" and beyond and beyond.locked:
                self._begin(signal, route, position)

    def route_changed(self, route: str, state: str, position: int) -> None:
        if state != "releasing" and not self._releases:
            return
        if (signal := self.signal_of(route)) is None:
            return
        release = self._releases.get(signal)
        if state == "releasing":
            self._begin(signal, route, position)
        elif release and release.route in (route, signal):
            self._end(signal, is_released=state == "free")

    def section_changed(self, section: str, *, is_entered: bool) -> None:
        """A section has been unlocked, or else entered."""
        for signal in sorted(self._releases):
            if self.topology.places[signal][1] == section:
                # A train that goes on stops the timer, and releases the route itself.
                self._end(signal, is_released=not is_entered)

    def button_moved(
        self, contact: str, element: str, source: str, position: int, *, is_pressed: bool
    ) -> None:
        key, now_ms = f"button\n{contact}", self.picture.now_ms
        if is_pressed:
            length_s = self.settings.button_s
            self._pressed[contact] = Suspected(
                element=element,
                code="button_stuck",
                ref=contact,
                at_ms=now_ms,
                until_ms=None,
                position=position,
                details={"reason": "button", "shown": [contact], "length_s": length_s},
                sources=[source],
            )
            self.picture.start_timer("button", contact, now_ms + round(length_s * 1000))
        else:
            self.picture.stop_timer("button", contact)
            self._pressed.pop(contact, None)
            self.found += self._standing.end(key, now_ms)

    def _stays_pressed(self, contact: str) -> None:
        self._standing.findings[f"button\n{contact}"] = self._pressed.pop(contact)

    def _begin(self, signal: str, route: str, position: int) -> None:
        if release := self._releases.get(signal):
            release.route = route if route != signal else release.route
            return
        self._releases[signal] = Release(route, self.picture.now_ms, position)
        longest_ms = self._longest_s(signal) * (1000 + 10 * self.settings.release_percent)
        due_ms = self.picture.now_ms + round(longest_ms) + self.picture.delay_ms
        self.picture.start_timer("release", signal, due_ms)

    def _end(self, signal: str, *, is_released: bool) -> None:
        release, now_ms = self._releases.pop(signal), self.picture.now_ms
        self.picture.stop_timer("release", signal)
        self.found += self._standing.end(f"release\n{signal}", now_ms)
        least_ms = self._delay_s(signal) * (1000 - 10 * self.settings.release_percent)
        if is_released and now_ms - release.since_ms + self.picture.delay_ms < least_ms:
            self.found.append(self._finding(signal, release, "release_too_short", now_ms))

    def _overdue(self, signal: str) -> None:
        finding = self._finding(signal, self._releases[signal], "release_too_long", None)
        self._standing.findings[f"release\n{signal}"] = finding

    def _finding(self, signal: str, release: Release, code: str, until_ms: int | None) -> Suspected:
        now_ms, (behind, beyond) = self.picture.now_ms, self.topology.places[signal]
        finding = self.suspect(
            *(signal, code, code, (now_ms, until_ms), release.position, (behind, signal, beyond)),
            length_s=seconds(now_ms - release.since_ms),
            usual_s=self._delay_s(signal),
        )
        if release.route != signal:
            finding.details["shown"].append(release.route)
        return finding

    def _delay_s(self, signal: str) -> float:
        layout = self.topology.layout
        return layout.signals[signal].release_delay_s or layout.settings.release_delay_s

    def _longest_s(self, signal: str) -> float:
        """The delay may be lengthened for a train that is still far off (S15)."""
        layout, unwarned_s = self.topology.layout, 0.0
        if layout.lengths_known:
            with suppress(LayoutError):
                unwarned_s = max(
                    derive_table(layout).approaches.get(signal, {}).values(), default=0
                )
        return max(self._delay_s(signal), unwarned_s)
