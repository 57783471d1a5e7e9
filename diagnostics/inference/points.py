"""Finds points and derailers that are slow, without detection, or whose detection flickers."""

from statistics import median

from msgspec import Struct

from diagnostics.inference.suspicions import Check, Standing, seconds

_ENDS = ("normal", "reverse", "on", "off")
# What is usual is learnt from so many of a machine's latest throws, and from no fewer than five.
_LEARNT_FROM, _LEAST_THROWS = 15, 5
_LONGEST_THROW_MS = 60_000


class Undetected(Struct):
    """A point that has left an end position."""

    end: str
    since_ms: int
    position: int
    is_under_train: bool
    is_locked: bool


class PointState(Struct):
    undetected: dict[str, Undetected] = {}
    # By machine and the position that it went to.
    throws_ms: dict[str, list[int]] = {}


class PointCheck(Check):
    def watch(self, state: PointState, standing: Standing) -> None:
        self._state, self._standing = state, standing
        self.picture.on_timer("undetected", self._stays_undetected)

    def changed(self, name: str) -> None:
        shown, picture = self.reported[name], self.picture
        if shown.state in _ENDS:
            picture.stop_timer("undetected", name)
            gap = self._state.undetected.pop(name, None)
            ended = self._standing.end(name, shown.since_ms)
            self.found += ended
            for finding in ended:
                finding.details["has_moved"] = bool(gap and gap.end != shown.state)
            if gap and gap.end == shown.state and not ended:
                self._came_back(name, gap)
            elif gap and gap.end and gap.end != shown.state:
                self._thrown(name, gap, is_reported=bool(ended))
            return
        if name not in self._state.undetected:
            section = self.reported[self.topology.section_of[name]]
            is_under_train = section.state == "occupied"
            self._state.undetected[name] = Undetected(
                shown.before, shown.since_ms, shown.position, is_under_train, shown.locked
            )
            picture.start_timer("undetected", name, shown.since_ms + self._limit_ms(name))
        if shown.state == "trailed" and name not in self._standing.findings:
            picture.stop_timer("undetected", name)
            self._raise(name, "trailed", "trailed")

    def _limit_ms(self, name: str) -> int:
        """The longest that a throw may take: the layout's limit, unless this machine is slower."""
        usual_ms = [self._usual_ms(name, end) or 0 for end in _ENDS]
        limit_ms = self.topology.layout.settings.throw_limit_s * 1000
        return round(max(limit_ms, 2 * max(usual_ms))) + self.picture.delay_ms

    def _usual_ms(self, name: str, end: str) -> float | None:
        throws_ms = self._state.throws_ms.get(f"{end} {name}", ())
        return median(throws_ms) if len(throws_ms) >= _LEAST_THROWS else None

    def _is_by_hand(self, name: str) -> bool:
        return name in self.topology.layout.hand_worked

    def _stays_undetected(self, name: str) -> None:
        gap = self._state.undetected[name]
        if gap.is_under_train or gap.is_locked or not self._is_by_hand(name):
            self._raise(name, "detection_lost", "undetected")

    def _raise(self, name: str, code: str, reason: str) -> None:
        gap = self._state.undetected[name]
        self._standing.findings[name] = self.suspect(
            *(name, code, reason, (gap.since_ms, None), gap.position),
            length_s=seconds(self.picture.now_ms - gap.since_ms),
        )

    def _came_back(self, name: str, gap: Undetected) -> None:
        now_ms, section = self.picture.now_ms, self.topology.section_of[name]
        is_under_train = gap.is_under_train or self.reported[section].state == "occupied"
        is_brief = now_ms - gap.since_ms <= self.settings.flicker_s * 1000
        # Otherwise the signaller may have thrown it back half-way.
        is_held = is_under_train or (gap.is_locked and self.reported[name].locked)
        if is_held or (is_brief and not self._is_by_hand(name)):
            finding = self.suspect(
                *(name, "detection_flicker", "under_train" if is_under_train else "flicker"),
                *((gap.since_ms, now_ms), gap.position),
                length_s=seconds(now_ms - gap.since_ms),
                section=section,
            )
            # The section is on the chart, but the finding stands whatever its logger's clock says.
            finding.details["shown"].append(section)
            self.found.append(finding)

    def _thrown(self, name: str, gap: Undetected, *, is_reported: bool) -> None:
        now_ms, end = self.picture.now_ms, self.reported[name].state
        taken_ms, usual_ms = now_ms - gap.since_ms, self._usual_ms(name, end)
        if taken_ms > _LONGEST_THROW_MS or self._is_by_hand(name):
            return
        if usual_ms is not None and not is_reported:
            excess_ms = max(
                usual_ms * self.settings.slow_throw_percent / 100, self.picture.delay_ms
            )
            if taken_ms > usual_ms + excess_ms:
                self.found.append(
                    self.suspect(
                        *(name, "throw_slow", "slow", (gap.since_ms, now_ms), gap.position),
                        length_s=seconds(taken_ms),
                        usual_s=seconds(usual_ms),
                    )
                )
        throws_ms = self._state.throws_ms.setdefault(f"{end} {name}", [])
        throws_ms.append(taken_ms)
        del throws_ms[:-_LEARNT_FROM]
