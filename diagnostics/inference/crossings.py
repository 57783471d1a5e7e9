"""Finds barriers that do not reach their end, and crossings that stay closed with no train."""

from collections import defaultdict

from msgspec import Struct

from diagnostics.inference.suspicions import Check, Standing, seconds
from interlocking.checking.monitor.picture import PERMITTING

_BARRIER_MARGIN_S = 8
# Longer than any opening delay, and for one that routes close, than a route waits for its train.
_AUTOMATIC_MS, _BY_ROUTES_MS = 2 * 60_000, 10 * 60_000


class Closure(Struct):
    """One closure of a crossing since its last train."""

    is_commanded: bool = False
    # For how long nothing has needed it to be closed: from when first, in all, and since when.
    first_idle_ms: int | None = None
    idle_ms: int = 0
    idle_since_ms: int | None = None


class CrossingCheck(Check):
    def watch(self, standing: Standing, closures: dict[str, Closure]) -> None:
        self._standing, self._closures = standing, closures
        self._sections: dict[str, list[str]] = {}
        self.near: dict[str, list[str]] = defaultdict(list)
        for name, crossing in sorted(self.topology.layout.crossings.items()):
            if crossing.kind != "manual":
                own = [each for track in crossing.tracks.values() for each in track.sections]
                self._sections[name] = own
                for section in own:
                    self.near[section].append(name)
        self.picture.on_timer("barrier", self._barrier_late)
        self.picture.on_timer("closed", self._stays_closed)

    def commanded(self, name: str) -> None:
        self._closures.setdefault(name, Closure()).is_commanded = True

    def changed(self, name: str) -> None:
        shown, picture = self.reported[name], self.picture
        picture.stop_timer("barrier", name)
        self.found += self._standing.end(f"barrier\n{name}", shown.since_ms)
        if shown.state in ("lowering", "raising"):
            barriers = self.topology.layout.crossings[name].barriers
            travel_s = barriers.max_lowering_s + barriers.second_pair_delay_s + _BARRIER_MARGIN_S
            picture.start_timer("barrier", name, shown.since_ms + round(travel_s * 1000))
        if shown.state == "open":
            self._closures.pop(name, None)
            picture.stop_timer("closed", name)
            self.found += self._standing.end(name, shown.since_ms)
        self.look(name)

    def look(self, name: str) -> None:
        """Times how long a crossing is closed while nothing needs it to be."""
        shown, picture = self.reported[name], self.picture
        if shown.state in ("open", "") or name not in self._sections:
            return
        closure, now_ms = self._closures.setdefault(name, Closure()), picture.now_ms
        if closure.idle_since_ms is not None:
            closure.idle_ms += now_ms - closure.idle_since_ms
            closure.idle_since_ms = None
        picture.stop_timer("closed", name)
        sections = [self.reported[each] for each in self._sections[name]]
        if any(each.state != "clear" for each in sections):
            closure.first_idle_ms, closure.idle_ms = None, 0
        # A route that is asked for in vain holds a faulty crossing again and again.
        elif not (shown.locked or any(each.locked for each in sections)):
            closure.idle_since_ms, closure.first_idle_ms = now_ms, closure.first_idle_ms or now_ms
            picture.start_timer("closed", name, now_ms + self._allowed_ms(name) - closure.idle_ms)

    def _allowed_ms(self, name: str) -> int:
        crossing = self.topology.layout.crossings[name]
        delays_ms = round((crossing.lost_train_s + crossing.opening_delay_s) * 1000)
        return (_AUTOMATIC_MS if crossing.is_automatic else _BY_ROUTES_MS) + delays_ms

    def _barrier_late(self, name: str) -> None:
        shown = self.reported[name]
        self._standing.findings[f"barrier\n{name}"] = self.suspect(
            *(name, "barrier_timeout", "barrier", (shown.since_ms, None), shown.position),
            length_s=seconds(self.picture.now_ms - shown.since_ms),
        )

    def _stays_closed(self, name: str) -> None:
        shown, allowed_ms = self.reported[name], self._allowed_ms(name)
        closure, findings = self._closures[name], self._standing.findings
        is_told = name in findings or f"barrier\n{name}" in findings
        if not (shown.by_hand or closure.is_commanded or is_told or self._is_signalled_over(name)):
            findings[name] = self.suspect(
                *(name, "closed_without_train", "closed", (closure.first_idle_ms or 0, None)),
                shown.position,
                (name, *self._sections[name]),
                length_s=seconds(allowed_ms),
            )

    def _is_signalled_over(self, name: str) -> bool:
        """Whether a route waits for its train, which a log without locks shows only by a signal."""
        crossing = self.topology.layout.crossings[name]
        return crossing.worked_by_routes and any(
            not set(crossing.road_sections).isdisjoint(self.picture.next_signal(*place)[1])
            for signal, place in self.topology.places.items()
            if self.reported[signal].state in PERMITTING
        )
