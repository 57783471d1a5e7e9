"""railML 2: tracks with positions along them, joined by pairs of connections."""

from bisect import bisect_left, bisect_right
from itertools import pairwise

from interlocking.layout.importing.document import Element
from interlocking.layout.importing.network import (
    BOARDS,
    MAIN_ASSUMED,
    NO_DIRECTION,
    SLIP_SIDE,
    FoundSignal,
    Junction,
    Network,
    Origin,
    Place,
    begin,
    end,
)
from interlocking.layout.parts import SignalKind
from interlocking.layout.pieces import PieceKind
from interlocking.layout.railjson.schema import TrackEnd, TrackMark

_KINDS: dict[str, SignalKind] = {
    "main": "main",
    "combined": "main",
    "distant": "distant",
    "shunting": "shunting",
}
_CROSSINGS: dict[str, PieceKind] = {
    "simpleSwitchCrossing": "single_slip",
    "doubleSwitchCrossing": "double_slip",
}
_BOARD_PARTS = ("speed", "etcs", "levelCrossing", "milepost", "braking", "catenary", "line")
_ROUNDING_M = 1.0


def read(root: Element) -> Network:
    network = Network(f"railML {root.get('version') or 2}")
    tracks = [track for group in root.all("tracks") for track in group.all("track")]
    begins = {c.id for start in root.all("trackBegin") for c in start.all("connection")}
    connections: dict[str, tuple[Element, TrackEnd]] = {}
    for track in tracks:
        _TrackReader(network, track, connections, begins).read()
    _link(network, connections)
    network.leave_out("derailers", [each for t in tracks for each in t.all("derailer")])
    crossings = [
        each for t in tracks for group in t.all("levelCrossings") for each in group.children
    ]
    network.leave_out("level crossings", crossings)
    if routes := list(root.all("route")):
        network.assume("routes in an extension of railML 2 are not compared", *routes)
    return network


def _link(network: Network, connections: dict[str, tuple[Element, TrackEnd]]) -> None:
    partners: dict[str, str] = {}
    for name, (connection, own_end) in connections.items():
        other = connection.get("ref")
        if other not in connections or partners.get(name) == other:
            continue
        if name in partners or other in partners or other == name:
            raise connection.error(f"it and '{other}' are not a pair; make each refer to the other")
        partners |= {name: other, other: name}
        network.links.append((own_end, connections[other][1]))
    if loose := [element for name, (element, _) in connections.items() if name not in partners]:
        network.assume("connections to track outside the file are taken as open ends", *loose)


def _origin(element: Element) -> Origin:
    return Origin(element.id, element.line, (element.get("name"), element.get("code")))


class _TrackReader:
    """Reads one track, cut into parts at its switches and crossings."""

    def __init__(
        self,
        network: Network,
        track: Element,
        connections: dict[str, tuple[Element, TrackEnd]],
        begins: set[str],
    ) -> None:
        self.network, self.track = network, track
        self.connections, self.begins = connections, begins
        self.ends = [*track.all("trackBegin"), *track.all("trackEnd")]
        if len(self.ends) != 2:
            raise track.error("give it one trackBegin and one trackEnd")
        self.from_m, self.to_m = (each.number("pos") for each in self.ends)
        if self.to_m < self.from_m:
            raise track.error("it ends before it begins; correct the pos of its trackEnd")
        found = [each for group in track.all("connections") for each in group.children]
        # In one place, a track must have joined before it can divide.
        self.cuts = sorted(
            (each for each in found if each.tag in ("switch", "crossing")),
            key=lambda each: (self._pos(each), each.of("connection", "orientation")),
        )
        self.stops_m = [self.from_m, *map(self._pos, self.cuts), self.to_m]
        self.parts = [f"{track.id} {number}" for number in range(len(self.cuts) + 1)]

    def read(self) -> None:
        network, track = self.network, self.track
        label = track.get("code") or track.get("name") or track.id
        for part, (from_m, to_m) in zip(self.parts, pairwise(self.stops_m), strict=True):
            network.add_track(part, to_m - from_m, label, track)
        outer = (begin(self.parts[0]), end(self.parts[-1]))
        for element, own_end in zip(self.ends, outer, strict=True):
            for connection in element.all("connection"):
                self._connect(connection, own_end)
            for buffer in element.all("bufferStop"):
                at_m = network.lengths_m[own_end.track] if own_end.endpoint == "END" else 0.0
                network.buffers.append(TrackMark(buffer.id, own_end.track, at_m))
        for cut, (before, after) in zip(self.cuts, pairwise(self.parts), strict=True):
            add = self._switch if cut.tag == "switch" else self._crossing
            add(cut, end(before), begin(after))
        for detector in track.all("trainDetector", "trackCircuitBorder"):
            network.detectors.append(TrackMark(detector.id, *self._place(detector, True)))
        for signal in track.all("signal"):
            self._signal(signal)
        self._speeds()

    def _pos(self, element: Element) -> float:
        at_m = element.number("pos")
        if not self.from_m - _ROUNDING_M <= at_m <= self.to_m + _ROUNDING_M:
            raise element.error(
                f"pos {at_m:g} is off track '{self.track.id}'; use {self.from_m:g} to {self.to_m:g}"
            )
        return min(max(at_m, self.from_m), self.to_m)

    def _place(self, element: Element, forward: bool) -> Place:
        """Where it stands. What shares a switch's position comes before it in its direction."""
        at_m = self._pos(element)
        index = (bisect_left if forward else bisect_right)(self.stops_m[1:-1], at_m)
        return Place(self.parts[index], at_m - self.stops_m[index])

    def _connect(self, connection: Element, own_end: TrackEnd) -> None:
        if connection.id in self.connections:
            raise connection.error("its id is used twice; give each its own")
        self.connections[connection.id] = (connection, own_end)

    def _branches(self, element: Element) -> tuple[list[TrackEnd], list[TrackEnd]]:
        """The branches that come in and those that go out, in the track's direction."""
        incoming: list[TrackEnd] = []
        outgoing: list[TrackEnd] = []
        for connection in element.all("connection"):
            near, far = self.network.add_stub()
            self._connect(connection, far)
            goes_out = connection.get("orientation") == "outgoing"
            if not goes_out and connection.get("orientation") != "incoming":
                goes_out = connection.get("ref") in self.begins
                what = "a branch of no stated orientation is taken to run the same way as its track"
                self.network.assume(what, element)
            (outgoing if goes_out else incoming).append(near)
        return incoming, outgoing

    def _switch(self, switch: Element, before: TrackEnd, after: TrackEnd) -> None:
        network = self.network
        incoming, outgoing = self._branches(switch)
        if incoming and outgoing:
            raise switch.error("it has branches both ways; describe it as a crossing")
        if not incoming and not outgoing:
            network.links.append((before, after))
            network.assume("switches without a branch are taken as plain track", switch)
            return
        tip, through = (before, after) if outgoing else (after, before)
        branches, normal = incoming or outgoing, switch.get("normalPosition")
        if len(branches) == 1 and normal and normal == switch.of("connection", "course"):
            ends = (tip, branches[0], through)
            network.junctions.append(Junction(_origin(switch), "point", ends, ("normal",)))
            return
        if not normal:
            network.assume("points are taken to lie normal along their own track", switch)
        network.add_point(_origin(switch), tip, [through, *branches])

    def _crossing(self, crossing: Element, before: TrackEnd, after: TrackEnd) -> None:
        incoming, outgoing = self._branches(crossing)
        others = incoming + outgoing
        if len(others) != 2:
            raise crossing.error("give it two connections, one incoming and one outgoing")
        kind = _CROSSINGS.get(crossing.get("type"), "diamond")
        if kind == "single_slip":
            self.network.assume(SLIP_SIDE, crossing)
        ends = (before, others[0], after, others[1])
        self.network.junctions.append(Junction(_origin(crossing), kind, ends))

    def _signal(self, signal: Element) -> None:
        network = self.network
        network.signals_listed += 1
        kind = _KINDS.get(signal.get("type"))
        is_board = signal.get("switchable") == "false" or any(signal.all(*_BOARD_PARTS))
        if not signal.get("type") and (signal.get("function") or not is_board):
            kind = "main"
            network.assume(MAIN_ASSUMED, signal)
        if kind is None:
            network.assume(BOARDS, signal)
        elif signal.get("dir") not in ("up", "down"):
            network.assume(NO_DIRECTION, signal)
        else:
            if kind == "main" and signal.get("function") == "blocking":
                kind = "block"
            forward = signal.get("dir") == "up"
            place = self._place(signal, forward)
            network.signals.append(FoundSignal(_origin(signal), kind, place, forward))

    def _speeds(self) -> None:
        """A speed holds from its change to the next in the same direction."""
        for against, last_m in (("down", self.to_m), ("up", self.from_m)):
            changes = [c for c in self.track.all("speedChange") if c.get("dir") != against]
            changes.sort(key=self._pos, reverse=against == "up")
            spans = pairwise([*map(self._pos, changes), last_m])
            for change, span in zip(changes, spans, strict=True):
                if change.get("vMax") in ("", "end"):
                    continue
                for part, (from_m, to_m) in zip(self.parts, pairwise(self.stops_m), strict=True):
                    low_m, high_m = max(min(span), from_m) - from_m, min(max(span), to_m) - from_m
                    if low_m < high_m:
                        self.network.speeds.append((part, low_m, high_m, change.number("vMax")))
