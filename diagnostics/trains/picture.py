"""What every element last reported, and the timers that run on the log's own time."""

from collections.abc import Callable

from msgspec import Struct

from diagnostics.trains.topology import BUFFER, OUTSIDE, Topology, Way

_NEVER = 2**62


class Reported(Struct, array_like=True, gc=False):
    """One element's state, and the state before it. Both are empty until they are reported."""

    state: str = ""
    since_ms: int = 0
    position: int = 0
    source: str = ""
    before: str = ""
    before_ms: int = 0
    locked: bool = False
    # A point under local control, or a crossing that a person holds closed.
    by_hand: bool = False
    # A signal's last stay at Stop, or a crossing's last closure. It has no end while it lasts.
    stop_from_ms: int | None = None
    stop_until_ms: int | None = None


class PictureState(Struct):
    now_ms: int = 0
    reported: dict[str, Reported] = {}
    # When each is due, by its kind and its subject.
    timers: dict[str, int] = {}


class Picture:
    """The railway at one moment of its log."""

    def __init__(self, topology: Topology, state: PictureState) -> None:
        self.topology, self.state = topology, state
        self.reported = state.reported
        for name in topology.layout.elements:
            self.reported.setdefault(name, Reported())
        self.delay_ms = max(round(topology.layout.settings.reporting_delay_s * 1000), 1000)
        self._handlers: dict[str, Callable[[str], None]] = {}
        self._next_ms = min(state.timers.values(), default=_NEVER)

    @property
    def now_ms(self) -> int:
        return self.state.now_ms

    def on_timer(self, kind: str, handler: Callable[[str], None]) -> None:
        self._handlers[kind] = handler

    def start_timer(self, kind: str, subject: str, due_ms: int) -> None:
        self.state.timers[f"{kind} {subject}"] = due_ms
        if due_ms < self._next_ms:
            self._next_ms = due_ms

    def stop_timer(self, kind: str, subject: str) -> bool:
        """Returns whether it was running."""
        return self.state.timers.pop(f"{kind} {subject}", None) is not None

    def advance(self, now_ms: int) -> None:
        """Runs the timers that are due before a time."""
        timers = self.state.timers
        while self._next_ms < now_ms:
            self._next_ms, key = min(
                zip(timers.values(), timers, strict=True), default=(_NEVER, "")
            )
            if self._next_ms < now_ms:
                self.state.now_ms = max(self.state.now_ms, timers.pop(key))
                kind, _, subject = key.partition(" ")
                self._handlers[kind](subject)
        self.state.now_ms = now_ms

    def way(self, section: str, behind: str | None, ahead: str) -> Way | None:
        """A way through a section that no point lies against. `behind` may be left open."""
        reported = self.reported
        for way in self.topology.ways[section].get(ahead, ()):
            if behind is None or way.behind == behind:
                for name, lie in way.barred_by:
                    if reported[name].state == lie:
                        break
                else:
                    return way
        return None

    def is_edge(self, section: str) -> bool:
        """Whether a train can come from or go to track of which nothing is reported."""
        for ahead in self.topology.ways[section]:
            is_unseen = ahead == OUTSIDE or (ahead != BUFFER and not self.reported[ahead].state)
            if is_unseen and self.way(section, None, ahead):
                return True
        return False

    def next_signal(self, behind: str, section: str) -> tuple[str, list[str]]:
        """The main signal that a train meets from a joint on, if any, and the sections up to it."""
        topology, passed = self.topology, []
        while section in topology.ways and section not in passed:
            passed.append(section)
            ways = [way for to in topology.ways[section] if (way := self.way(section, behind, to))]
            if len(ways) != 1:
                break
            for name in filter(topology.is_main, ways[0].signals):
                return name, passed
            behind, section = section, ways[0].ahead
        return "", passed
