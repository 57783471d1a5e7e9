"""Finds the stretches of a log in which changes went unreported, or were reported late."""

from collections.abc import Iterator

from msgspec import Struct

from diagnostics.inference.suspicions import Suspected
from diagnostics.trains.follower import Follower
from diagnostics.trains.picture import Picture

# A gap is kept among the suspicions, under this code, with its kind as the reason.
GAP = "gap"
RESTART, SILENCE, HOLE, JOLT = "restart", "silence", "hole", "jolt"

_MISSED_HEARTBEATS = 3
# A logger that restarts sends every state again within about this time.
_RESENDING_MS = 5_000
# A train does not stand so long on open track with no signal against it and nothing else moving.
_HOLE_MS = 30 * 60_000
# After a gap, what was last heard of an element may be out of date until a train has passed it.
_STALE_MS = {SILENCE: 2 * 60_000, HOLE: 30 * 60_000}
# Trains cannot change half of all sections at once: the logger's inputs or the supply did.
_JOLT_MS, _JOLT_LASTS_MS, _LEAST_JOLTED = 1_000, 10_000, 4


class LoggerState(Struct):
    heard_ms: int
    # Without heartbeats it is never known to be silent.
    patience_ms: int = 0
    # When it was last heard before its present burst of reports, and when that began.
    quiet_from_ms: int = 0
    burst_ms: int = 0
    # In that burst: the sections that it has reported again, and whether any state changed.
    repeated: list[str] = []
    has_changed: bool = False
    jolt_ms: int = 0
    jolted: int = 0
    gap: Suspected | None = None


class GapCheck:
    def __init__(
        self,
        picture: Picture,
        follower: Follower,
        loggers: dict[str, LoggerState],
        found: list[Suspected],
    ) -> None:
        self._picture, self._follower, self.loggers, self._found = picture, follower, loggers, found
        self._sections = len(picture.topology.ways)

    def hear(self, source: str, now_ms: int) -> LoggerState:
        """Call it for every event, before the event is taken in."""
        logger = self.loggers.get(source) or self.loggers.setdefault(source, LoggerState(now_ms))
        quiet_ms = now_ms - logger.heard_ms
        if logger.gap and now_ms > (logger.gap.until_ms or 0):
            self._found.append(logger.gap)
            logger.gap = None
        if 0 < logger.patience_ms < quiet_ms:
            self._went_unheard(source, logger, SILENCE, now_ms)
        elif quiet_ms > _HOLE_MS and not logger.patience_ms and self._has_running_train(source):
            self._went_unheard(source, logger, HOLE, now_ms)
        if now_ms - logger.burst_ms > _RESENDING_MS:
            logger.quiet_from_ms, logger.burst_ms = logger.heard_ms, now_ms
            logger.has_changed = False
            logger.repeated.clear()
        logger.heard_ms = now_ms
        return logger

    def beats(self, logger: LoggerState, interval_s: float) -> None:
        logger.patience_ms = round(_MISSED_HEARTBEATS * interval_s * 1000)

    def repeated(self, source: str, logger: LoggerState, name: str) -> None:
        """A section, or its contact, has been reported in the state that it was known to be in."""
        if name not in logger.repeated:
            logger.repeated.append(name)
        if logger.has_changed:
            self._check_restart(source, logger)

    def changed(self, source: str, logger: LoggerState, *, is_section: bool) -> None:
        logger.has_changed = True
        if logger.repeated:
            self._check_restart(source, logger)
        if not is_section:
            return
        now_ms = logger.heard_ms
        if now_ms - logger.jolt_ms > _JOLT_MS:
            logger.jolt_ms, logger.jolted = now_ms, 0
        logger.jolted += 1
        if logger.jolted == max(_LEAST_JOLTED, (self._sections + 1) // 2) and not logger.gap:
            self._open(source, logger, JOLT, logger.jolt_ms - _JOLT_MS, now_ms + _JOLT_LASTS_MS)

    def standing(self) -> Iterator[Suspected]:
        for source, logger in sorted(self.loggers.items()):
            if logger.gap:
                yield logger.gap
            if 0 < logger.patience_ms < self._picture.now_ms - logger.heard_ms:
                yield _gap(source, SILENCE, logger.heard_ms + 1, None)

    def _check_restart(self, source: str, logger: LoggerState) -> None:
        if len(logger.repeated) >= min(2, self._sections - 1):
            # Now every state is fresh again, so an earlier gap ends here too.
            since_ms = logger.gap.at_ms if logger.gap else logger.quiet_from_ms + 1
            logger.gap = None
            until_ms = logger.heard_ms + _RESENDING_MS
            self._open(source, logger, RESTART, min(since_ms, logger.burst_ms), until_ms)

    def _has_running_train(self, source: str) -> bool:
        picture = self._picture
        for train in self._follower.movements.values():
            if not (train.is_proved and train.body) or train.is_doubtful:
                continue
            head = train.body[-1]
            ways = (own[0] for to, own in picture.topology.ways[head].items() if to != train.behind)
            is_held = any(picture.reported[n].state == "stop" for w in ways for n in w.signals)
            is_outside = all(map(picture.is_edge, train.body))
            may_stand = is_held or is_outside or head in picture.topology.stabling
            if picture.reported[head].source == source and not may_stand:
                return True
        return False

    def _went_unheard(self, source: str, logger: LoggerState, kind: str, now_ms: int) -> None:
        since_ms = logger.gap.at_ms if logger.gap else logger.heard_ms + 1
        self._open(source, logger, kind, since_ms, now_ms + _STALE_MS[kind])
        reported = self._picture.reported
        for movement in self._follower.movements.values():
            if movement.is_train and any(reported[n].source == source for n in movement.body):
                movement.is_doubtful = True

    def _open(
        self, source: str, logger: LoggerState, kind: str, since_ms: int, until_ms: int
    ) -> None:
        logger.gap = _gap(source, kind, since_ms, until_ms)


def _gap(source: str, kind: str, since_ms: int, until_ms: int | None) -> Suspected:
    return Suspected(
        element="",
        code=GAP,
        ref=source,
        at_ms=since_ms,
        until_ms=until_ms,
        position=0,
        details={"reason": kind},
        sources=[source],
    )
